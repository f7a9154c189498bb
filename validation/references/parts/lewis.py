"""European calls and puts from the moments M(z) = E[discount S^z K^(1 - z)], by the integral of Lewis (2001).

    call = M(1) - (1 / pi) ∫ Re M(1/2 + iu) / (u² + 1/4) du over u > 0,    and a put has M(0) in place of M(1).

Gauss-Legendre panels converge geometrically, to the rounding of the spot. M must fall faster than any power of u.
"""

from collections.abc import Callable
from math import fsum

import numpy as np

from .affine import Option
from .quadrature import Array, gauss


def european(option: Option, log_moment: Callable[[Array], Array]) -> float:
    """`log_moment` is ln M for a spot and a strike of 1."""
    ends = 2.0 ** np.arange(2, 17)
    negligible = ends[log_moment(0.5 + 1j * ends).real < -40]
    if not negligible.size:
        raise ValueError("the characteristic function falls too slowly")
    u, weights = gauss(np.r_[0, 0.25, 0.5, 1, np.arange(2, negligible[0] + 1, 2)], 20)
    moments = np.exp(1j * u * np.log(option.spot / option.strike) + log_moment(0.5 + 1j * u)).real
    lesser_leg = np.sqrt(option.spot * option.strike) / np.pi * fsum(weights * moments / (u**2 + 0.25))
    received, power = (option.spot, 1.0) if option.side > 0 else (option.strike, 0.0)
    return float(received * np.exp(log_moment(np.array(power)).real) - lesser_leg)
