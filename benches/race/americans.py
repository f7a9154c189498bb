"""American options under Heston and Bates.

The references in american.jsonl and market.jsonl come from separate finite-difference programs on far finer grids.
"""

import itertools
import json
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import peer
from peer import Job
from timing import ours, worst_error


def read(name: str) -> list[Job]:
    return [json.loads(line) for line in Path(__file__).with_name(name).read_text("utf-8").splitlines()]


SETS = read("american.jsonl")


def jobs_of(case: Job, tolerance: float = 1e-3) -> list[Job]:
    shared = {"model": case["model"], "contract": case["contract"], "tolerance": tolerance}
    return [shared | {"market": case["market"] | {"spot": spot}} for spot in case["spots"]]


def american() -> None:
    """One price to 1e-3 at a strike of 100, from nothing, against the yardstick grids."""
    print("American prices to 1e-3: the mean time of one price, and the worst error, over five spots")
    print(
        f"{'':16} {'stopline':>10} {'error':>8} {'QuantLib':>10} {'error':>8} {'ratio':>6} {'at the middle spot':>20}"
    )
    ratios: dict[str, list[tuple[float, float]]] = {"heston": [], "bates": []}
    for case in SETS:
        jobs = jobs_of(case)
        mine, (prices, seconds) = ours(jobs), peer.timed(jobs, peer.yardstick)
        mean, middle = seconds / sum(mine.seconds), seconds / len(jobs) / mine.seconds[2]
        ratios[case["model"]["type"]].append((mean, middle))
        print(
            f"{case['name']:16} {1e3 * sum(mine.seconds) / len(jobs):7.2f} ms"
            f" {worst_error(mine.values, case['references']):8.1e} {1e3 * seconds / len(jobs):7.0f} ms"
            f" {worst_error(prices, case['references']):8.1e} {mean:6.0f} {middle:20.0f}"
            f" {mine.peak_megabytes or 0:5.0f} MB"
        )
        if case["name"] == "table-7.5":
            (table,) = ours(jobs_of(case, 1e-4), "book").seconds
            print(f"  all five to 1e-4 {1e3 * table:5.2f} ms, {seconds / len(jobs) / table:.0f} times one price")
    for model, pairs in ratios.items():
        mean, middle = (geometric_mean(column) for column in zip(*pairs, strict=True))
        print(f"Geometric mean of the ratios under {model}: {mean:.0f}, and {middle:.0f} at the middle spot")


def market() -> None:
    """Whole chains under models like those that markets give, against one Heston price on the yardstick grid."""
    print("Chains of 25 American prices to 1e-3, against one price by QuantLib with any jumps left out")
    print(f"{'':16} {'stopline':>10} {'error':>8} {'QuantLib':>10} {'error':>8} {'ratio':>6}")
    rows = []
    for case in read("market.jsonl"):
        jobs, middle = jobs_of(case), len(case["spots"]) // 2
        mine = ours(jobs, "book")
        (price,), seconds = peer.timed([jobs[middle] | {"model": case["model"] | {"type": "heston"}}], peer.yardstick)
        error, megabytes = worst_error(mine.values, case["references"]), mine.peak_megabytes or 0
        theirs = f"{abs(price - case['references'][middle]):8.1e}" if case["model"]["type"] == "heston" else ""
        rows.append((seconds / mine.seconds[0], mine.seconds[0], error, megabytes))
        print(
            f"{case['name']:16} {1e3 * mine.seconds[0]:7.2f} ms {error:8.1e} {1e3 * seconds:7.0f} ms {theirs:8}"
            f" {rows[-1][0]:6.0f} {megabytes:5.0f} MB"
        )
    ratios, times, errors, memories = (sorted(column) for column in zip(*rows, strict=True))
    for name, share in (("median", 0.5), ("90th percentile", 0.9), ("worst", 1.0)):
        rank = min(int(share * len(rows)), len(rows) - 1)
        print(f"The {name} chain: {1e3 * times[rank]:.2f} ms, a ratio of {ratios[-1 - rank]:.0f}")
    print(f"The worst error is {errors[-1]:.1e}, and the most memory {memories[-1]:.0f} MB")


def integral() -> None:
    """The same chains by the integral equation, which has no peer."""
    print("Chains of 25 American prices to 3e-3 by integral")
    times = []
    for case in read("market.jsonl"):
        mine = ours([job | {"method": "integral"} for job in jobs_of(case, 3e-3)], "book")
        error = worst_error(mine.values, case["references"])
        times.append(mine.seconds[0])
        print(f"{case['name']:16} {times[-1]:7.2f} s {error:8.1e} {mine.peak_megabytes or 0:5.0f} MB")
    times.sort()
    print(
        f"The median chain takes {median(times):.2f} s, the third slowest {times[-3]:.2f} s, and the slowest {times[-1]:.0f} s"
    )


def chain() -> None:
    """100 strikes with delta and gamma, in units of the one price at the money."""
    print("A chain of 100 strikes with delta and gamma, to 1e-3")
    for case in (case for case in SETS if case["model"]["type"] == "heston"):
        job, spots = jobs_of(case)[2], case["spots"]
        strikes = (1e4 / (spots[0] + (spots[-1] - spots[0]) * step / 99) for step in range(100))
        jobs = [job | {"contract": job["contract"] | {"strike": k}, "outputs": ["delta_gamma"]} for k in strikes]
        (one,), (whole,) = ours([job]).seconds, ours(jobs, "book").seconds
        print(f"{case['name']:16} {1e3 * whole:7.2f} ms {whole / one:6.1f} prices")


def matched() -> None:
    """The quickest grid found on which QuantLib meets 1e-3 at the money, or the limit if none does within it."""
    limit = 10.0
    sizes = itertools.product((25, 50, 100, 200, 400, 800, 1600, 3200), (50, 100, 200, 400, 800), (10, 20, 40, 80))
    grids = sorted(sizes, key=lambda size: size[0] * size[1] * size[2])
    grids = [(steps, spots, lines) for steps, spots, lines in grids if 2 * lines <= spots <= 10 * lines]
    grids = [(steps, spots, lines) for steps, spots, lines in grids if spots <= 2 * steps <= 8 * spots]
    print(f"At matched accuracy: one price at the money to 1e-3, with a limit of {limit:.0f} s")
    ratios = []
    for case in SETS:
        job, reference = jobs_of(case)[2], case["references"][2]
        for size in grids:
            (price,), seconds = peer.timed([job], partial(peer.grid, size=size))
            if abs(price - reference) <= 1e-3 or seconds > limit:
                break
        (mine,) = ours([job]).seconds
        ratios.append(min(seconds, limit) / mine)
        print(
            f"{case['name']:16} {1e3 * mine:7.2f} ms {size!s:16} {1e3 * seconds:7.0f} ms {price - reference:8.1e}"
            f" {ratios[-1]:6.0f} times"
        )
    print(f"Geometric mean of the ratios: {geometric_mean(ratios):.0f}")
