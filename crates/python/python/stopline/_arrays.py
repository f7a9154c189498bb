"""The keyword form: one job, with arrays in place of some of its numbers."""

import csv
import io
import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import exception
from ._text import Errors, as_cell, should_raise, thread_count

Array = NDArray[np.float64]

# Keys whose own value is a list. For a rate or a yield, a curve is a list of pairs, and anything else is broadcast.
NESTED = ("jumps", "factors", "dividends", "outputs", "exercise", "method")
CURVES = ("rate", "dividend_yield")
STAND_INS = {"expiry": 100, "jump_eta_up": 2, "jump_m": 2, "jump_alpha": 1e5, "jump_beta": -0.5, "jump_theta": -100}


class Prices(NamedTuple):
    """Arrays of the broadcast shape. A Greek that `outputs` did not ask for is NaN, and so is a job that failed."""

    price: Array
    error_estimate: Array
    delta: Array
    gamma: Array
    theta: Array
    vega: Array
    rho: Array


def is_array(key: str, value: Any) -> bool:
    return (
        key not in NESTED
        and np.ndim(value) > 0
        and not (key in CURVES and isinstance(value, list) and np.ndim(value) == 2)
    )


def template(keywords: dict[str, Any]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([keywords.keys(), map(as_cell, keywords.values())])
    return text.getvalue()


def price_arrays(keywords: dict[str, Any], threads: int | None, errors: Errors) -> Prices:
    raises = should_raise(errors)
    arrays = {key: np.asarray(value, dtype=np.float64) for key, value in keywords.items() if is_array(key, value)}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    columns = [
        (key.replace("jump_", "jumps[0]."), np.ascontiguousarray(np.broadcast_to(array, shape)).ravel())
        for key, array in arrays.items()
    ]
    count = int(np.prod(shape))
    # The engine checks each entry, so the template needs only some valid number in its place.
    stand_ins = {key: STAND_INS.get(key, 0.5) for key in arrays}
    buffer, failure = _native.price_arrays(template(keywords | stand_ins), columns, count, thread_count(threads))
    if failure and (raises or not buffer):
        raise exception(json.loads(failure[1]), failure[0] if buffer and shape else None)
    return Prices(*np.moveaxis(np.frombuffer(buffer).reshape(*shape, len(Prices._fields)), -1, 0))
