"""European spreads, and options on the better or worse of two assets, under Black-Scholes.

Given the second asset, the first is lognormal and the payoff is a sum of calls on it, as in Ravindran (1993). Black's
formula prices those, and Gauss-Legendre panels, split at the strike, integrate over the second asset. They converge
geometrically unless the correlation is near ±1. A spread's strike must not be negative.
"""

import numpy as np

from ..parts.black import black
from ..parts.job import Job
from ..parts.quadrature import Array, panels

DEVIATIONS_EACH_WAY = 12


def price(job: Job) -> float:
    job.one_of("model", "multi_black_scholes")
    job.require_european()
    rate, expiry, strike, correlation = job["rate"], job["expiry"], job["strike"], job["correlation"]
    forward1, forward2 = job["spots"] * np.exp((rate - np.array(job["dividend_yields"])) * expiry)
    deviation1, deviation2 = np.array(job["vols"]) * np.sqrt(expiry)

    kink = np.log(strike / forward2) / deviation2 + deviation2 / 2
    below, above = panels(-DEVIATIONS_EACH_WAY, kink, 0.25), panels(kink, DEVIATIONS_EACH_WAY, 0.25)
    normal, weights = np.concatenate([below, above], axis=1)
    second = forward2 * np.exp(deviation2 * (normal - deviation2 / 2))
    first = forward1 * np.exp(correlation * deviation1 * (normal - correlation * deviation1 / 2))

    def on_first(level: Array | float, side: int) -> Array:
        return black(first, level, deviation1 * np.sqrt(1 - correlation**2), side)

    higher, lower = np.maximum(second, strike), np.minimum(second, strike)
    values = {
        "spread_call": on_first(second + strike, 1),
        "max_call": on_first(higher, 1) + higher - strike,
        "min_call": on_first(strike, 1) - on_first(higher, 1),
        "max_put": on_first(strike, -1) - on_first(lower, -1),
        "min_put": on_first(lower, -1) + strike - lower,
    }
    density = np.exp(-(normal**2) / 2) / np.sqrt(2 * np.pi)
    return float(np.exp(-rate * expiry) * (weights * density) @ values[job.one_of("payoff", *values)])
