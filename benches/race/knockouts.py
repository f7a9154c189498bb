"""Barriers on one asset."""

import random
from statistics import fmean, geometric_mean

import peer
from peer import Job
from timing import ours, prices_of, worst_error

PAPERS = {"type": "heston", "v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.4, "rho": -0.5}
FITTED = {"type": "heston", "v0": 0.03, "kappa": 1.5, "theta": 0.06, "xi": 0.9, "rho": -0.7}
MARKET = {"spot": 100, "rate": 0.04, "dividend_yield": 0.01}
GRIDS = [(size, 2 * size, size // 2) for size in (25, 35, 50, 70, 100, 140, 200, 280, 400)]


def knockouts() -> None:
    heston_knockouts()
    closed_forms()


def heston_knockouts() -> None:
    """Each to 1e-3, against ever finer grids of FdHestonBarrierEngine until one is as good."""
    print("Heston knock-outs to 1e-3: times and errors, against adi to 3e-4. A > marks a grid that is not yet as good")
    ratios = []
    for name, model in (("Feller holds", PAPERS), ("Feller fails", FITTED)):
        for payoff, barriers in (("call", {"lower": 90}), ("call", {"upper": 130}), ("put", {"lower": 80})):
            contract = {"payoff": payoff, "strike": 100, "expiry": 1, "exercise": "european", "barriers": barriers}
            job: Job = {"market": MARKET, "model": model, "contract": contract}
            (reference,), mine = prices_of([job | {"tolerance": 3e-4}]), ours([job | {"tolerance": 1e-3}])
            size, price, seconds = first_good_grid(job, reference)
            ratios.append(seconds / mine.seconds[0])
            ratio = f"{'>' * (abs(price - reference) >= 1e-3)}{ratios[-1]:.0f}"
            print(
                f"{name} {payoff:4} {barriers!s:15} {1e3 * mine.seconds[0]:6.2f} ms {mine.values[0] - reference:8.1e}"
                f"   QuantLib {size!s:15} {1e3 * seconds:6.0f} ms {price - reference:8.1e} {ratio:>6} times"
            )
    print(f"geometric mean {geometric_mean(ratios):.0f}")


def first_good_grid(job: Job, reference: float) -> tuple[tuple[int, int, int], float, float]:
    """The size, price and seconds of the coarsest grid within 1e-3 whose next finer one is too, or else of the finest.

    The second grid rules out an error that only happens to pass through zero.
    """
    runs: list[tuple[tuple[int, int, int], float, float]] = []
    for size in GRIDS:
        (price,), seconds = peer.timed([job], peer.barrier_grid(size))
        runs.append((size, price, seconds))
        if len(runs) > 1 and all(abs(price - reference) < 1e-3 for _, price, _ in runs[-2:]):
            return runs[-2]
    return runs[-1]


def closed_forms() -> None:
    """Single barriers under Black-Scholes, all different, against AnalyticBarrierEngine."""
    draw = random.Random(1)

    def job() -> Job:
        level = draw.choice([{"lower": draw.uniform(70, 99)}, {"upper": draw.uniform(101, 140)}])
        return {
            "market": MARKET,
            "model": {"type": "black_scholes", "vol": draw.uniform(0.1, 0.5)},
            "contract": {
                "payoff": draw.choice(["call", "put"]),
                "strike": draw.uniform(80, 120),
                "expiry": draw.randint(30, 720) / 360,
                "exercise": "european",
                "barriers": level | {"knock": draw.choice(["out", "in"]), "rebate": draw.choice([0, 3])},
            },
        }

    jobs = [job() for _ in range(10_000)]
    mine, (prices, seconds) = ours(jobs, "book"), peer.timed(jobs, peer.analytic_barrier)
    print(
        f"A Black-Scholes barrier: {1e6 * fmean(ours(jobs[:1000]).seconds):.2f} µs alone and"
        f" {100 * mine.seconds[0]:.2f} µs in a book of 10,000; QuantLib {100 * seconds:.2f} µs,"
        f" at most {worst_error(mine.values, prices):.0e} apart"
    )
