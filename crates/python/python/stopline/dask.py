"""Books on a Dask cluster. Install the extra `stopline[dask]`."""

import dask.dataframe as dd
import pandas as pd

from ._text import on_frame

KEY = "_stopline_solve"

# Jobs that agree in these share a solve, whatever their spots, strikes and sides.
SHARED = (
    "model",
    "expiry",
    "exercise",
    "rate",
    "dividend_yield",
    "dividends",
    "vol",
    "v0",
    "kappa",
    "theta",
    "xi",
    "rho",
    "factors",
    "jumps",
)


def keyed(part: pd.DataFrame) -> pd.DataFrame:
    def is_shared(column: object) -> bool:
        name = "_".join(str(column).lower().replace("-", " ").split())
        return name in SHARED or name.startswith("jump_")

    terms = part[[column for column in part.columns if is_shared(column)]].astype(str)
    return part.assign(**{KEY: pd.util.hash_pandas_object(terms, index=False).to_numpy()})


def priced(part: pd.DataFrame, threads: int) -> pd.DataFrame:
    return on_frame("price", part.drop(columns=KEY), threads, "keep", every_column=True)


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
