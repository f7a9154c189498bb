"""The public functions."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

from ._arrays import Prices, price_arrays
from ._chain import FilePath, as_saved
from ._errors import exception
from ._frames import as_columns, is_frame, on_frame
from ._text import Errors, Job, Plotted, Result, as_lines, on_dicts, run

if TYPE_CHECKING:
    import pandas as pd

Fit = Mapping[str, Any] | FilePath


def on_any(command: str, jobs: Any, threads: int | None, errors: Errors | None, saved: str | None = None) -> Any:
    if is_frame(jobs):
        return on_frame(command, jobs, threads, errors or "keep", saved)
    if hasattr(jobs, "to_frame") and "contract" in jobs.index:
        jobs = jobs.to_dict()
    elif (
        hasattr(jobs, "to_frame")
        and len(jobs)
        and not any(isinstance(job, Mapping) and "contract" in job for job in jobs)
    ):
        # A Series that holds no whole job is one row of a frame.
        return on_frame(command, jobs.to_frame().T, threads, errors or "raise", saved).iloc[0]
    if isinstance(jobs, Mapping):
        return on_dicts(command, [jobs], threads, errors or "raise", saved)[0][0]
    return on_dicts(command, jobs, threads, errors or "keep", saved)[0]


def plotted(result: Result, svg: str | None) -> Plotted:
    picture = Plotted(result)
    picture.svg = svg
    return picture


@overload
def price(
    jobs: Job, /, *, using: Fit | None = ..., threads: int | None = ..., errors: Errors | None = ...
) -> Result: ...
@overload
def price(
    jobs: list[Any], /, *, using: Fit | None = ..., threads: int | None = ..., errors: Errors | None = ...
) -> list[Result]: ...
@overload
def price(
    jobs: pd.DataFrame, /, *, using: Fit | None = ..., threads: int | None = ..., errors: Errors | None = ...
) -> pd.DataFrame: ...
@overload
def price(*, threads: int | None = ..., errors: Errors | None = ..., **keywords: Any) -> Prices: ...
def price(
    jobs: Any = None,
    /,
    *,
    using: Fit | None = None,
    threads: int | None = None,
    errors: Errors | None = None,
    **keywords: Any,
) -> Any:
    """Prices a job dict, a list of them, a DataFrame with the CSV's columns or one row of it, or keywords.

    Keywords have the names of those columns. They may be NumPy arrays, which broadcast:
    spots, strikes, expiries, rates, yields and the model's parameters.
    In a list or a DataFrame a bad job keeps its place with its error. One job, or keywords, raise it. `errors` of
    "keep" or "raise" overrides that.
    `using` is the result of `chain` or `calibrate`, or a saved file. Its market and model fill in what a job leaves out.
    """
    if (jobs is None) == (not keywords):
        raise TypeError("price takes either jobs or keywords")
    if keywords and using is not None:
        raise TypeError("using goes with job dicts or a DataFrame, not with keywords")
    if keywords:
        return price_arrays(keywords, threads, errors or "raise")
    return on_any("price", jobs, threads, errors, as_saved(using))


@overload
def implied_vol(quotes: Job, *, threads: int | None = ..., errors: Errors | None = ...) -> Result: ...
@overload
def implied_vol(quotes: list[Any], *, threads: int | None = ..., errors: Errors | None = ...) -> list[Result]: ...
@overload
def implied_vol(quotes: pd.DataFrame, *, threads: int | None = ..., errors: Errors | None = ...) -> pd.DataFrame: ...
def implied_vol(quotes: Any, *, threads: int | None = None, errors: Errors | None = None) -> Any:
    """The Black-Scholes volatility of each quote, under its own exercise and dividends, in the forms of `price`."""
    return on_any("implied-vol", quotes, threads, errors)


def calibrate(quotes: Iterable[Job] | pd.DataFrame, model: str, *, threads: int | None = None) -> Plotted:
    """Fits heston, bates, double_heston, merton or kou to European or American quotes, and plots the smiles.

    The result has the `model` in the job format, its `standard_errors`, the `rmse`, and each of the `quotes`.
    """
    jobs = as_columns(quotes) if is_frame(quotes) else as_lines(quotes)
    output, svg = run("calibrate", jobs, threads, str(model))
    result = json.loads(output)
    if "error" in result:
        raise exception(result["error"])
    return plotted(result, svg)


def boundary(job: Job, *, threads: int | None = None) -> Plotted:
    """The job's result with its exercise `surface`: `critical` spots by `times` and then by `variances`."""
    (result,), svg = on_dicts("boundary", [job], threads, "raise")
    return plotted(result, svg)


def converge(job: Job, *, threads: int | None = None) -> Plotted:
    """Error against work and time for each of the `methods` that apply to the job. It takes several seconds."""
    (result,), svg = on_dicts("converge", [job], threads, "raise")
    return plotted(result, svg)
