"""Europeans with one or two barriers, watched continuously, under Black-Scholes.

The log return of the paths that survive has a density that is a sum of reflected normals: two for one barrier, as in
Merton (1973), and a series for two, as in Kunitomo & Ikeda (1992). Gauss-Legendre panels integrate the payoff against
it, to rounding. A rebate at the touch is integrated over the time of first passage, and needs a single barrier.
"""

import numpy as np
from scipy.stats import norm

from ..parts.affine import Option
from ..parts.black import black
from ..parts.job import Job
from ..parts.quadrature import panels

DEVIATIONS_EACH_WAY = 12


def images(walls: list[float], reach: float) -> list[tuple[int, float]]:
    """The signs and places of sources whose sum is 0 on the walls, as far out as matters. One is the start, at 0."""
    if len(walls) == 1:
        return [(1, 0), (-1, 2 * walls[0])]
    period = 2 * (walls[1] - walls[0])
    count = int(reach / period) + 2
    return [(sign, place + n * period) for sign, place in images(walls[:1], reach) for n in range(-count, count + 1)]


def paid_at_touch(wall: float, drift: float, vol: float, rate: float, expiry: float) -> float:
    log_times, weights = panels(2 * np.log(abs(wall) / (DEVIATIONS_EACH_WAY * vol)), np.log(expiry), 0.5)
    times = np.exp(log_times)
    return float(abs(wall) * weights @ (np.exp(-rate * times) * norm.pdf(wall, drift * times, vol * np.sqrt(times))))


def price(job: Job) -> float:
    job.one_of("model", "black_scholes")
    job.require_european()
    option, rate, vol, rebate = Option.read(job), job["rate"], job["vol"], job.get("barrier_rebate", 0)
    knocks_in = job.one_of("barrier_knock", "in", "out", default="out") == "in"
    lower = np.log(job["barrier_lower"] / option.spot) if "barrier_lower" in job else -np.inf
    upper = np.log(job["barrier_upper"] / option.spot) if "barrier_upper" in job else np.inf
    carry, deviation = rate - job["dividend_yield"], vol * np.sqrt(option.expiry)
    discount, drift = np.exp(-rate * option.expiry), carry - vol**2 / 2
    plain = discount * black(option.spot * np.exp(carry * option.expiry), option.strike, deviation, option.side)
    if not lower < 0 < upper:
        return float(plain if knocks_in else rebate)

    walls = [wall for wall in (lower, upper) if np.isfinite(wall)]
    reach = abs(drift) * option.expiry + DEVIATIONS_EACH_WAY * deviation
    start, end = max(lower, -reach), min(upper, reach)
    kink = np.clip(np.log(option.strike / option.spot), start, end)
    x, weights = np.concatenate([panels(start, kink, deviation), panels(kink, end, deviation)], axis=1)
    driftless = sum(sign * norm.pdf(x, place, deviation) for sign, place in images(walls, reach))
    survivors = discount * weights * driftless * np.exp(drift * (x - drift * option.expiry / 2) / vol**2)
    knock_out = survivors @ np.maximum(option.side * (option.spot * np.exp(x) - option.strike), 0)
    if knocks_in:
        return float(plain - knock_out + rebate * survivors.sum())
    if rebate and len(walls) == 2:
        raise ValueError("a rebate at the touch needs a single barrier")
    return float(knock_out + rebate * paid_at_touch(walls[0], drift, vol, rate, option.expiry))
