"""Europeans and Americans under Black-Scholes: the closed form, plus the early-exercise premium of Kim (1990).

A put with strike 1 and t years left has the boundary B(t) = N / D, where

    N = exp(-r t) Φ(d-(t, B(t))) + r ∫ exp(-r s) Φ(d-(s, B(t) / B(t - s))) ds over 0 < s < t,

and D is the same with q and d+. That is iterated on Chebyshev points in sqrt(t), as in system B of Andersen, Lake &
Offengenden (2016), and gives about 1e-10 for a strike of 100. A call is the put of McDonald & Schroder (1998). The
put's rate must be positive and its yield not negative, so that there is one boundary.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from ..parts.affine import Option
from ..parts.black import black
from ..parts.job import Job
from ..parts.quadrature import Array, chebyshev_points, gauss, interpolation

DEGREE = 48
ORDER = 128
MOST_ITERATIONS = 500


class AmericanPut:
    """For a strike of 1. Arrays have a row for each Chebyshev time but 0, and a column for each quadrature node."""

    def __init__(self, rate: float, dividend_yield: float, vol: float, expiry: float) -> None:
        if not (rate > 0 and dividend_yield >= 0):
            raise ValueError("the put's rate must be positive, and its yield not negative")
        self._rate, self._yield, self._vol = rate, dividend_yield, vol
        roots = chebyshev_points(DEGREE)[1:, None]
        times = expiry * roots**2
        # With s = t sin², the integrand has no square root at either end.
        angles, weights = gauss([0, np.pi / 2], ORDER)
        self._waits, self._weights = times * np.sin(angles) ** 2, times * np.sin(2 * angles) * weights
        to_nodes = interpolation(DEGREE, roots * np.cos(angles))[..., 1:]
        limit = -np.log(max(1, dividend_yield / rate))
        self._boundary = limit - vol * np.sqrt(times) / 2
        for _ in range(MOST_ITERATIONS):
            self._later = limit - np.sqrt(np.maximum(to_nodes @ (self._boundary[:, 0] - limit) ** 2, 0))
            cash, asset = self._legs(self._boundary - self._later, self._waits, 1)
            cash_at_expiry, asset_at_expiry = self._legs(self._boundary, times, 1)
            numerator = cash_at_expiry + rate * (self._weights * cash).sum(1, keepdims=True)
            denominator = asset_at_expiry + dividend_yield * (self._weights * asset).sum(1, keepdims=True)
            previous, self._boundary = self._boundary, np.log(numerator / denominator)
            if np.abs(self._boundary - previous).max() < 1e-13:
                return
        raise ValueError("the boundary did not converge")

    def _legs(self, log_ratio: Array, wait: Array, side: int) -> tuple[Array, Array]:
        """The values of cash, and of the asset for each unit of spot, if paid above (1) or below (-1) a level."""
        deviation = self._vol * np.sqrt(wait)
        d_minus = (log_ratio + (self._rate - self._yield) * wait) / deviation - deviation / 2
        cash = np.exp(-self._rate * wait) * ndtr(side * d_minus)
        return cash, np.exp(-self._yield * wait) * ndtr(side * (d_minus + deviation))

    def is_exercised(self, spot: float) -> bool:
        return bool(np.log(spot) <= self._boundary[-1, 0])

    def premium(self, spot: float) -> float:
        cash, asset = self._legs(np.log(spot) - self._later[-1], self._waits[-1], -1)
        return float(self._weights[-1] @ (self._rate * cash - self._yield * spot * asset))


_american_put = cache(AmericanPut)


def price(job: Job) -> float:
    job.one_of("model", "black_scholes")
    option, vol = Option.read(job), job["vol"]
    spot, strike, rate, dividend_yield = option.spot, option.strike, job["rate"], job["dividend_yield"]
    if option.side > 0:
        spot, strike, rate, dividend_yield = strike, spot, dividend_yield, rate
    asset, cash = spot * np.exp(-dividend_yield * option.expiry), strike * np.exp(-rate * option.expiry)
    european = float(black(asset, cash, vol * np.sqrt(option.expiry), -1))
    if job.one_of("exercise", "european", "american", default="european") == "european":
        return european
    put = _american_put(rate, dividend_yield, vol, option.expiry)
    return strike - spot if put.is_exercised(spot / strike) else european + strike * put.premium(spot / strike)
