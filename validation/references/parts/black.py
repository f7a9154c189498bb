"""The formula of Black (1976)."""

import numpy as np
from scipy.special import ndtr

from .quadrature import Array


def black(forward: Array | float, strike: Array | float, deviation: Array | float, side: int = 1) -> Array:
    """The undiscounted call (side 1) or put (side -1) on a lognormal asset, whose logarithm has that `deviation`."""
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return np.asarray(side * (forward * ndtr(side * d1) - strike * ndtr(side * (d1 - deviation))))
