"""A table's file: which of its figures were computed for this project, and by which program."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, inf, log10, nan
from pathlib import Path

from .parts.job import Job

FIGURE_COLUMNS = ("published", "published_within", "reference", "reference_within")


@dataclass(frozen=True)
class Row:
    line: int
    job: Job
    stored: str
    within: float

    def gap(self, remade: float) -> float:
        """NaN if the figure is still blank."""
        return abs(remade - float(self.stored or nan))

    def formatted(self, remade: float) -> str:
        """To the stored figure's decimals, or if those are too few to hold it, to a tenth of the uncertainty."""
        if self.stored:
            as_before = f"{remade:.{max(-int(Decimal(self.stored).as_tuple().exponent), 0)}f}"
            if abs(float(as_before) - remade) <= self.within / 2:
                return as_before
        return f"{remade:.{max(ceil(1 - log10(self.within)), 0)}f}" if self.within else repr(remade)


class Table:
    """The format is that of validation/src/table.rs, with each row on one line."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.stem
        self._lines = path.read_text("utf-8").splitlines()
        self.notes = {note[1]: note[2] for line in self._lines if (note := re.fullmatch(r"# (\w+): (.*)", line))}
        records = {number: text for number, text in enumerate(self._lines, 1) if text and not text.startswith("#")}
        if len(records) < 2:
            raise ValueError("it has no rows")
        self._cells = dict(zip(records, csv.reader(records.values()), strict=True))
        self._columns = self._cells.pop(min(records))
        self.column = "reference" if "reference" in self._columns else "published"
        # A program may also confirm a source's own figures, but those are never rewritten.
        is_recomputed = self.name.startswith("recomputed-") or "computed for this project" in self.notes.get(
            "published", ""
        )
        self.is_ours = self.column == "reference" or is_recomputed

    def program(self) -> str | None:
        """The program that the column's header line names."""
        note = self.notes.get(self.column, "")
        if named := re.search(r"references/programs/(\w+)\.py", note):
            return named[1]
        if self.is_ours:
            raise ValueError(f"its line `# {self.column}: ...` must name a program, as references/programs/NAME.py")
        return None

    def rows(self) -> list[Row]:
        return [self._row(line) for line in self._cells]

    def _row(self, line: int) -> Row:
        if len(self._cells[line]) != len(self._columns):
            raise ValueError(f"line {line} has {len(self._cells[line])} cells for {len(self._columns)} columns")
        cells = dict(zip(self._columns, self._cells[line], strict=True))
        try:
            stored, within = cells[self.column], float(cells[f"{self.column}_within"])
            if abs(float(stored or 0)) < inf and 0 <= within < inf:
                job = Job({key: text for key, text in cells.items() if key not in FIGURE_COLUMNS})
                return Row(line, job, stored, within)
        except (KeyError, ValueError):
            pass
        raise ValueError(f"line {line}: {self.column} must be a number or blank, and {self.column}_within at least 0")

    def write(self, figures: dict[int, str]) -> None:
        """Replaces the column's figure on each of those lines."""
        for line, figure in figures.items():
            self._cells[line][self._columns.index(self.column)] = figure
            self._lines[line - 1] = ",".join(_quoted(cell) for cell in self._cells[line])
        self.path.write_text("\n".join(self._lines) + "\n", "utf-8")


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell
