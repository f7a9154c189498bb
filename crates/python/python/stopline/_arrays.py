"""The keyword form: one job, with arrays in place of some of its numbers."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import exception, invalid
from ._text import Errors, as_cell, should_raise, thread_count

Array = NDArray[np.float64]

# Each column of a model of one asset, with a value that is valid in any job if it holds a number.
MODEL_COLUMNS = dict(_native.model_columns())
# Keys whose own value is a list or a dict.
NESTED = (
    *(key for key, stand_in in MODEL_COLUMNS.items() if stand_in is None),
    *("dividends", "outputs", "exercise", "method", "barriers", "barrier_watched"),
    *("spots", "strikes", "vols", "weights", "dividend_yields", "correlation", "correlation_mixture"),
    *("loadings", "variance_correlations"),
)
# For these, a list or a tuple of pairs is a curve, and anything else is broadcast.
CURVES = ("rate", "dividend_yield")
# Barriers that are in order with any other.
LEVELS = {"barrier_lower": 1e-15, "barrier_upper": 1e15}


@dataclass(frozen=True, eq=False)
class Prices:
    """Arrays of the broadcast shape. A Greek that `outputs` did not ask for is NaN, and so is a job that failed."""

    price: Array
    error_estimate: Array
    delta: Array
    gamma: Array
    theta: Array
    vega: Array
    rho: Array
    yield_rho: Array = field(default_factory=lambda: np.array(np.nan))
    # Each of these is by name, and is empty unless `outputs` asks for it.
    greek_estimates: dict[str, Array] = field(default_factory=dict)
    sensitivities: dict[str, Array] = field(default_factory=dict)
    sensitivity_estimates: dict[str, Array] = field(default_factory=dict)


def is_array(key: str, value: Any) -> bool:
    return (
        key not in NESTED
        and np.ndim(value) > 0
        and not (key in CURVES and isinstance(value, list | tuple) and np.ndim(value) == 2)
    )


def numbers(key: str, value: Any) -> Array:
    array = np.asarray(value)
    # NumPy would turn days or dates into plain numbers.
    if array.dtype.kind in "iufO":
        with contextlib.suppress(TypeError, ValueError):
            return array.astype(np.float64, copy=False)
    raise invalid(key, f"an array of {array.dtype}", "hold real numbers, with time in years")


def template(keywords: dict[str, Any], arrays: dict[str, Array]) -> _native.Columns:
    """The job with a number in place of each array. The engine checks every entry, so any valid numbers will do."""
    stand_ins = {key: 0.5 if MODEL_COLUMNS.get(key) is None else MODEL_COLUMNS[key] for key in arrays}
    stand_ins |= {key: level for key, level in LEVELS.items() if key in arrays}
    if "expiry" in arrays:
        exercise = keywords.get("exercise")
        dates = exercise.get("bermudan", ()) if isinstance(exercise, Mapping) else ()
        # An expiry after a Bermudan's last date would become one more of its dates.
        stand_ins["expiry"] = max(dates) if len(dates) else 100
    return 1, [(key, [as_cell(value)]) for key, value in (keywords | stand_ins).items()]


def price_arrays(keywords: dict[str, Any], threads: int | None, errors: Errors) -> Prices:
    raises = should_raise(errors)
    arrays = {key: numbers(key, value) for key, value in keywords.items() if is_array(key, value)}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    flat = [(key, np.ascontiguousarray(np.broadcast_to(array, shape)).ravel()) for key, array in arrays.items()]
    job, count = template(keywords, arrays), int(np.prod(shape))
    buffer, names, failure = _native.price_arrays(job, flat, count, thread_count(threads))
    if failure and (raises or not buffer):
        raise exception(json.loads(failure[1]), failure[0] if buffer and shape else None)
    found: dict[str, Any] = {
        own.name: np.full(shape, np.nan)[()] for own in fields(Prices) if own.type == "Array" and own.name not in names
    }
    for name, array in zip(names, np.moveaxis(np.frombuffer(buffer).reshape(*shape, len(names)), -1, 0), strict=True):
        group, _, key = name.rpartition("/")
        (found.setdefault(group, {}) if group else found)[key] = array
    return Prices(**found)
