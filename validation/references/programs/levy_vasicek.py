"""Europeans under a Lévy process on a square-root clock, with Vasicek rates: Pinkham & Sattayatham (2011).

    ln S = ln S0 + R + X(∫ v dt),    R = ∫ r dt,    dr = kappa (theta - r) dt + vol dW,

where exp(X) is a martingale. R is normal and independent of the rest, so the discounted moment of S^z is
E exp((z - 1) R) times the clock's transform. The integral of Lewis (2001), in `parts.lewis`, inverts it.
"""

from dataclasses import dataclass

import numpy as np

from ..parts.affine import Option
from ..parts.job import Job
from ..parts.jumps import laws, martingale_exponent
from ..parts.lewis import european
from ..parts.quadrature import Array
from ..parts.variance import Exposure, Variance


@dataclass(frozen=True)
class ShortRate:
    r0: float
    kappa: float
    theta: float
    vol: float

    def log_moment(self, power: Array, time: float) -> Array:
        """ln E exp(power R)."""
        duration = float(-np.expm1(-self.kappa * time) / self.kappa)
        mean = self.r0 * duration + self.theta * (time - duration)
        variance = (self.vol / self.kappa) ** 2 * (time - duration - self.kappa * duration**2 / 2)
        return np.asarray(power * mean + power**2 * variance / 2)


def price(job: Job) -> float:
    job.one_of("model", "levy_vasicek")
    job.require_european()
    option, vol, jumps, clock = Option.read(job), job["vol"], laws(job["jumps"]), job["clock"]
    rho = clock.pop("rho")
    speed, short_rate = Variance(theta=1, **clock), ShortRate(**job["short_rate"])

    def log_moment(z: Array) -> Array:
        exposure = Exposure(martingale_exponent(vol, jumps, z), z * vol * rho)
        return np.asarray(short_rate.log_moment(z - 1, option.expiry) + speed.log_moment(exposure, option.expiry))

    return european(option, log_moment)
