"""QuantLib at ever finer settings, for the validation report's page of time against accuracy.

For each job of the file that it can price, it prints a JSON array: the job's id, the engine, and the seconds and the
price at each setting.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import QuantLib as ql

import peer
from peer import Job

Engine = Callable[[Job], Any]

# A ladder stops after a price that takes this long, as stopline's do.
SLOW_SECONDS = 0.5
GRIDS = [(size, 2 * size, size // 2) for size in (12, 18, 25, 35, 50, 70, 100, 140, 200, 280, 400)]


def fixed_point(size: int, job: Job) -> Any:
    scheme = ql.QdFpLegendreScheme(2 * size + 1, size // 2 + 1, size, 4 * size + 1)
    return ql.QdFpAmericanEngine(peer.process(job), scheme)


def fourier(points: int, job: Job) -> Any:
    return ql.BatesEngine(peer.model(job), points)


def engines(job: Job) -> list[Engine]:
    """QuantLib's usual engine for `job`, from coarse to fine. There is none on two assets with these models."""
    contract = job["contract"]
    match job["model"]["type"], contract.get("exercise"), "barriers" in contract:
        case "black_scholes", "american", False:
            return [partial(fixed_point, size) for size in (3, 4, 6, 8, 12, 16, 24, 32, 48)]
        case "black_scholes", "european", True:
            return [peer.analytic_barrier]
        case "heston" | "bates", "american", False:
            return [partial(peer.grid, size=size) for size in GRIDS]
        case "heston", "european", True:
            return [peer.barrier_grid(size) for size in GRIDS]
        case "bates", "european", False:
            return [partial(fourier, points) for points in (8, 12, 16, 24, 32, 48, 64, 96, 144)]
    return []


def climb(job: Job, ladder: list[Engine]) -> list[tuple[float, float]]:
    points = []
    for engine in ladder:
        (price,), seconds = peer.timed([job], engine)
        # A quick price is timed again, now that the caches are warm.
        points.append((peer.timed([job], engine)[1] if seconds < 0.05 else seconds, price))
        if seconds > SLOW_SECONDS:
            break
    return points


if __name__ == "__main__":
    for job in map(json.loads, Path(sys.argv[1]).read_text("utf-8").splitlines()):
        if ladder := engines(job):
            name = f"QuantLib {peer.VERSION}, {type(ladder[0](job)).__name__}"
            print(json.dumps([job["id"], name, climb(job, ladder)]))
