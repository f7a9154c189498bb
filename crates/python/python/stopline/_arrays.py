"""The keyword form: one job, with arrays in place of some of its numbers."""

import contextlib
import csv
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import exception, invalid
from ._text import Errors, as_cell, should_raise, thread_count

Array = NDArray[np.float64]

# Keys whose own value is a list.
NESTED = (
    *("jumps", "factors", "dividends", "outputs", "exercise", "method"),
    *("spots", "strikes", "vols", "weights", "dividend_yields", "correlation", "correlation_mixture"),
    *("loadings", "variance_correlations"),
)
# For these, a list or a tuple of pairs is a curve, and anything else is broadcast.
CURVES = ("rate", "dividend_yield")
GREEKS = ("delta", "gamma", "theta", "vega", "rho", "yield_rho")
# Valid in almost any job, as 0.5 is for the other keys.
STAND_INS = {"expiry": 100, "jump_eta_up": 2, "jump_m": 2, "jump_alpha": 1e5, "jump_beta": -0.5, "jump_theta": -100}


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


def template(keywords: dict[str, Any]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([keywords.keys(), map(as_cell, keywords.values())])
    return text.getvalue()


def numbers(key: str, value: Any) -> Array:
    array = np.asarray(value)
    # NumPy would turn days or dates into plain numbers.
    if array.dtype.kind in "iufO":
        with contextlib.suppress(TypeError, ValueError):
            return array.astype(np.float64, copy=False)
    raise invalid(key, f"an array of {array.dtype}", "hold real numbers, with time in years")


def templates(keywords: dict[str, Any], arrays: dict[str, Array]) -> list[str]:
    """The job with numbers in place of its arrays. The engine checks each entry, so any valid ones will do."""
    typical = {key: STAND_INS.get(key, 0.5) for key in arrays}
    own = typical | {key: array.flat[0] for key, array in arrays.items() if array.size}
    exercise, dated = keywords.get("exercise"), {}
    # Any later expiry would become one more exercise date.
    if "expiry" in arrays and isinstance(exercise, Mapping) and len(dates := exercise.get("bermudan", ())):
        dated = {"expiry": max(dates)}
    return [template(keywords | stand_ins | dated) for stand_ins in (typical, own)]


def price_arrays(keywords: dict[str, Any], threads: int | None, errors: Errors) -> Prices:
    raises = should_raise(errors)
    outputs = str(keywords.get("outputs")).lower()
    if any(output in outputs for output in ("boundary", "split")):
        raise invalid(
            "outputs", keywords["outputs"], "hold only greeks, delta_gamma or sensitivities in the keyword form"
        )
    arrays = {key: numbers(key, value) for key, value in keywords.items() if is_array(key, value)}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    columns = [
        (key.replace("jump_", "jumps[0]."), np.ascontiguousarray(np.broadcast_to(array, shape)).ravel())
        for key, array in arrays.items()
    ]
    wanted = ("greeks" in outputs or "delta" in outputs, "sensitivities" in outputs)
    for text in templates(keywords, arrays):
        buffer, names, failure = _native.price_arrays(text, columns, int(np.prod(shape)), wanted, thread_count(threads))
        if buffer or not failure:
            break
    if failure and (raises or not buffer):
        raise exception(json.loads(failure[1]), failure[0] if buffer and shape else None)
    found: dict[str, Any] = {name: np.full(shape, np.nan)[()] for name in GREEKS if name not in names}
    for name, array in zip(names, np.moveaxis(np.frombuffer(buffer).reshape(*shape, len(names)), -1, 0), strict=True):
        group, _, key = name.rpartition("/")
        (found.setdefault(group, {}) if group else found)[key] = array
    return Prices(**found)
