"""American options under Heston and Bates.

The references in american.jsonl come from a separate finite-difference program on far finer grids.
"""

import itertools
import json
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import peer
from peer import Job
from timing import ours, worst_error

SETS = [json.loads(line) for line in Path(__file__).with_name("american.jsonl").read_text("utf-8").splitlines()]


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
        if case["name"] == "book-7.5":
            (table,) = ours(jobs_of(case, 1e-4), "book").seconds
            print(f"  all five to 1e-4 {1e3 * table:5.2f} ms, {seconds / len(jobs) / table:.0f} times one price")
    for model, pairs in ratios.items():
        mean, middle = (geometric_mean(column) for column in zip(*pairs, strict=True))
        print(f"Geometric mean of the ratios under {model}: {mean:.0f}, and {middle:.0f} at the middle spot")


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
