"""Dicts to the engine's text, and back."""

from __future__ import annotations

import json
import math
import operator
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _native
from ._errors import exception, invalid, warn

Job = Mapping[str, Any]
Result = dict[str, Any]
Errors = Literal["keep", "raise"]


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


def as_cell(value: Any) -> str:
    """The text of a cell. A list or a dict is JSON."""
    if isinstance(value, Mapping | list | tuple) or getattr(value, "ndim", 0) > 0:
        return as_json(value)
    # A member of an enum of texts is its own text, which `str` would not give.
    return "" if value is None else value if isinstance(value, str) else str(value)


def as_lines(jobs: Iterable[Job]) -> str:
    return "".join(as_json(job) + "\n" for job in jobs)


def run(
    command: str, jobs: str | _native.Columns, threads: int | None, model: str = "", saved: str | None = None
) -> tuple[str, str | None]:
    """The engine's results as JSON Lines, and its plot if it drew one. What it warns of goes to `warnings`."""
    results, svg, messages = _native.run(command, model, jobs, thread_count(threads), saved)
    for message in messages:
        warn(message)
    return results, svg


def on_dicts(
    command: str, jobs: Iterable[Job], threads: int | None, errors: Errors, saved: str | None = None
) -> tuple[list[Result], str | None]:
    raises = should_raise(errors)
    text, svg = run(command, as_lines(jobs), threads, saved=saved)
    results = [json.loads(line) for line in text.split("\n") if line]
    for index, result in enumerate(results):
        if raises and "error" in result:
            raise exception(result["error"], index)
    return results, svg
