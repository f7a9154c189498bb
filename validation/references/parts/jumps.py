"""Laws of jumps. Each `exponent(z)` is ln E exp(z J) for a year's sum J of log jumps, up to a term linear in z."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import gamma
from typing import Any

import numpy as np

from .quadrature import Array


@dataclass(frozen=True)
class Lognormal:
    """Merton (1976)."""

    intensity: float
    mean: float
    std_dev: float

    def exponent(self, z: Array) -> Array:
        return self.intensity * np.expm1(z * self.mean + (z * self.std_dev) ** 2 / 2)


@dataclass(frozen=True)
class DoubleExponential:
    """Kou (2002)."""

    intensity: float
    p_up: float
    eta_up: float
    eta_down: float

    def exponent(self, z: Array) -> Array:
        return self.intensity * z * (self.p_up / (self.eta_up - z) - (1 - self.p_up) / (self.eta_down + z))


@dataclass(frozen=True)
class VarianceGamma:
    """Madan, Carr & Chang (1998)."""

    sigma: float
    nu: float
    theta: float

    def exponent(self, z: Array) -> Array:
        return -np.log(1 - self.nu * (z * self.theta + (z * self.sigma) ** 2 / 2)) / self.nu


@dataclass(frozen=True)
class NormalInverseGaussian:
    """Barndorff-Nielsen (1997)."""

    alpha: float
    beta: float
    delta: float

    def exponent(self, z: Array) -> Array:
        at_zero = float(np.sqrt(self.alpha**2 - self.beta**2))
        return self.delta * (at_zero - np.sqrt(self.alpha**2 - (self.beta + z) ** 2))


@dataclass(frozen=True)
class Cgmy:
    """Carr, Geman, Madan & Yor (2002), for y other than 0 and 1."""

    c: float
    g: float
    m: float
    y: float

    def exponent(self, z: Array) -> Array:
        powers = (self.m - z) ** self.y - self.m**self.y + (self.g + z) ** self.y - self.g**self.y
        return np.asarray(self.c * gamma(-self.y) * powers)


Law = Lognormal | DoubleExponential | VarianceGamma | NormalInverseGaussian | Cgmy

LAWS: dict[str, type[Law]] = {
    "lognormal": Lognormal,
    "double_exponential": DoubleExponential,
    "variance_gamma": VarianceGamma,
    "nig": NormalInverseGaussian,
    "cgmy": Cgmy,
}


def laws(sources: Iterable[Mapping[str, Any]]) -> tuple[Law, ...]:
    """The laws of a job's list of `jumps`."""
    return tuple(LAWS[source["type"]](**{key: source[key] for key in source if key != "type"}) for source in sources)


def martingale_exponent(vol: float, jumps: Iterable[Law], z: Array) -> Array:
    """ln E exp(z X) after a year, for the sum X of a diffusion, the jumps, and the drift that makes E exp(X) = 1."""
    compensated = (law.exponent(z) - z * law.exponent(np.array(1.0)) for law in jumps)
    return np.asarray(vol**2 * z * (z - 1) / 2 + sum(compensated))
