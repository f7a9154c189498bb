"""stopline's side of the race."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from peer import Job

BINARIES = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target")) / "release"


@dataclass
class Timing:
    values: list[float]
    seconds: list[float]
    peak_megabytes: float | None


def as_lines(jobs: list[Job]) -> str:
    return "".join(json.dumps(job) + "\n" for job in jobs)


def ours(jobs: list[Job], task: str = "each", threads: int = 1) -> Timing:
    command = [str(BINARIES / "stopline-timer"), task, str(threads)]
    done = subprocess.run(command, input=as_lines(jobs), stdout=subprocess.PIPE, text=True, check=True)
    return Timing(**json.loads(done.stdout))


def worst_error(prices: list[float], references: list[float]) -> float:
    return max(abs(price - reference) for price, reference in zip(prices, references, strict=True))
