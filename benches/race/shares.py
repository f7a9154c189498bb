"""Options on single shares: Greeks, and cash dividends."""

import math
from statistics import mean, median

import peer
from americans import SETS, jobs_of, read
from books import black_scholes_jobs
from desk import quoted
from peer import Job
from timing import ours

# Each has a spot, a quarterly dividend and a model.
SHARES: dict[str, tuple[float, float, Job]] = {
    "small": (240, 0.26, {"type": "heston", "v0": 0.09, "kappa": 3.8, "theta": 0.08, "xi": 1.45, "rho": -0.43}),
    "large": (35, 0.4, {"type": "heston", "v0": 0.035, "kappa": 3, "theta": 0.05, "xi": 0.8, "rho": -0.4}),
    "flat-vol": (160, 1.2, {"type": "black_scholes", "vol": 0.24}),
}


def greeks() -> None:
    """All the Greeks with their estimates, in units of the same prices alone."""

    def seconds(jobs: list[Job]) -> tuple[float, float]:
        return ours(jobs, "book").seconds[0], ours([job | {"outputs": ["greeks"]} for job in jobs], "book").seconds[0]

    chains = [seconds(jobs_of(case)) for case in read("market.jsonl") if case["model"]["type"] == "heston"]
    ratios = sorted(with_greeks / alone for alone, with_greeks in chains)
    together = sum(chain[1] for chain in chains) / sum(chain[0] for chain in chains)
    print("All Greeks at the default tolerance, as a multiple of the prices alone")
    print(f"Heston chains: median {median(ratios):.1f}, worst {ratios[-1]:.1f}, all together {together:.1f}")
    alone, with_greeks = seconds(black_scholes_jobs(2000))
    print(f"Black-Scholes Americans: {with_greeks / alone:.1f}, at {with_greeks / 2e-3:.1f} µs each")


def share_jobs(spot: float, amount: float, model: Job) -> list[Job]:
    """40 calls and 40 puts at each of three expiries."""
    paid = [{"time": 0.07 + 0.25 * quarter, "amount": amount} for quarter in range(5)]
    shared = {"market": {"spot": spot, "rate": 0.043, "dividends": paid}, "model": model}
    terms = [(expiry, side, step) for expiry in (0.1, 0.4, 1.1) for side in ("call", "put") for step in range(40)]
    return [
        shared
        | {
            "contract": {
                "payoff": side,
                "strike": spot * math.exp(math.sqrt(expiry) * (1.026 * step / 39 - 0.553)),
                "expiry": expiry,
                "exercise": "american",
            }
        }
        for expiry, side, step in terms
    ]


def dividends() -> None:
    """Chains with cash dividends at the default tolerance, against one Heston price on the yardstick grid."""
    heston = next(case for case in SETS if case["model"]["type"] == "heston")
    yardstick = peer.timed(jobs_of(heston)[1:4], peer.yardstick)[1] / 3
    print(f"Cash dividends: the mean time of a price, against {yardstick:.2f} s for QuantLib's yardstick")
    for name, share in SHARES.items():
        jobs = share_jobs(*share)
        book, alone = ours(jobs, "book"), mean(ours(jobs[3::7]).seconds)
        each = book.seconds[0] / len(jobs)
        print(f"{name:9} {1e3 * each:7.3f} ms in its chain, {yardstick / each:6.0f} times; {1e3 * alone:7.3f} ms alone")
        if share[2]["type"] == "black_scholes":
            near = [index for index, job in enumerate(jobs) if 8 <= index % 40 < 32]
            quotes = quoted([jobs[index] for index in near], [book.values[index] for index in near])
            (implied,), (priced,) = ours(quotes, "implied").seconds, ours([jobs[at] for at in near], "book").seconds
            print(f"  an implied volatility: {1e3 * implied / len(near):.3f} ms, or {implied / priced:.1f} prices")
