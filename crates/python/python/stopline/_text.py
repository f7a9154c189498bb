"""Dicts and DataFrames to the engine's text, and back."""

from __future__ import annotations

import io
import json
import math
import operator
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import exception, invalid

if TYPE_CHECKING:
    import pandas as pd

Job = Mapping[str, Any]
Result = dict[str, Any]
Errors = Literal["keep", "raise"]

TEXT_COLUMNS = ("method", "error_kind", "error_message")
BOOLEAN_COLUMNS = ("approximation", "doubtful")
# These Greeks share their names with parameters of a variance.
NAMESAKES = ("theta", "rho")


class Plotted(dict[str, Any]):
    """A result with its picture as `svg`, which a notebook shows."""

    svg: str | None = None

    def _repr_svg_(self) -> str | None:
        return self.svg


def thread_count(threads: int | None) -> int:
    if threads is not None and not 1 <= operator.index(threads) <= 1024:
        raise invalid("threads", threads, "lie in [1, 1024]")
    return threads or 0


def should_raise(errors: Errors) -> bool:
    if errors not in ("keep", "raise"):
        raise ValueError(f"errors is {errors!r}, but must be 'keep' or 'raise'")
    return errors == "raise"


def plain(value: Any) -> Any:
    """What JSON can hold. Anything else becomes text, which the engine refuses under the name of its field."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    is_number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_number or value is None else str(value)


def as_json(value: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return json.dumps(plain(value))


def as_cell(value: Any) -> Any:
    return as_json(value) if isinstance(value, Mapping | list | tuple) or getattr(value, "ndim", 0) > 0 else value


def as_lines(jobs: Iterable[Job]) -> str:
    return "".join(as_json(job) + "\n" for job in jobs)


def as_csv(frame: pd.DataFrame) -> str:
    """The first column, of row numbers, keeps an empty row from being skipped."""
    nested = {name: frame[name].map(as_cell) for name in frame.columns if frame[name].dtype == object}
    numbered = frame.copy()
    for name, cells in nested.items():
        numbered[name] = cells
    text: str = numbered.reset_index(drop=True).to_csv(index_label="#")
    return text


def is_frame(jobs: object) -> bool:
    return hasattr(jobs, "columns")


def on_dicts(command: str, jobs: Iterable[Job], threads: int | None, errors: Errors) -> tuple[list[Result], str | None]:
    raises = should_raise(errors)
    text, svg = _native.run(command, as_lines(jobs), (False, False), thread_count(threads))
    results = [json.loads(line) for line in text.split("\n") if line]
    for index, result in enumerate(results):
        if raises and "error" in result:
            raise exception(result["error"], index)
    return results, svg


def on_frame(
    command: str, frame: pd.DataFrame, threads: int | None, errors: Errors, *, every_column: bool = False
) -> pd.DataFrame:
    """The frame with the results' columns added.

    Beside a parameter of its name, a Greek takes the prefix `greek_`. In any other clash the frame's own column takes
    the prefix `input_`.
    """
    import pandas as pd

    raises = should_raise(errors)
    text, _ = _native.run(command, as_csv(frame), (True, True), thread_count(threads))
    header = text.partition("\n")[0].partition(",#")[0].split(",")[1:]
    types = {
        name: "string" if name in TEXT_COLUMNS else "boolean" if name in BOOLEAN_COLUMNS else "float64"
        for name in header
    }
    # Numbers are read as text, since some versions of pandas parse them a bit short.
    as_text = {name: object if kind == "float64" else kind for name, kind in types.items()}
    results = pd.read_csv(io.StringIO(text), usecols=range(1, len(header) + 1), dtype=as_text).astype(types)
    results.index = frame.index
    if raises and results["error_kind"].notna().any():
        index = int(results["error_kind"].notna().to_numpy().argmax())
        # Only JSON has the error's fields.
        line, _ = _native.run(command, as_csv(frame.iloc[[index]]), (True, False), thread_count(threads))
        raise exception(json.loads(line)["error"], index)
    results = results.rename(columns={name: f"greek_{name}" for name in NAMESAKES if name in frame.columns})
    header = list(results.columns)
    always = header[: header.index("error_message") + 1]
    results = results[[name for name in header if every_column or name in always or results[name].notna().any()]]
    return pd.concat([frame.rename(columns={name: f"input_{name}" for name in results.columns}), results], axis=1)
