import numpy as np
from numpy.typing import NDArray

def run(command: str, jobs: str, are_csv: tuple[bool, bool], threads: int) -> tuple[str, str | None, list[str]]: ...
def price_arrays(
    template: str, columns: list[tuple[str, NDArray[np.float64]]], count: int, wanted: tuple[bool, bool], threads: int
) -> tuple[bytearray, list[str], tuple[int, str] | None]: ...
