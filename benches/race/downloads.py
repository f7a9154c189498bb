"""Made-up option chains, from a vendor's file to a fit with Greeks. QuantLib has no such job."""

import json
import math
import random
import tempfile
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from peer import Job
from timing import prices_of, through_the_command

TODAY = date(2027, 1, 4)
RATE = 0.041


@dataclass
class Listed:
    """The Americans on one asset, and the model that prices them."""

    spot: float
    model: Job
    days: tuple[int, ...]
    strikes: int
    dividend_yield: float = 0.0
    dividends: dict[int, float] = field(default_factory=dict)

    def jobs(self) -> list[Job]:
        """The strikes of each expiry run from three deviations below the spot to two above."""
        dividends = [{"time": day / 365, "amount": amount} for day, amount in self.dividends.items()]
        market = {"spot": self.spot, "rate": RATE, "dividend_yield": self.dividend_yield, "dividends": dividends}
        return [
            {
                "market": market,
                "model": self.model,
                "contract": {"payoff": payoff, "strike": strike, "expiry": days / 365, "exercise": "american"},
                "tolerance": 2e-5 * strike,
            }
            for days in self.days
            for deviations in np.linspace(-3, 2, self.strikes)
            for strike in [round(self.spot * math.exp(deviations * math.sqrt(self.model["theta"] * days / 365)), 2)]
            for payoff in ("call", "put")
        ]

    def as_csv(self) -> str:
        """Quotes in cents around the model's prices, of which one in a hundred is stale."""
        jobs, draw = self.jobs(), random.Random(1)
        rows = ["expiration,type,strike,bid,ask\n"]
        for job, price in zip(jobs, prices_of(jobs), strict=True):
            contract, half_spread = job["contract"], 0.01 + 0.004 * price
            mid = price * (1.3 if draw.random() < 0.01 else 1) + draw.uniform(-0.5, 0.5) * half_spread
            bid, ask = max(0, math.floor(100 * (mid - half_spread))) / 100, math.ceil(100 * (mid + half_spread)) / 100
            expiry = TODAY + timedelta(round(365 * contract["expiry"]))
            rows.append(f"{expiry},{contract['payoff']},{contract['strike']},{bid},{ask}\n")
        return "".join(rows)

    def flags(self) -> list[str]:
        dividends = [f"--dividend={TODAY + timedelta(day)}:{amount}" for day, amount in self.dividends.items()]
        return [f"--spot={self.spot}", f"--rate={RATE}", f"--date={TODAY}", *dividends]


FUND = Listed(
    spot=658.0,
    model={"type": "bates", "v0": 0.014, "kappa": 4.0, "theta": 0.03, "xi": 0.9, "rho": -0.72}
    | {"jumps": [{"type": "lognormal", "intensity": 0.15, "mean": -0.15, "std_dev": 0.15}]},
    days=(4, 5, 6, 7, 8, 11, 18, 25, 32, 39, 46, 60, 74, 86, 109, 137, 165, 256, 347, 375),
    strikes=93,
    dividend_yield=0.011,
)
SHARE = Listed(
    spot=240.0,
    model={"type": "heston", "v0": 0.055, "kappa": 3.5, "theta": 0.08, "xi": 1.1, "rho": -0.55},
    days=(4, 11, 18, 25, 32, 46, 74, 102, 137, 165, 228, 256, 347, 375, 529, 711, 780),
    strikes=50,
    dividends={35 + 91 * quarter: 0.26 for quarter in range(9)},
)
CHAINS = (
    ("a fund with a yield", FUND, ("heston", "bates")),
    ("ten times its strikes", replace(FUND, strikes=930), ("heston",)),
    ("nine small dividends", SHARE, ("heston",)),
    ("nine large dividends", replace(SHARE, dividends=dict.fromkeys(SHARE.dividends, 1.05)), ("heston",)),
)


def downloads() -> None:
    """`stopline chain --model`, from file to file. Each time is the best of three."""
    print("A chain to a fit with Greeks: its quotes, the time, the memory, and the share fitted within the spread")
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "chain.csv"), Path(folder, "analysis.json")
        for title, listed, models in CHAINS:
            source.write_text(listed.as_csv(), encoding="utf-8")
            for model in models:
                arguments = ["chain", str(source), *listed.flags(), f"--model={model}", f"--output={output}"]
                seconds, peak = min(through_the_command(*arguments) for _ in range(3))
                result = json.loads(output.read_text("utf-8"))
                print(
                    f"{title:24} {model:7} {len(result['quotes']):6} {seconds:6.2f} s {peak:4.0f} MB"
                    f" {result['within_spread']:6.1%}"
                )
