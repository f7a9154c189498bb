"""Remakes the figures in validation/tables that were computed for this project, and compares them with those stored.

The exit status is 0 if every gap is within its row's uncertainty, 1 if one is not or a table cannot be remade, and 2
for bad usage.
"""

import argparse
import csv
import sys
from difflib import get_close_matches
from importlib import import_module
from math import isfinite
from pathlib import Path
from time import perf_counter

from .table import Row, Table

HERE = Path(__file__).parent
TABLES = HERE.parent / "tables"


def table_path(argument: str) -> Path:
    for path in (TABLES / f"{argument}.csv", TABLES / argument, Path(argument)):
        if path.is_file():
            return path
    near = get_close_matches(argument, [path.stem for path in TABLES.glob("*.csv")], n=1)
    hint = f"; did you mean {near[0]}?" if near else ""
    raise argparse.ArgumentTypeError(f"`{argument}` is neither a file nor a name in validation/tables{hint}")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="validation/references/run", description=__doc__)
    parser.add_argument("tables", nargs="*", type=table_path, metavar="TABLE", help="a name or a file; default: all")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--sample", action="store_true", help="only the first, middle and last row of each table")
    mode.add_argument("--write", action="store_true", help="store the remade figures, whatever their gaps")
    mode.add_argument("--finer", action="store_true", help="price Americans on finer grids, to test their uncertainty")
    return parser.parse_args()


def remade(program: str, row: Row, *, finer: bool) -> float:
    if not (HERE / "programs" / f"{program}.py").is_file():
        raise ValueError(f"there is no program references/programs/{program}.py")
    module = import_module(f".programs.{program}", __package__)
    price = getattr(module, "finer_price", module.price) if finer else module.price
    try:
        figure = float(price(row.job))
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"line {row.line}: {program} cannot price it: {error}") from error
    if row.job.unread:
        raise ValueError(f"line {row.line}: {program} takes no account of {', '.join(sorted(row.job.unread))}")
    if not isfinite(figure):
        raise ValueError(f"line {row.line}: {program} gives {figure}")
    return figure


def remake(table: Table, program: str, *, sample: bool, write: bool, finer: bool) -> list[bool]:
    """Prints each row, and says whether its stored figure now holds."""
    rows = table.rows()
    if sample:
        rows = [rows[index] for index in sorted({0, len(rows) // 2, len(rows) - 1})]
    print(f"{table.name}: {table.column}, by {program}")
    print(f"{'line':>6} {'stored':>20} {'remade':>20} {'gap':>9} {'within':>9}")
    holds, figures = [], {}
    for row in rows:
        figure = remade(program, row, finer=finer)
        holds.append(row.gap(figure) <= row.within)
        figures[row.line] = row.formatted(figure)
        verdict = "" if holds[-1] else "  DIFFERS" if row.stored else "  BLANK"
        print(f"{row.line:6} {row.stored:>20} {figure:20.15g} {row.gap(figure):9.1e} {row.within:9.1e}{verdict}")
    if write and not table.is_ours:
        print("Not written: these figures are the source's own.")
    if not (write and table.is_ours):
        return holds
    table.write(figures)
    reminder = " The Rust tests will say if its line `# errata:` must change." if table.column == "reference" else ""
    print(f"Written.{reminder}")
    return [True] * len(rows)


def main() -> int:
    options, start = arguments(), perf_counter()
    tables, rows, failures = 0, 0, []
    for path in options.tables or sorted(TABLES.glob("*.csv")):
        try:
            table = Table(path)
            if program := table.program():
                holds = remake(table, program, sample=options.sample, write=options.write, finer=options.finer)
                tables, rows = tables + 1, rows + len(holds)
                if not all(holds):
                    raise ValueError(f"{holds.count(False)} of {len(holds)} figures are outside their uncertainty")
            elif options.tables:
                raise ValueError("its figures are all its source's own, so there is nothing to remake")
        except (OSError, ValueError, csv.Error) as error:
            failures.append(f"{path.stem}: {error}")
    print(f"Tables remade: {tables}. Rows: {rows}. Seconds: {perf_counter() - start:.0f}.")
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if failures or not rows else 0


if __name__ == "__main__":
    sys.exit(main())
