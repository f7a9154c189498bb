"""From quotes to volatilities and models."""

import math

import peer
from books import black_scholes_jobs
from peer import Job
from timing import ours, worst_error

HESTON = {"v0": 0.045, "kappa": 2.2, "theta": 0.06, "xi": 0.55, "rho": -0.62}


def quoted(jobs: list[Job], prices: list[float]) -> list[Job]:
    return [
        {"market": job["market"], "contract": job["contract"], "quote": price}
        for job, price in zip(jobs, prices, strict=True)
    ]


def implied() -> None:
    """Volatilities of American quotes that have some time value."""
    jobs = [job for job in black_scholes_jobs(1000) if abs(job["market"]["spot"] - 100) < 5]
    quotes, vols = quoted(jobs, peer.timed(jobs, peer.precise_scheme)[0]), [job["model"]["vol"] for job in jobs]
    mine, (theirs, seconds) = ours(quotes, "implied"), peer.implied_vols(quotes)
    print("American implied volatility: the mean time and the worst error")
    for title, values, taken in (("QuantLib", theirs, seconds), ("stopline", mine.values, mine.seconds[0])):
        print(
            f"{title:10} {1e6 * taken / len(jobs):9.1f} µs {worst_error(values, vols):8.1e} {seconds / taken:6.0f} times"
        )


def surface(strikes: int, exercise: str) -> list[Job]:
    """Options out of the money at five expiries, over three deviations."""
    shared = {"market": {"spot": 100, "rate": 0.05, "dividend_yield": 0.03}, "model": HESTON | {"type": "heston"}}
    places = [
        (days / 360, 3 * step / (strikes - 1) - 1.5) for days in (36, 90, 180, 360, 720) for step in range(strikes)
    ]
    return [
        shared
        | {
            "contract": {
                "payoff": "call" if z > 0 else "put",
                "strike": 100 * math.exp(0.22 * z * expiry**0.5),
                "expiry": expiry,
                "exercise": exercise,
            }
        }
        for expiry, z in places
    ]


def calibration() -> None:
    """Heston fits. QuantLib has none to American quotes, so that is set against one of its prices."""

    def report(title: str, parameters: list[float], taken: float, theirs: float) -> None:
        error = max(abs(value / true - 1) for value, true in zip(parameters, HESTON.values(), strict=True))
        print(f"{title:32} {1e3 * taken:8.1f} ms {error:8.1e} {theirs / taken:6.1f} times")

    print("Heston fits: the time and the worst relative error in a parameter")
    jobs = surface(20, "european")
    quotes = quoted(jobs, peer.timed(jobs, peer.exact)[0])
    mine, (parameters, seconds) = ours(quotes, "fit"), peer.heston_fit(quotes)
    report("QuantLib, 100 European quotes", parameters, seconds, seconds)
    report("stopline", mine.values, mine.seconds[0], seconds)
    jobs = surface(10, "american")
    mine = ours(quoted(jobs, ours([job | {"tolerance": 1e-4} for job in jobs], "book").values), "fit")
    report("stopline, 50 American quotes", mine.values, mine.seconds[0], peer.timed(jobs[20:21], peer.yardstick)[1])
