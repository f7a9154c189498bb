"""Contingent calls under the stochastic correlation of Götz (2011), by the series in the factors' time scales.

A variance that reverts fast has the moments, to first order in its time scale delta,

    exp(T theta growth) (1 + T theta (xi / kappa) leverage growth),

where xi / kappa is proportional to delta. The product for two factors gives the series' four terms: the leading one, a
correction for each factor, and their product. `parts.contingent_call` inverts it. The figure is the sum of the series,
which differs from the model's price by O(delta²).
"""

import numpy as np

from ..parts.contingent_call import Factor, contingent_call
from ..parts.job import Job
from ..parts.quadrature import Array


def first_order_moment(factor: Factor, expiry: float) -> Array:
    variance, exposure = factor
    averaged = expiry * variance.theta * exposure.growth
    return np.asarray(np.exp(averaged) * (1 + averaged * exposure.leverage * variance.xi / variance.kappa))


def price(job: Job) -> float:
    return contingent_call(job, first_order_moment)
