"""Books on a Dask cluster. Install the extra `stopline[dask]`."""

import ast
import re

import dask.dataframe as dd
import pandas as pd

from ._arrays import MODEL_COLUMNS, NESTED
from ._errors import warn
from ._frames import on_frame
from ._text import as_json

__all__ = ["price"]

KEY = "_stopline_solve"

# Jobs on one asset that agree in these share a solve, whatever their spots, strikes and sides. So do exchange options.
SHARED = (
    *("model", "expiry", "exercise", "rate", "dividend_yield", "dividends"),
    *MODEL_COLUMNS,
    *("dividend_yields", "vols", "correlation", "variance", "variance_correlations"),
)
# Other jobs on several assets share nothing, so they may as well be spread out.
SPREAD = ("strikes", "barriers", "issuer", "driver", "correlation_mixture", "loadings")


def key_of(column: object) -> str:
    return "_".join(str(column).lower().replace("-", " ").split())


def keyed(part: pd.DataFrame) -> pd.DataFrame:
    jobs = part.rename(columns=key_of)
    terms = jobs.loc[:, [key in SHARED + SPREAD or key.startswith("jump_") for key in jobs.columns]].astype(str)
    if {"spots", "payoff"} <= set(jobs.columns):
        shares = jobs["spots"].isna() | (jobs["payoff"].astype(str) == "exchange")
        own = jobs.filter(["spots", "strike"]).astype(str).mask(shares, "", axis=0)
        terms = pd.concat([terms, own], axis=1)
    return part.assign(**{KEY: pd.util.hash_pandas_object(terms, index=False).to_numpy()})


def restored(cell: object) -> object:
    """Dask keeps a list, an array or a dict as Python's text for it, and the engine reads JSON."""
    if not (isinstance(cell, str) and cell.startswith(("[", "{", "("))):
        return cell
    is_array = re.fullmatch(r"[\[\]\d\s.e+-]*", cell) is not None
    if is_array and re.search(r"\.\d{8}", cell):
        warn("Dask keeps only eight decimals of a NumPy array in a cell; use lists to keep them all")
    try:
        # NumPy writes no commas between the items.
        return as_json(ast.literal_eval(re.sub(r"(?<=[\d.\]])\s+(?=[-\d\[])", ",", cell) if is_array else cell))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return cell


def priced(part: pd.DataFrame, threads: int) -> pd.DataFrame:
    jobs = part.drop(columns=KEY)
    for name in jobs.columns:
        if key_of(name) in (*SHARED, *SPREAD, *NESTED) and isinstance(
            getattr(jobs[name], "dtype", None), pd.StringDtype
        ):
            jobs[name] = jobs[name].map(restored).astype(jobs[name].dtype)
    return on_frame("price", jobs, threads, "keep", every_column=True)


def price(jobs: dd.DataFrame, *, npartitions: int | None = None, threads: int = 1) -> dd.DataFrame:
    """The jobs with every column of the results added, as a lazy DataFrame. A bad job has its error in its row.

    The rows are shuffled so that jobs which can share a solve are in one partition. They keep their index but not
    their order. Dask already runs a task on each core, so each has one thread by default.
    """
    empty = keyed(jobs._meta)
    # A shuffle by plain tasks is simply recomputed if a worker is lost.
    together = jobs.map_partitions(keyed, meta=empty).shuffle(KEY, npartitions=npartitions, shuffle_method="tasks")
    results: dd.DataFrame = together.map_partitions(priced, threads, meta=priced(empty, 1))
    return results
