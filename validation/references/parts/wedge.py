"""Claims on two correlated Brownian motions that are killed at 0, as in He, Keirstead & Rebholz (1998).

Coordinate i is the logarithm of a forward over its barrier, divided by its volatility, so it has unit variance and the
drift -vol / 2. Once the correlation is sheared away, the two walls make a wedge of angle arccos(-correlation). With one
wall, or an angle of pi / n, the survivors' density is a finite sum of images and the value is in closed form. Otherwise
the density is a Bessel series, and Gauss-Legendre rules integrate it to about 1e-11 of the value.
"""

from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.special import ive, ndtr, owens_t

from .quadrature import Array, chebyshev_points, gauss, interpolation

DEVIATIONS_EACH_WAY = 8
ORDER = 48
DEGREE_IN_LOG_TIME = 12


class Term(NamedTuple):
    """Pays `amount` times a power of each forward over its barrier."""

    amount: float
    power1: int
    power2: int


@dataclass(frozen=True)
class Claim:
    """Pays its terms if both coordinates end above their `floors`, and neither has touched a wall that it has."""

    start: tuple[float, ...]
    vols: tuple[float, ...]
    correlation: float
    has_wall: tuple[bool, ...]
    floors: tuple[float, ...]
    terms: tuple[Term, ...]

    @property
    def growth(self) -> float:
        """The value grows no faster than exp(growth time)."""
        covariance = self.correlation * self.vols[0] * self.vols[1]
        return max(0, *(term.power1 * term.power2 * covariance for term in self.terms))

    def values(self, times: Array) -> Array:
        """The expected payment, for each length of the run."""
        wedge = _Wedge(self)
        if images := wedge.images():
            return wedge.by_images(images, times)
        # The series is slow to sum, so it is interpolated on each unit of ln(time), and rows share those panels.
        panel, within = np.divmod(np.log(times), 1)
        samples = np.array([_panel(self, start) for start in panel])
        return np.asarray((interpolation(DEGREE_IN_LOG_TIME, within) * samples).sum(1) * np.exp(self.growth * times))


@cache
def _panel(claim: Claim, start: float) -> list[float]:
    times = np.exp(start + chebyshev_points(DEGREE_IN_LOG_TIME))
    return [_Wedge(claim).by_bessel_series(time) * np.exp(-claim.growth * time) for time in times]


def _bivariate_normal(h: Array, k: Array, correlation: float) -> Array:
    """The distribution function, by the formula of Owen (1956)."""
    h, k = (np.clip(np.where(x == 0, 1e-18, x), -40, 40) for x in (h, k))
    shear = np.sqrt(1 - correlation**2)
    owen = owens_t(h, (k / h - correlation) / shear) + owens_t(k, (h / k - correlation) / shear)
    return np.asarray((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - owen)


class _Wedge:
    def __init__(self, claim: Claim) -> None:
        self.claim, self.start, self.vols = claim, np.array(claim.start), np.array(claim.vols)
        self.floors = np.where(claim.has_wall, np.maximum(claim.floors, 0), claim.floors)
        self.covariance = np.array([[1, claim.correlation], [claim.correlation, 1]])
        self.shear, self.angle = np.sqrt(1 - claim.correlation**2), np.arccos(-claim.correlation)
        self.drift = -self.vols / 2
        # Girsanov's weight for the drift is exp(tilt . (move - drift time / 2)).
        self.tilt = np.linalg.solve(self.covariance, self.drift)

    def polar(self, y1: Array, y2: Array) -> tuple[Array, Array]:
        across = (y1 - self.claim.correlation * y2) / self.shear
        return np.hypot(across, y2), np.arctan2(y2, across)

    def images(self) -> list[Array]:
        """The start and its reflections, whose signs alternate. There are none if the reflections never close up."""
        walls, sectors = np.flatnonzero(self.claim.has_wall), np.pi / self.angle
        if len(walls) == 2 and abs(sectors - round(sectors)) > 1e-12:
            return []
        images = [self.start]
        for wall in np.tile(walls, round(sectors))[:-1] if len(walls) == 2 else walls:
            images.append(images[-1] - 2 * images[-1][wall] * self.covariance[wall])
        return images

    def by_images(self, images: list[Array], times: Array) -> Array:
        total = np.zeros(len(times))
        for reflections, image in enumerate(images):
            for amount, *powers in self.claim.terms:
                slope = powers * self.vols
                ends = image[:, None] + np.outer(self.drift + self.covariance @ slope, times)
                h, k = (ends - self.floors[:, None]) / np.sqrt(times)
                growth = slope @ (self.drift + self.covariance @ slope / 2)
                weight = np.exp(self.tilt @ (image - self.start) + slope @ image + growth * times)
                total += (-1) ** reflections * amount * weight * _bivariate_normal(h, k, self.claim.correlation)
        return total

    def rule(self, time: float) -> tuple[Array, Array, Array]:
        """Both coordinates and the weights of nodes that cover the paying region, wherever a term has mass."""
        correlation, reach = self.claim.correlation, DEVIATIONS_EACH_WAY * np.sqrt(time)
        mean1, mean2 = self.start + self.drift * time
        slopes = np.array([term[1:] for term in self.claim.terms]) * self.vols
        shifts2 = slopes @ self.covariance[1] * time
        unit, weights = gauss([0, 1], ORDER)
        if not self.floors.any():  # The density is not smooth at the apex, so the nodes crowd there.
            unit, weights = unit**2, 2 * unit * weights
        low2 = max(self.floors[1], mean2 + shifts2.min() - reach)
        width2 = max(mean2 + shifts2.max() + reach - low2, 0)
        y2 = low2 + width2 * unit[:, None]
        centre1 = mean1 + correlation * (y2 - mean2)
        low1 = np.maximum(self.floors[0], centre1 - reach * self.shear)
        width1 = np.maximum(centre1 + slopes[:, 0].max() * self.shear**2 * time + reach * self.shear - low1, 0)
        return (low1 + width1 * unit).ravel(), y2.repeat(ORDER), (width1 * width2 * np.outer(weights, weights)).ravel()

    def by_bessel_series(self, time: float) -> float:
        y1, y2, weights = self.rule(time)
        ends = np.c_[y1, y2]
        (radius0, angle0), (radius, angle) = self.polar(*self.start), self.polar(y1, y2)
        payoff = sum(amount * np.exp(ends @ (powers * self.vols)) for amount, *powers in self.claim.terms)
        exponent = (ends - self.start - self.drift * time / 2) @ self.tilt - (radius - radius0) ** 2 / (2 * time)
        weights = weights * payoff * np.exp(exponent) * 2 / (self.angle * time * self.shear)
        total, orders = 0.0, count(np.pi / self.angle, np.pi / self.angle)
        while weights.size:
            order = next(orders)
            terms = weights * ive(order, radius * radius0 / time)
            total += np.sin(order * angle0) * (terms @ np.sin(order * angle))
            matters = np.abs(terms) > 1e-16
            weights, radius, angle = weights[matters], radius[matters], angle[matters]
        return total
