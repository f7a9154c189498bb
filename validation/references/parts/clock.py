"""The law of the clock L = ∫ v dt of a square-root driver, or ∫ v² dt of an Ornstein-Uhlenbeck one.

Its density is the Fourier inverse of its Laplace transform, which is that of Cox, Ingersoll & Ross (1985) or of Stein &
Stein (1991). Chernoff's bounds give the range outside which its mass is negligible.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import log1p

from .quadrature import Array, gauss
from .variance import Exposure, Variance

LOG_NEGLIGIBLE = np.log(1e-14)
NODES = 240


@dataclass(frozen=True)
class Clock:
    """The keys of a job's `driver`, and the time for which it runs."""

    expiry: float
    type: str
    v0: float = 1
    kappa: float = 0
    theta: float = 0
    xi: float = 0

    def log_moment(self, power: Array) -> Array:
        """ln E exp(power L)."""
        v0, kappa, theta, xi, expiry = self.v0, self.kappa, self.theta, self.xi, self.expiry
        if self.type == "heston":
            return Variance(v0, kappa, theta, xi).log_moment(Exposure(power, np.zeros(1)), expiry)
        if self.type != "stein":
            raise ValueError(f"the driver is {self.type}, but must be constant or heston or stein")
        root = np.sqrt(kappa**2 - 2 * xi**2 * power + 0j)
        gap = 2 * xi**2 * power / (root + kappa)
        once, twice = -np.expm1(-root * expiry), -np.expm1(-2 * root * expiry)
        excess = gap * twice / (2 * root)
        divisor, pull = 2 * root * (1 + excess), kappa * theta / root
        constant = (gap * expiry - log1p(excess)) / 2
        constant -= power * pull**2 * ((twice + 2 * kappa / root * once**2) / divisor - expiry)
        return np.asarray(constant + power * v0 * (2 * pull * once**2 + v0 * twice) / divisor)

    def explosion(self) -> float:
        """The power from which E exp(power L) is infinite."""
        time = self.expiry / 2 if self.type == "heston" else self.expiry
        angle = brentq(lambda a: a * np.cos(a) + self.kappa * time * np.sin(a), 0.49 * np.pi, np.pi)
        return float((self.kappa**2 + (angle / time) ** 2) / (2 * self.xi**2))

    def support(self, growth: float) -> tuple[float, float]:
        """The range outside which the mass, weighted by exp(growth L), is negligible."""
        room = self.explosion() - growth
        if room <= 0:
            raise ValueError("the price is infinite")
        down, up = np.geomspace(1e-2, 1e9, 600), room * np.geomspace(1e-7, 0.98, 600)
        shortest = np.max((LOG_NEGLIGIBLE - self.log_moment(-down).real) / down)
        return shortest, np.min((self.log_moment(growth + up).real - LOG_NEGLIGIBLE) / up)


@cache
def clock_rule(clock: Clock, growth: float) -> tuple[Array, Array]:
    """Times and weights that average a function over the clock, if it grows no faster than exp(growth L)."""
    if clock.type == "constant":
        return np.array([clock.expiry]), np.ones(1)
    shortest, longest = clock.support(growth)
    log_times, weights = gauss(np.log([shortest, longest]), NODES)
    times = np.exp(log_times)
    spacing, highest = 2 * np.pi / (1.2 * (longest - shortest)), 1.0
    while clock.log_moment(np.array([growth + 1j * highest]))[0].real > LOG_NEGLIGIBLE:
        highest *= 1.3
    powers = growth + 1j * np.arange(spacing / 2, highest, spacing)
    log_moments = clock.log_moment(powers)
    density = np.array([np.exp(log_moments - powers * time).real.sum() for time in times]) * spacing / np.pi
    return times, weights * times * density
