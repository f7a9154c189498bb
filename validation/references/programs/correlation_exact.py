"""Contingent calls under the stochastic correlation of Götz (2011), from the exact moments.

Each factor's share of the moments is the transform of Heston (1993). `parts.contingent_call` inverts their product.
"""

import numpy as np

from ..parts.contingent_call import contingent_call
from ..parts.job import Job


def price(job: Job) -> float:
    return contingent_call(job, lambda factor, expiry: np.exp(factor.variance.log_moment(factor.exposure, expiry)))
