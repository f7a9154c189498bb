"""A listed option chain, from a file or a DataFrame."""

from __future__ import annotations

import datetime
import html
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import exception, invalid, warn
from ._frames import is_frame
from ._text import as_json, thread_count

if TYPE_CHECKING:
    import pandas as pd

Date = str | datetime.date
FilePath = str | os.PathLike[str]

# One byte more than the engine takes, which is enough for it to refuse.
TOO_MANY_BYTES = (32 << 20) + 1
GREEKS = ("delta", "gamma", "theta", "vega", "rho", "yield_rho")
FLAGS = re.compile(r"--(spot|rate|date-order|date|expiry|exercise|symbol)\b ?(dmy|mdy)?")


class Chain(dict[str, Any]):
    """The result of `chain`, with the keys of the command's. `html` is its report, which a notebook shows."""

    html: str = ""

    def to_frame(self) -> pd.DataFrame:
        """A row for each quote, with a column for each Greek."""
        import pandas as pd

        quotes = pd.DataFrame(self["quotes"]).drop(columns="greeks")
        return quotes.join(
            pd.DataFrame([quote["greeks"] or {} for quote in self["quotes"]], columns=GREEKS, dtype=float)
        )

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's styles cannot touch the notebook's.
        return f'<iframe sandbox srcdoc="{html.escape(self.html)}" style="width:100%;height:800px;border:0"></iframe>'


def as_bytes(source: Any) -> bytes:
    """The file at a path, the JSON of dicts, or the CSV of one frame or of several, one below another."""
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return file.read(TOO_MANY_BYTES)
    if isinstance(source, Mapping) or (isinstance(source, list) and source and isinstance(source[0], Mapping)):
        return json.dumps(source, default=str).replace("NaN", "null").encode()
    if is_frame(source):
        return str(source.to_csv(index=any(name is not None for name in source.index.names))).encode()
    if hasattr(source, "calls") and hasattr(source, "puts"):
        # What yfinance gives for one expiry, which has the spot beside its two frames.
        spot = (getattr(source, "underlying", None) or {}).get("regularMarketPrice")
        heading = f"spot,{spot}\n" if spot else ""
        return b"".join([heading.encode(), b"calls\n", as_bytes(source.calls), b"puts\n", as_bytes(source.puts)])
    if isinstance(source, list | tuple) and not any(isinstance(part, str | os.PathLike) for part in source):
        return b"".join(map(as_bytes, source))
    raise TypeError(f"the chain is a {type(source).__name__}, but must be a path, a DataFrame, or a list of DataFrames")


def in_keywords(message: str) -> str:
    """The message with each of the command's flags as a keyword."""
    return FLAGS.sub(
        lambda flag: flag[1].replace("-", "_") + "=" + (repr(flag[2]) if flag[2] else " " * flag[0].endswith(" ")),
        message,
    )


def chain(
    source: FilePath | pd.DataFrame | Iterable[Any],
    *,
    spot: float | None = None,
    rate: float | None = None,
    date: Date | None = None,
    expiry: Date | None = None,
    dividends: Mapping[Date, float] | Iterable[tuple[Date, float]] = (),
    exercise: str | None = None,
    symbol: str | None = None,
    date_order: str | None = None,
    model: str | None = None,
    save: FilePath | None = None,
    report: FilePath | None = None,
    threads: int | None = None,
) -> Chain:
    """Takes a listed chain to forwards, volatilities, Greeks and any fitted `model`, as `stopline chain` does.

    The source is a path, a DataFrame, what yfinance's `option_chain` returns, parsed JSON, or a list of those. The
    keywords are the command's flags, and override the source. `dividends` has the amount for each ex-date.
    """
    paths = [
        Path(path).expanduser().resolve() for path in (source, save, report) if isinstance(path, str | os.PathLike)
    ]
    if len(set(paths)) < len(paths):
        raise invalid("save or report", "the same file as another", "differ from the source and from each other")
    for name, number in (("spot", spot), ("rate", rate)):
        if isinstance(number, str):
            raise invalid(name, repr(number), "be a number; a rate of 5% is 0.05")
    paid = dividends.items() if hasattr(dividends, "items") else dividends
    words = {
        "date": date,
        "expiry": expiry,
        "exercise": exercise,
        "symbol": symbol,
        "date_order": date_order,
        "model": model,
    }
    keywords = {key: None if word is None else str(word) for key, word in words.items()}
    numbers = {"spot": spot, "rate": rate, "dividends": [(str(day), amount) for day, amount in paid]}
    text, page, saved = _native.run_chain(as_bytes(source), {**keywords, **numbers}, thread_count(threads))
    result = Chain(json.loads(text))
    if "error" in result:
        error = result["error"]
        raise exception(error | {key: in_keywords(error[key]) for key in ("message", "requirement") if key in error})
    result["warnings"], result.html = [in_keywords(warning) for warning in result["warnings"]], page or ""
    for warning in result["warnings"]:
        warn(warning)
    for path, contents in ((save, saved), (report, page)):
        if path is not None:
            Path(path).expanduser().write_text(contents or "", encoding="utf-8")
    return result


def as_saved(fit: Mapping[str, Any] | FilePath | None) -> str | None:
    """The JSON of a market and a model: those of a result, or of a saved file."""
    if isinstance(fit, Mapping):
        return as_json({key: fit[key] for key in ("market", "model", "version") if key in fit})
    return None if fit is None else Path(fit).expanduser().read_text("utf-8-sig")
