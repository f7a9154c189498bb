"""Bermudan calls on the better of two independent assets under Black-Scholes.

    V = max(payoff, discount ∬ V(next date) p1 p2)

The integral against the two normal densities is taken by the trapezoid rule, as in Andricopoulos et al. (2007). The
kinks make that second order, and two grids are extrapolated. The exercise boundary cuts the cells irregularly, which
leaves about 5e-5 for a strike of 100.
"""

from functools import cache

import numpy as np
from scipy.stats import norm

from ..parts.job import Job
from ..parts.quadrature import Array

DEVIATIONS_EACH_WAY = 7
COARSE_CELLS = 600


class Recursion:
    """For a strike of 1, on a grid in the log spots that has the strike and the diagonal on its nodes."""

    def __init__(
        self, rate: float, yields: tuple[float, ...], vols: tuple[float, ...], expiry: float, dates: int, cells: int
    ) -> None:
        step, reach = expiry / dates, DEVIATIONS_EACH_WAY * max(vols) * np.sqrt(expiry)
        self._nodes, self._spacing = np.linspace(-reach, reach, cells + 1, retstep=True)
        self._discount = np.exp(-rate * step)
        self._moves = [
            norm((rate - q - vol**2 / 2) * step, vol * np.sqrt(step)) for q, vol in zip(yields, vols, strict=True)
        ]
        payoff = np.maximum(np.expm1(np.maximum.outer(self._nodes, self._nodes)), 0)
        first, second = self._transitions(self._nodes, self._nodes)
        self._at_first_date = payoff
        for _ in range(dates - 1):
            self._at_first_date = np.maximum(self._discount * first @ self._at_first_date @ second.T, payoff)

    def _transitions(self, *starts: Array) -> list[Array]:
        assets = zip(self._moves, starts, strict=True)
        densities = (move.pdf(self._nodes - start[..., None]) for move, start in assets)
        # Products of the far tails would be subnormal, and slow.
        return [self._spacing * np.where(density > 1e-30, density, 0) for density in densities]

    def today(self, log_spots: Array) -> float:
        first, second = self._transitions(*log_spots)
        return float(self._discount * first @ self._at_first_date @ second)


_recursion = cache(Recursion)


def price(job: Job) -> float:
    job.one_of("model", "multi_black_scholes")
    job.one_of("payoff", "max_call")
    if job["correlation"] != 0:
        raise ValueError("correlation must be 0")
    inputs = job["rate"], tuple(job["dividend_yields"]), tuple(job["vols"]), job["expiry"], job.count_of_dates()
    log_spots = np.log(np.array(job["spots"]) / job["strike"])
    coarse, fine = (_recursion(*inputs, cells).today(log_spots) for cells in (COARSE_CELLS, 2 * COARSE_CELLS))
    return float(job["strike"] * (4 * fine - coarse) / 3)
