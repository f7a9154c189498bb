"""Two-asset knock-outs, and certificates under issuer risk, in the stochastic covariance of Götz (2011), chapter 3.

One independent driver scales both volatilities, and the barriers grow at the carry. So, given the driver's clock L, the
log forwards are Brownian motions with a constant drift and flat barriers, run for the time L:

    price = discount ∫ value(L) density(L) dL.

`parts.wedge` gives the value and `parts.clock` the density, to about 1e-10 of the price in all. There are no dividends,
and nothing is recovered from an issuer that defaults.
"""

from dataclasses import replace

import numpy as np

from ..parts.clock import Clock, clock_rule
from ..parts.job import Job
from ..parts.wedge import Claim, Term

OPTIONS = ("double_digital", "correlation_call")
CERTIFICATES = tuple(
    f"{kind}_certificate" for kind in ("index", "participation", "bonus_guarantee", "discount", "bonus")
)


def knock_out(job: Job, carry: float) -> Claim:
    barriers, vols, (strike1, strike2) = job["barriers"], job["vols"], job["strikes"]
    if barriers["growth"] != "carry" or not np.all(np.greater(job["spots"], barriers["lower"])):
        raise ValueError("both barriers must lie below the spots, and grow at the carry")
    level1, level2 = levels = carry * np.array(barriers["lower"])
    terms = [Term(1, 0, 0)]
    if job["payoff"] == "correlation_call":
        calls = [(level1, 1), (-strike1, 0)], [(level2, 1), (-strike2, 0)]
        terms = [Term(one * two, power1, power2) for one, power1 in calls[0] for two, power2 in calls[1]]
    start, floors = (tuple(np.log(x / levels) / vols) for x in (carry * np.array(job["spots"]), job["strikes"]))
    return Claim(start, tuple(vols), job["correlation"], (True, True), floors, tuple(terms))


def certificate(job: Job, carry: float) -> list[Claim]:
    """The first coordinate is the issuer's equity plus its debt, and its wall is the debt."""
    (equity, spot), vols, issuer = job["spots"], job["vols"], job["issuer"]
    if issuer["recovery"] != 0:
        raise ValueError("recovery must be 0")
    barrier = job["barrier"] if job["payoff"] == "bonus_certificate" else spot
    start = np.log1p(equity / issuer["debt"]) / vols[0], np.log(spot / barrier) / vols[1]

    def paying(cash: float, shares: float, above: float | None = None) -> Claim:
        floor = -np.inf if above is None else np.log(above / (carry * barrier)) / vols[1]
        terms = Term(cash, 0, 0), Term(shares * carry * barrier, 0, 1)
        return Claim(start, tuple(vols), job["correlation"], (True, False), (-np.inf, floor), terms)

    if job["payoff"] == "index_certificate":
        return [paying(0, 1)]
    strike = job["strike"]
    match job["payoff"]:
        case "participation_certificate":
            return [paying(1, 0), paying(-job["participation"] * strike, job["participation"], above=strike)]
        case "bonus_guarantee_certificate":
            return [paying(1 + job["interest"], 0), paying(job["bonus"], 0, above=strike)]
        case "discount_certificate":
            return [paying(0, 1), paying(strike, -1, above=strike)]
    put = paying(strike, -1), paying(-strike, 1, above=strike)
    return [paying(0, 1), *(replace(leg, has_wall=(True, True)) for leg in put)]


def price(job: Job) -> float:
    job.one_of("model", "stochastic_covariance")
    job.require_european()
    clock, carry = Clock(job["expiry"], **job["driver"]), np.exp(job["rate"] * job["expiry"])
    is_option = job.one_of("payoff", *OPTIONS, *CERTIFICATES) in OPTIONS
    total = 0.0
    for claim in [knock_out(job, carry)] if is_option else certificate(job, carry):
        times, weights = clock_rule(clock, claim.growth)
        total += weights @ claim.values(times)
    return float(total / carry)
