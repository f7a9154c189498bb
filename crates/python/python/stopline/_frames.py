"""DataFrames to the engine's columns, and back."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import exception, warn
from ._text import Errors, as_cell, should_raise, thread_count

if TYPE_CHECKING:
    import pandas as pd

# The columns of a price, with no rows.
PRICE_COLUMNS = _native.run_to_columns("price", None, 1)[0]
# A frame's own column of one of these names keeps it.
NAMESAKES = tuple(column["name"] for column in PRICE_COLUMNS if column["gives_way"])
# The last column of the results. It repeats `method`, which is also an input, so that a change to that one shows.
RAN = "method_ran"


def is_frame(jobs: object) -> bool:
    return hasattr(jobs, "columns")


def as_columns(frame: pd.DataFrame) -> _native.Columns:
    import pandas as pd

    return len(frame), [("" if pd.isna(name) is True else str(name), cells(column)) for name, column in frame.items()]


def cells(column: pd.Series) -> NDArray[np.float64] | list[str]:
    """Numbers where a double holds them as they were meant. Anything else is text, as in a CSV file."""
    column = column.sparse.to_dense() if hasattr(column, "sparse") else column
    kind, is_missing = column.dtype.kind, column.isna().to_numpy(bool)
    if kind == "f":
        floats = column.to_numpy(f"f{column.dtype.itemsize}", na_value=np.nan)
        # A single-precision 0.2 means 0.2, and not the double nearest to it. A NaN that is not missing is a bad number.
        if floats.itemsize == 8 and np.array_equal(np.isnan(floats), is_missing):
            return np.ascontiguousarray(floats)
        values = list(floats)
    elif kind in "iu" and column.dropna().abs().lt(2**53).all():
        return np.ascontiguousarray(column.to_numpy(np.float64, na_value=np.nan))
    else:
        values = (column.astype(str) if kind == "M" else column).tolist()
    return ["" if missing else as_cell(value) for value, missing in zip(values, is_missing, strict=True)]


def as_series(column: _native.ResultColumn) -> pd.Series:
    import pandas as pd

    if column["kind"] == "text":
        return pd.Series(column["texts"], dtype="string")
    if column["kind"] == "json":
        return pd.Series([np.nan if text is None else json.loads(text) for text in column["texts"]], dtype=object)
    numbers = pd.Series(np.frombuffer(column["numbers"]))
    return numbers.astype("boolean") if column["kind"] == "flag" else numbers


def unpriced(frame: pd.DataFrame) -> pd.DataFrame:
    """The jobs of a frame that was priced before, with any changes made since. Any other frame is returned as it is."""
    names = list(frame.columns)
    if names.count(RAN) != 1 or names.count("method") != 1:
        return frame
    results = {*(column["name"] for column in PRICE_COLUMNS), RAN, *(f"greek_{name}" for name in NAMESAKES)}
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
    command: str,
    frame: pd.DataFrame,
    threads: int | None,
    errors: Errors,
    saved: str | None = None,
    *,
    every_column: bool = False,
) -> pd.DataFrame:
    """The frame with the results' columns added, in place of any earlier prices.

    Beside a column of its name, one of the `NAMESAKES` takes the prefix `greek_`. In any other clash the frame's own
    column takes the prefix `input_`.
    """
    import pandas as pd

    raises = should_raise(errors)
    frame = unpriced(frame) if command == "price" else frame
    columns, failure, warnings = _native.run_to_columns(command, as_columns(frame), thread_count(threads), saved)
    for warning in warnings:
        warn(warning)
    if raises and failure:
        raise exception(json.loads(failure[1]), failure[0])
    series = {column["name"]: as_series(column) for column in columns}
    unused = [column["name"] for column in columns if column["is_optional"] and series[column["name"]].isna().all()]
    results = pd.DataFrame(series).drop(columns=[] if every_column else unused).set_axis(frame.index)
    results = results.rename(columns={name: f"greek_{name}" for name in NAMESAKES if name in frame.columns})
    if command == "price":
        results = results.assign(**{RAN: results["method"]})
    return pd.concat([frame.rename(columns={name: f"input_{name}" for name in results.columns}), results], axis=1)
