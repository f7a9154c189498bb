"""stopline's side of the race."""

import contextlib
import json
import os
import subprocess
import time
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


def prices_of(jobs: list[Job]) -> list[float]:
    """The prices alone, with no stopwatch."""
    command = [str(BINARIES / "stopline"), "price", "-"]
    done = subprocess.run(command, input=as_lines(jobs), stdout=subprocess.PIPE, text=True, check=True)
    return [json.loads(line)["price"] for line in done.stdout.splitlines()]


def through_the_command(*arguments: str) -> tuple[float, float]:
    """The seconds and peak megabytes of `stopline` on one thread."""
    start, peak = time.perf_counter(), 0.0
    command = [str(BINARIES / "stopline"), *arguments, "--threads", "1"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError, IndexError):
                peak = float(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
            time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed")
    return time.perf_counter() - start, peak


def worst_error(prices: list[float], references: list[float]) -> float:
    return max(abs(price - reference) for price, reference in zip(prices, references, strict=True))
