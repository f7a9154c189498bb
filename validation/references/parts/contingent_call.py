"""The call (S2 - K2)+ if S1 > K1, under the stochastic correlation of Götz (2011), chapter 4.

    dSi / Si = r dt + Σj loadings[i][j] sqrt(vj) dWj

The price is the integral of the moments E[S1^z1 S2^z2] against the payoff's transform 1 / (z1 z2 (z2 - 1)), on the
plane Re z = (1, 2). The trapezoid rule converges geometrically, with an aliasing error of about exp(-2 pi / SPACING).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .job import Job
from .quadrature import Array
from .variance import Exposure, Variance

SPACING = 0.2
HIGHEST_FREQUENCY = 50


class Factor(NamedTuple):
    """A variance, with its time scale `delta` folded into its speed and noise, and the exposure of each power to it."""

    variance: Variance
    exposure: Exposure


def _factor(loadings: Array, z1: Array, z2: Array, rho: float, delta: float, **keys: float) -> Factor:
    unscaled = Variance(**keys)
    variance = Variance(unscaled.v0, unscaled.kappa / delta**2, unscaled.theta, unscaled.xi / delta)
    loading = loadings[0] * z1 + loadings[1] * z2
    growth = (loading**2 - loadings[0] ** 2 * z1 - loadings[1] ** 2 * z2) / 2
    return Factor(variance, Exposure(growth, rho * loading))


def contingent_call(job: Job, moment: Callable[[Factor, float], Array]) -> float:
    """`moment(factor, expiry)` is that factor's share of the moments. The two shares multiply."""
    job.one_of("model", "stochastic_correlation")
    job.one_of("payoff", "contingent_call")
    job.require_european()
    rate, expiry, strikes = job["rate"], job["expiry"], job["strikes"]
    half_line = np.arange(SPACING / 2, HIGHEST_FREQUENCY, SPACING)
    z1, z2 = 1 + 1j * half_line[:, None], 2 + 1j * np.r_[-half_line[::-1], half_line]
    x1, x2 = np.log(np.array(job["spots"]) / strikes) + rate * expiry
    integrand = np.exp(z1 * x1) * np.exp(z2 * x2) / (z1 * z2 * (z2 - 1))
    for loadings, keys in zip(np.transpose(job["loadings"]), job["factors"], strict=True):
        integrand *= moment(_factor(loadings, z1, z2, **keys), expiry)
    if max(np.abs(integrand[-1]).max(), np.abs(integrand[:, [0, -1]]).max()) > 1e-13:
        raise ValueError("the characteristic function falls too slowly")
    return float(strikes[1] * np.exp(-rate * expiry) * integrand.real.sum() * SPACING**2 / (2 * np.pi**2))
