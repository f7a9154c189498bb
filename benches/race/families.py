"""Two assets, and the grid methods that QuantLib lacks."""

import csv
import json
from pathlib import Path

import peer
from peer import Job
from timing import ours, worst_error

TABLES = Path(__file__).parents[2] / "validation" / "tables"


def max_call() -> None:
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
    reference, mine = 13.9018, ours([job])
    print("The Bermudan max call: the time and the error, against a reference good to 1e-4")
    print(f"{'stopline':24} {1e3 * mine.seconds[0]:7.0f} ms {mine.values[0] - reference:8.1e}", end=" ")
    print(f"{mine.peak_megabytes or 0:5.0f} MB")
    for points, steps in ((100, 54), (150, 90), (200, 108), (300, 162), (400, 216)):
        price, seconds = peer.two_asset_grid(job, points, steps)
        title = f"QuantLib {points}² by {steps}"
        print(f"{title:24} {1e3 * seconds:7.0f} ms {price - reference:8.1e} {seconds / mine.seconds[0]:5.0f} times")
        if abs(price - reference) < 1e-3:
            break


def barriers() -> None:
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
        exact, rough = ours(jobs).seconds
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


def grids() -> None:
    """The grid methods on the published tables. QuantLib has none of them, so the unit is one of our own prices."""
    bates, double_heston = "chiarella-kang-meyer-2015-table-7-5", "chiarella-ziveyi-2011-table-2"
    (unit,) = ours(table(bates, method="adi", tolerance=1e-3)[0][2:3]).seconds
    print(f"Whole tables by each grid method, and in units of one Bates price by adi to 1e-3 ({1e3 * unit:.1f} ms)")
    rows = [(bates, method, 2e-3) for method in ("adi", "psor", "splitting", "lines")]
    for name, method, tolerance in [*rows, (double_heston, "adi", 1e-3)]:
        jobs, references = table(name, method=method, tolerance=tolerance)
        mine = ours(jobs, "book")
        print(
            f"{name:36} {method:9} to {tolerance:.0e} {1e3 * mine.seconds[0]:6.0f} ms {mine.seconds[0] / unit:5.0f}"
            f" units  error {worst_error(mine.values, references):.1e} {mine.peak_megabytes or 0:5.0f} MB"
        )
