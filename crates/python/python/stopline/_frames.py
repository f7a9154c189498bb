"""DataFrames to the engine's CSV, and back."""

from __future__ import annotations

import csv
import io
import json
from typing import TYPE_CHECKING

from . import _native
from ._arrays import GREEKS
from ._errors import exception
from ._text import Errors, as_cell, run, should_raise, thread_count

if TYPE_CHECKING:
    import pandas as pd

TEXT_COLUMNS = ("method", "error_kind", "error_message")
BOOLEAN_COLUMNS = ("approximation", "doubtful")
# Each cell of these holds a list or a dict.
NESTED_COLUMNS = ("gammas", "cross_gammas", "vegas", "greek_estimates", "sensitivities", "sensitivity_estimates")
# A frame's own column of one of these names keeps it. The first two are also parameters of a variance.
NAMESAKES = ("theta", "rho", "yield_rho", *(f"{name}_estimate" for name in GREEKS), *NESTED_COLUMNS)
# The last column of the results. It repeats `method`, which is also an input, so that a change to that one shows.
RAN = "method_ran"


def is_frame(jobs: object) -> bool:
    return hasattr(jobs, "columns")


def as_csv(frame: pd.DataFrame) -> str:
    """The first column, of row numbers, keeps an empty row from being skipped."""
    import pandas as pd

    def cells(column: pd.Series) -> pd.Series:
        # Lists and dicts are objects, or else in a column that Arrow backs.
        is_nested = column.dtype == object or (isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "O")
        return pd.Series([as_cell(cell) for cell in column.tolist()], dtype=object) if is_nested else column

    numbered = frame.reset_index(drop=True)
    columns = {place: cells(numbered.iloc[:, place]) for place in range(frame.shape[1])}
    flat = pd.DataFrame(columns, index=numbered.index).set_axis(frame.columns, axis=1)
    # Left to itself, the writer does not quote a lone carriage return.
    text: str = flat.to_csv(index_label="#", quoting=csv.QUOTE_ALL)
    return text


def result_columns(command: str) -> list[str]:
    """The columns that `command` adds to a frame, under the engine's names."""
    text, _, _ = _native.run(command, "", (True, True), 1)
    names = text.strip().split(",")[1:]
    # For a spreadsheet, implied volatilities come with terms that a frame has already.
    return names if command == "price" else names[: names.index("error_message") + 1]


def unpriced(frame: pd.DataFrame) -> pd.DataFrame:
    """The jobs of a frame that was priced before, with any changes made since. Any other frame is returned as it is."""
    names = list(frame.columns)
    if names.count(RAN) != 1 or names.count("method") != 1:
        return frame
    results = {*result_columns("price"), RAN, *(f"greek_{name}" for name in NAMESAKES)}
    # Only its place among the results tells the Greek rho from the correlation.
    first = min(place for place, name in enumerate(names) if name in results - set(NAMESAKES))
    is_result = [
        name in results and (name not in NAMESAKES or first < names.index(name) < names.index(RAN)) for name in names
    ]
    jobs = frame.loc[:, [not one for one in is_result]]
    jobs = jobs.rename(columns={f"input_{name}": name for name in results - {RAN}})
    is_changed = (frame["method"].astype(object).fillna("") != frame[RAN].astype(object).fillna("")).to_numpy()
    if is_changed.any():
        jobs = jobs.assign(method=frame["method"].astype(object).where(is_changed, jobs.get("method")).to_numpy())
    return jobs


def on_frame(
    command: str, frame: pd.DataFrame, threads: int | None, errors: Errors, *, every_column: bool = False
) -> pd.DataFrame:
    """The frame with the results' columns added, in place of any earlier prices.

    Beside a column of its name, one of the `NAMESAKES` takes the prefix `greek_`. In any other clash the frame's own
    column takes the prefix `input_`.
    """
    import pandas as pd

    raises, header = should_raise(errors), result_columns(command)
    frame = unpriced(frame) if command == "price" else frame
    text, _ = run(command, as_csv(frame), (True, True), threads)
    types = {
        name: "string" if name in TEXT_COLUMNS else "boolean" if name in BOOLEAN_COLUMNS else "float64"
        for name in header
    } | {name: "object" for name in NESTED_COLUMNS if name in header}
    # Numbers are read as text, since some versions of pandas parse them a bit short.
    as_text = {name: object if kind == "float64" else kind for name, kind in types.items()}
    places = range(1, len(header) + 1)
    results = pd.read_csv(io.StringIO(text), header=0, names=header, usecols=places, dtype=as_text).astype(types)
    for name in set(NESTED_COLUMNS) & set(header):
        results[name] = results[name].map(json.loads, na_action="ignore").astype(object)
    results.index = frame.index
    if raises and results["error_kind"].notna().any():
        index = int(results["error_kind"].notna().to_numpy().argmax())
        # Only JSON has the error's fields.
        line, _, _ = _native.run(command, as_csv(frame.iloc[[index]]), (True, False), thread_count(threads))
        raise exception(json.loads(line)["error"], index)
    always = header[: header.index("error_message") + 1]
    results = results[[name for name in header if every_column or name in always or results[name].notna().any()]]
    results = results.rename(columns={name: f"greek_{name}" for name in NAMESAKES if name in frame.columns})
    if command == "price":
        results = results.assign(**{RAN: results["method"]})
    return pd.concat([frame.rename(columns={name: f"input_{name}" for name in results.columns}), results], axis=1)
