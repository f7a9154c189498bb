"""Gauss-Legendre rules and Chebyshev points."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_legendre = cache(np.polynomial.legendre.leggauss)


def gauss(edges: ArrayLike, order: int) -> tuple[Array, Array]:
    """Nodes and weights, with `order` nodes between each two neighbours in `edges`."""
    nodes, weights = _legendre(order)
    starts, halves = np.asarray(edges)[:-1, None], np.diff(edges)[:, None] / 2
    return (starts + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def panels(start: float, end: float, widest: float) -> tuple[Array, Array]:
    """A rule of 16 nodes on each of as few equal panels as are no wider than `widest`. It is empty if end <= start."""
    count = max(int(np.ceil((end - start) / widest)), 0)
    return gauss(np.linspace(start, end, count + 1), 16)


def chebyshev_points(degree: int) -> Array:
    """The extrema of the Chebyshev polynomial, moved to rise from 0 to 1."""
    return np.asarray((1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2)


def interpolation(degree: int, at: ArrayLike, derivative: int = 0) -> Array:
    """Weights on the values at `chebyshev_points`, along the last axis, for their polynomial or its derivative."""
    chebyshev = np.polynomial.chebyshev
    series = np.linalg.inv(chebyshev.chebvander(2 * chebyshev_points(degree) - 1, degree))
    derived = chebyshev.chebder(series, derivative, scl=2)
    return np.asarray(chebyshev.chebvander(2 * np.asarray(at) - 1, degree - derivative) @ derived)
