"""The square-root process dv = kappa (theta - v) dt + xi sqrt(v) dZ, and its transform as in Heston (1993)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log1p

from .quadrature import Array


class Exposure(NamedTuple):
    """How a power P of the assets depends on a variance v.

    dP / P has the drift `growth` v dt, and the covariance `leverage` sqrt(v) dt with dZ.
    """

    growth: Array
    leverage: Array


@dataclass(frozen=True)
class Variance:
    v0: float
    kappa: float
    theta: float
    xi: float

    def log_moment(self, exposure: Exposure, time: float) -> Array:
        """ln E[P at `time` / P today], which is A + B v0.

        A' = kappa theta B and B' = growth - (kappa - xi leverage) B + xi² B² / 2. The solution is in the decaying form
        of Albrecher et al. (2007), arranged so that nothing cancels as xi tends to 0.
        """
        speed = self.kappa - self.xi * exposure.leverage
        root = np.sqrt(speed**2 - 2 * self.xi**2 * exposure.growth + 0j)
        limit = 2 * exposure.growth / (speed + root)
        span = -np.expm1(-root * time) / root
        excess = self.xi**2 * limit * span / 2
        constant = self.kappa * self.theta * (limit * time - 2 * log1p(excess) / self.xi**2)
        return np.asarray(constant + self.v0 * exposure.growth * span / (1 + excess))
