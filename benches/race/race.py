"""Races stopline against QuantLib, and prints the time and true error of both. Start it with `benches/race/run`."""

import argparse
import json
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import peer
from peer import Job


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


RACES: dict[str, Callable[[Path], None]] = {"american": american}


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
