"""Races stopline against QuantLib, and prints the time and true error of both. Start it with `benches/race/run`."""

import argparse
import csv
import json
import math
import random
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import peer
from peer import Job

TABLES = Path(__file__).parents[2] / "validation" / "tables"


@dataclass
class Timing:
    prices: list[float]
    seconds: list[float]
    peak_megabytes: float | None


def ours(timer: Path, jobs: list[Job], *flags: str) -> Timing:
    text = "".join(json.dumps(job) + "\n" for job in jobs)
    done = subprocess.run([timer, *flags], input=text, stdout=subprocess.PIPE, text=True, check=True)
    return Timing(**json.loads(done.stdout))


def worst_error(prices: list[float], references: list[float]) -> float:
    return max(abs(price - reference) for price, reference in zip(prices, references, strict=True))


def american(timer: Path) -> None:
    """One American price to 1e-3 at a strike of 100, from nothing, against the yardstick grids.

    The references in american.jsonl come from a separate finite-difference program on far finer grids.
    """
    print("American prices to 1e-3: the mean time of one price, and the worst error, over five spots")
    print(f"{'':16} {'stopline':>10} {'error':>8} {'QuantLib':>10} {'error':>8} {'ratio':>6}  {'reference ±':>11}")
    ratios, peak = [], 0.0
    for line in Path(__file__).with_name("american.jsonl").read_text(encoding="utf-8").splitlines():
        case = json.loads(line)
        shared = {"model": case["model"], "contract": case["contract"], "tolerance": 1e-3}
        jobs = [shared | {"market": case["market"] | {"spot": spot}} for spot in case["spots"]]
        mine, (prices, seconds) = ours(timer, jobs), peer.timed(jobs, peer.yardstick)
        ratios.append(seconds / sum(mine.seconds))
        peak = max(peak, mine.peak_megabytes or 0.0)
        print(
            f"{case['name']:16} {1e3 * sum(mine.seconds) / len(jobs):7.2f} ms"
            f" {worst_error(mine.prices, case['references']):8.1e} {1e3 * seconds / len(jobs):7.0f} ms"
            f" {worst_error(prices, case['references']):8.1e} {ratios[-1]:6.0f}  {max(case['uncertainties']):11.1e}",
            flush=True,
        )
    print(f"Geometric mean of the ratios: {geometric_mean(ratios):.0f}")
    if peak:
        print(f"Peak memory of stopline's process: {peak:.1f} MB")


def european(timer: Path) -> None:
    """A Heston surface of 10 expiries by 100 strikes to 1e-8 of the strike, and each of its prices alone."""
    market = {"spot": 100, "rate": 0.03, "dividend_yield": 0.01}
    model = {"type": "heston", "v0": 0.04, "kappa": 2, "theta": 0.05, "xi": 0.5, "rho": -0.7}
    contracts = [
        {"payoff": "call" if strike > 100 else "put", "strike": strike, "expiry": days / 360, "exercise": "european"}
        for days in (30, 60, 90, 180, 270, 360, 540, 720, 1080, 1800)
        for strike in (70 + 0.6 * step for step in range(100))
    ]
    jobs: list[Job] = [{"market": market, "model": model, "contract": contract} for contract in contracts]
    references, _ = peer.timed(jobs, peer.exact)
    prices, seconds = min((peer.timed(jobs, peer.analytic) for _ in range(5)), key=lambda run: run[1])
    print("European Heston prices to 1e-8 of the strike: the mean time of one price, and the worst error")
    print(f"{'QuantLib':24} {1e6 * seconds / len(jobs):7.2f} µs {worst_error(prices, references):8.1e}")
    for method in ("auto", "contour", "cos", "fft"):
        named = [job | {"method": method, "tolerance": 1e-8 * job["contract"]["strike"]} for job in jobs]
        for title, stride, flags in (("surface", 1, ["--book"]), ("lone price", 11, [])):
            mine = ours(timer, named[::stride], *flags)
            each = sum(mine.seconds) / len(mine.prices)
            error = worst_error(mine.prices, references[::stride])
            print(
                f"{f'{method}, {title}':24} {1e6 * each:7.2f} µs {error:8.1e} {seconds / len(jobs) / each:6.1f} times"
            )


def black_scholes_jobs(count: int) -> list[Job]:
    """American puts and calls that share no parameter, and all of which may be exercised early."""
    draw = random.Random(1).uniform
    return [
        {
            "market": {"spot": draw(70, 130), "rate": draw(0.005, 0.1), "dividend_yield": draw(0.005, 0.08)},
            "model": {"type": "black_scholes", "vol": draw(0.1, 0.6)},
            "contract": {
                "payoff": ("put", "call")[index % 2],
                "strike": 100,
                "expiry": round(draw(10, 1080)) / 360,
                "exercise": "american",
            },
        }
        for index in range(count)
    ]


def black_scholes(timer: Path) -> None:
    """Black-Scholes Americans against the fast scheme of QdFpAmericanEngine. Its precise scheme is the reference."""
    jobs = black_scholes_jobs(2000)
    references, _ = peer.timed(jobs, peer.precise_scheme)
    prices, seconds = min((peer.timed(jobs, peer.fast_scheme) for _ in range(5)), key=lambda run: run[1])

    def report(title: str, prices: list[float], taken: float) -> None:
        typical = math.dist(prices, references) / math.sqrt(len(jobs))
        print(
            f"{title:24} {1e6 * taken / len(jobs):7.2f} µs {typical:8.1e} {worst_error(prices, references):8.1e}"
            f" {seconds / taken:6.1f} times"
        )

    print("Black-Scholes Americans: the mean time of one price, and the root-mean-square and worst errors")
    report("QuantLib", prices, seconds)
    for tolerance in (1e-2, 1e-3, 1e-5):
        mine = ours(timer, [job | {"tolerance": tolerance} for job in jobs], "--book")
        report(f"stopline to {tolerance:.0e}", mine.prices, mine.seconds[0])


