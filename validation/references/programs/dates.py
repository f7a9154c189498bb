"""Bermudan puts, and down-and-out calls watched on dates, under a Lévy process.

    V(x) = discount ∫ V(y, next date) p(y - x) dy,    x = ln(S / K)

The recursion is by quadrature, as in Andricopoulos et al. (2003), with the density p from its Fourier integral.
Gauss-Legendre panels end at the strike, the barrier and the exercise boundary, so they converge geometrically, to about
1e-11 for a strike of 100. The dates must be evenly spaced, and one step's density must be smooth.
"""

import numpy as np
from scipy.optimize import brentq

from ..parts.affine import OneAsset, Option
from ..parts.job import Job
from ..parts.quadrature import Array, panels

DEVIATIONS_EACH_WAY = 11


class Step:
    """The move from one date to the next."""

    def __init__(self, model: OneAsset, expiry: float, dates: int) -> None:
        if model.variances:
            raise ValueError("the model must have no random variance")
        mean, variance = (np.diff(model.exponent(np.array([-0.01, 0, 0.01])), n).mean() / 0.01**n for n in (1, 2))
        self.reach = abs(mean) * expiry + DEVIATIONS_EACH_WAY * np.sqrt(variance * expiry)
        self._deviation = np.sqrt(variance * expiry / dates)
        # The midpoint rule in the frequency repeats the density, here at three times the reach.
        spacing = 2 * np.pi / (3 * self.reach)
        frequencies = np.arange(spacing / 2, 30 / self._deviation, spacing)
        transform = np.exp(expiry / dates * model.exponent(1j * frequencies))
        matters = np.abs(transform) > 1e-17
        if matters[-1]:
            raise ValueError("one step's density is not smooth enough")
        self._frequencies, self._transform = frequencies[matters], spacing / np.pi * transform[matters]

    def rule(self, start: float, end: float) -> tuple[Array, Array]:
        return panels(start, end, 3 * self._deviation)

    def density(self, starts: Array, ends: Array) -> Array:
        """The discounted density, with a row for each start."""
        leaving, arriving = (np.exp(1j * np.outer(x, self._frequencies)) for x in (starts, -ends))
        return np.ascontiguousarray(((leaving * self._transform) @ arriving.T).real)


def down_and_out_call(step: Step, dates: int, start: float, barrier: float) -> float:
    kink = max(barrier, 0)
    nodes, weights = np.concatenate([step.rule(barrier, kink), step.rule(kink, start + step.reach)], axis=1)
    values, transition = np.maximum(np.expm1(nodes), 0), step.density(nodes, nodes) * weights
    for _ in range(dates - 1):
        values = transition @ values
    return float(step.density(np.array([start]), nodes)[0] @ (weights * values))


def bermudan_put(step: Step, dates: int, start: float) -> float:
    def held(x: Array) -> Array:
        return np.asarray(step.density(x, nodes) @ masses)

    def gain_from_holding(x: float) -> float:
        return float(held(np.array([x]))[0] + np.expm1(x))

    nodes, weights = step.rule(start - step.reach, 0)
    masses = -np.expm1(nodes) * weights
    for _ in range(dates - 1):
        boundary = brentq(gain_from_holding, start - step.reach / 2, 0, xtol=1e-13)
        below, weights_below = step.rule(start - step.reach, boundary)
        above, weights_above = step.rule(boundary, start + step.reach)
        nodes, masses = np.r_[below, above], np.r_[-np.expm1(below) * weights_below, held(above) * weights_above]
    return float(held(np.array([start]))[0])


def price(job: Job) -> float:
    option, dates = Option.read(job), job.count_of_dates()
    step, start = Step(OneAsset.read(job), option.expiry, dates), np.log(option.spot / option.strike)
    if "barrier_watched" not in job:
        job.one_of("payoff", "put")
        return option.strike * bermudan_put(step, dates, start)
    job.one_of("payoff", "call")
    job.require_european()
    return option.strike * down_and_out_call(step, dates, start, np.log(job["barrier_lower"] / option.strike))
