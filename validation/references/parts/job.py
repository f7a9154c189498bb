"""The inputs of one row, by the column names of docs/job-format.md."""

import json
from collections.abc import Mapping
from typing import Any


class Job:
    """It notes which cells are read, so that a program cannot pass over a column that it does not know."""

    def __init__(self, cells: Mapping[str, str]) -> None:
        self._cells = {column: text for column, text in cells.items() if text}
        self.unread = set(self._cells)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def __getitem__(self, column: str) -> Any:
        """The cell as JSON, or failing that as text."""
        if column not in self:
            raise ValueError(f"{column} is missing")
        self.unread.discard(column)
        try:
            return json.loads(self._cells[column])
        except json.JSONDecodeError:
            return self._cells[column]

    def get(self, column: str, default: Any) -> Any:
        return self[column] if column in self._cells else default

    def one_of(self, column: str, *allowed: str, default: str | None = None) -> str:
        value = self[column] if default is None else self.get(column, default)
        if value not in allowed:
            raise ValueError(f"{column} is {value}, but must be {' or '.join(allowed)}")
        return str(value)

    def side(self) -> int:
        """1 for a call and -1 for a put."""
        return 1 if self.one_of("payoff", "call", "put") == "call" else -1

    def require_european(self) -> None:
        self.one_of("exercise", "european", default="european")

    def count_of_dates(self) -> int:
        """How many dates a barrier is watched on, or a Bermudan has. They must divide the life evenly."""
        if "barrier_watched" in self:
            dates = [float(date) for date in str(self["barrier_watched"]).split()]
        elif isinstance(self["exercise"], dict):
            dates = self["exercise"]["bermudan"]
        else:
            raise ValueError("exercise must be bermudan")
        if any(abs(date - self["expiry"] * n / len(dates)) > 1e-14 for n, date in enumerate(dates, 1)):
            raise ValueError("the dates must be evenly spaced, and end at expiry")
        return len(dates)