def max_call(timer: Path) -> None:
    """The Bermudan max call of Andersen & Broadie (2004) to 1e-3, against ever finer grids until one is as good."""
    job = {
        "market": {"spots": [100, 100], "rate": 0.05, "dividend_yields": [0.1, 0.1]},
        "model": {"type": "multi_black_scholes", "vols": [0.2, 0.2], "correlation": 0},
        "contract": {
            "payoff": "max_call",
            "strike": 100,
            "expiry": 3,
            "exercise": {"bermudan": [date / 3 for date in range(1, 10)]},
        },
        "tolerance": 1e-3,
    }
    reference, mine = 13.9018, ours(timer, [job])
    print("The Bermudan max call: the time and the error, against a reference good to 1e-4")
    print(f"{'stopline':24} {1e3 * mine.seconds[0]:7.0f} ms {mine.prices[0] - reference:8.1e}", end=" ")
    print(f"{mine.peak_megabytes or 0:5.0f} MB")
    for points, steps in ((100, 54), (150, 90), (200, 108), (300, 162), (400, 216)):
        price, seconds = peer.two_asset_grid(job, points, steps)
        title = f"QuantLib {points}² by {steps}"
        print(f"{title:24} {1e3 * seconds:7.0f} ms {price - reference:8.1e} {seconds / mine.seconds[0]:5.0f} times")
        if abs(price - reference) < 1e-3:
            break


def barriers(timer: Path) -> None:
    """A double digital under the Heston driver to 1e-6 of its price, against our own simulation to 1e-3 of it."""
    print("Two barriers: auto to 1e-6 of the price, and the time that monte_carlo needs for 1e-3 of it")
    driver = {"type": "heston", "v0": 1, "kappa": 0.6, "theta": 0.6, "xi": 0.4}
    contract = {"payoff": "double_digital", "strikes": [100, 100], "expiry": 1}
    for correlation, size in ((0, 0.104), (-0.5, 0.05), (0.3, 0.14)):
        job: Job = {
            "market": {"spots": [100, 100], "rate": 0.04},
            "model": {"type": "stochastic_covariance", "vols": [0.5] * 2, "correlation": correlation, "driver": driver},
            "contract": contract | {"barriers": {"lower": [75, 75], "growth": "carry"}},
        }
        # The paths grow as the inverse square of the tolerance, so a twentieth of the accuracy is timed.
        jobs = [job | {"tolerance": 1e-6 * size}, job | {"tolerance": 2e-2 * size, "method": "monte_carlo"}]
        exact, rough = ours(timer, jobs).seconds
        print(
            f"correlation {correlation:4} {1e3 * exact:7.2f} ms {400 * rough:7.1f} s {400 * rough / exact:8.0f} times"
        )


def table(name: str, **settings: object) -> tuple[list[Job], list[float]]:
    """The jobs of a validation table, and their reference prices."""
    lines = (TABLES / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    jobs: list[Job] = []
    references: list[float] = []
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        cells: Job = {key: json.loads(cell) if cell[0] in "-0123456789[" else cell for key, cell in row.items()}
        market = {key: cells.pop(key) for key in ("spot", "rate", "dividend_yield")}
        contract = {key: cells.pop(key) for key in ("payoff", "strike", "expiry", "exercise")}
        jump = {key.removeprefix("jump_"): value for key, value in cells.items() if key.startswith("jump_")}
        model: Job = {key: cells[key] for key in ("v0", "kappa", "theta", "xi", "rho", "factors") if key in cells}
        model |= {"type": cells["model"]} | ({"jumps": [jump | {"type": "lognormal"}]} if jump else {})
        jobs.append({"market": market, "model": model, "contract": contract, **settings})
        references.append(cells["reference"])
    return jobs, references


def grids(timer: Path) -> None:
    """The grid methods on the published tables. QuantLib has none of them, so the unit is one of our own prices."""
    bates, double_heston = "chiarella-kang-meyer-2015-table-7-5", "chiarella-ziveyi-2011-table-2"
    (unit,) = ours(timer, table(bates, method="adi", tolerance=1e-3)[0][2:3]).seconds
    print(f"Whole tables by each grid method, and in units of one Bates price by adi to 1e-3 ({1e3 * unit:.1f} ms)")
    rows = [(bates, method, 2e-3) for method in ("adi", "psor", "splitting", "lines")]
    for name, method, tolerance in [*rows, (double_heston, "adi", 1e-3)]:
        jobs, references = table(name, method=method, tolerance=tolerance)
        mine = ours(timer, jobs, "--book")
        print(
            f"{name:36} {method:9} to {tolerance:.0e} {1e3 * mine.seconds[0]:6.0f} ms {mine.seconds[0] / unit:5.0f}"
            f" units  error {worst_error(mine.prices, references):.1e} {mine.peak_megabytes or 0:5.0f} MB"
        )


RACES: dict[str, Callable[[Path], None]] = {
    "american": american,
    "european": european,
    "black_scholes": black_scholes,
    "max_call": max_call,
    "barriers": barriers,
    "grids": grids,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timer", type=Path, required=True, help="the stopline-timer binary")
    parser.add_argument("races", nargs="*", help=f"any of: {', '.join(RACES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.races) - set(RACES):
        parser.error(f"no such race: {', '.join(sorted(unknown))}")
    print(f"stopline against QuantLib {peer.VERSION}, each on one thread")
    for name in arguments.races or RACES:
        print()
        RACES[name](arguments.timer)


if __name__ == "__main__":
    main()
