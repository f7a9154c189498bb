"""Europeans under variance gamma, as Black's price averaged over the gamma clock: Madan, Carr & Chang (1998).

Given the clock g, the log return is normal with mean theta g and variance sigma² g, plus the drift of a martingale.
The quadrature is in ln g, where the density is smooth however short the life, and converges geometrically.
"""

import numpy as np
from scipy.stats import gamma

from ..parts.affine import Option
from ..parts.black import black
from ..parts.job import Job
from ..parts.quadrature import panels


def price(job: Job) -> float:
    job.one_of("model", "variance_gamma")
    job.require_european()
    option, rate, sigma, nu = Option.read(job), job["rate"], job["jump_sigma"], job["jump_nu"]
    growth = job["jump_theta"] + sigma**2 / 2
    drift = rate - job["dividend_yield"] + np.log1p(-nu * growth) / nu
    law = gamma(option.expiry / nu, scale=nu)
    log_clock, weights = panels(np.log(law.ppf(1e-18)), np.log(law.isf(1e-18)), 0.5)
    clock = np.exp(log_clock)
    forwards = option.spot * np.exp(drift * option.expiry + growth * clock)
    values = black(forwards, option.strike, sigma * np.sqrt(clock), option.side)
    return float(np.exp(-rate * option.expiry) * (weights * clock * law.pdf(clock)) @ values)
