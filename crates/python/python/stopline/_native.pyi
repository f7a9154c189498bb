from typing import Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

Columns: TypeAlias = tuple[int, list[tuple[str, NDArray[np.float64] | list[str]]]]
Failure: TypeAlias = tuple[int, str] | None

class ResultColumn(TypedDict):
    name: str
    kind: Literal["number", "flag", "text", "json"]
    is_optional: bool
    gives_way: bool
    numbers: bytearray
    texts: list[str | None]

def model_columns() -> list[tuple[str, float | None]]: ...
def run(
    command: str, model: str, jobs: str | Columns, threads: int, saved: str | None = None
) -> tuple[str, str | None, list[str]]: ...
def run_chain(file: bytes, keywords: dict[str, object], threads: int) -> tuple[str, str | None, str | None]: ...
def run_to_columns(
    command: str, jobs: Columns | None, threads: int, saved: str | None = None
) -> tuple[list[ResultColumn], Failure, list[str]]: ...
def price_arrays(
    template: Columns, arrays: list[tuple[str, NDArray[np.float64]]], count: int, threads: int
) -> tuple[bytearray, list[str], Failure]: ...
