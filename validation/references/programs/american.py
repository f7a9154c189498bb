"""Americans under jumps and up to two variances, and American exchange options, as the limit of Bermudans.

Between two dates, each Fourier mode S^z K^(1 - z) of the value evolves alone, as in Jackson, Jaimungal & Surkov (2008).
It grows at the model's exponent, and along each variance it solves

    du/dt = kappa (theta - v) u' + xi² v u'' / 2 + xi leverage v u' + growth v u,

by Chebyshev collocation and a matrix exponential. So a step has no error in time, and takes the jumps exactly. With n
dates, a Bermudan falls short of the American by a series in 1/n, 1/n^1.5 and 1/n², and four Bermudans remove those.

On the tables' rows, finer grids move a price by at most 2e-7 with no variance, 1e-5 with one, and 1e-4 with two. The
grids are sized for variances that meet the Feller condition. Collocation converges slowly across the exercise boundary,
so a spot that is exercised at a variance below today's can be off by 3e-4 for a strike of 100, even with one variance.
Before storing a new row, see how far `--finer` moves it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.linalg import expm
from scipy.special import ndtr
from scipy.stats import ncx2

from ..parts.affine import Model, log_moment, option_and_model
from ..parts.job import Job
from ..parts.quadrature import Array, chebyshev_points, interpolation
from ..parts.variance import Exposure, Variance


class Grid(NamedTuple):
    spot_points: int
    variance_degree: int
    fewest_dates: int

    def finer(self) -> "Grid":
        return Grid(2 * self.spot_points, 5 * self.variance_degree // 4, 2 * self.fewest_dates)


GRID_BY_COUNT_OF_VARIANCES = {0: Grid(16384, 0, 256), 1: Grid(2048, 40, 32), 2: Grid(1024, 20, 32)}
ERROR_POWERS = (1, 1.5, 2)
DEVIATIONS_EACH_WAY = 13
CHANCE_ABOVE_TOP_VARIANCE = 1e-6


class VarianceAxis:
    """Chebyshev points from 0 to a level that the variance all but never reaches."""

    def __init__(self, variance: Variance, expiry: float, degree: int) -> None:
        v0, kappa, theta, xi = variance.v0, variance.kappa, variance.theta, variance.xi
        decay = np.exp(-kappa * expiry * np.linspace(0.1, 1, 10))
        scale = xi**2 * (1 - decay) / (4 * kappa)
        quantiles = scale * ncx2.isf(CHANCE_ABOVE_TOP_VARIANCE, 4 * kappa * theta / xi**2, v0 * decay / scale)
        top = max(quantiles.max(), 1.3 * v0)
        self.levels = top * chebyshev_points(degree)
        self.weights_for_today = interpolation(degree, [v0 / top])[0]
        slope = interpolation(degree, self.levels / top, derivative=1) / top
        # With no noise at the top, the variance only drifts down from there, which needs no boundary condition.
        noise = np.r_[self.levels[:-1], 0][:, None]
        self._own_terms = kappa * (theta - self.levels[:, None]) * slope + xi**2 / 2 * noise * (slope @ slope)
        self._mixed_term = xi * noise * slope

    def propagators(self, exposure: Exposure, time: float) -> Array:
        """For each mode, the matrix that takes its values on this axis back by `time`."""
        growth, leverage = (part[:, None, None] for part in exposure)
        return np.asarray(expm(time * (self._own_terms + leverage * self._mixed_term + growth * np.diag(self.levels))))


class Bermudans:
    """Options with ever more dates. The grid is periodic in x = ln(S / K), and holds values in units of sqrt(S K)."""

    def __init__(self, model: Model, side: int, expiry: float, grid: Grid) -> None:
        curvature = np.diff(log_moment(model, np.array([0.25, 0.5, 0.75]), expiry).real, 2)[0] / 0.25**2
        self._reach = DEVIATIONS_EACH_WAY * np.sqrt(curvature)
        x, spacing = np.linspace(-self._reach, self._reach, grid.spot_points, endpoint=False, retstep=True)
        self._powers = 0.5 + 1j * np.pi / self._reach * np.arange(grid.spot_points // 2 + 1)
        self._exponents = expiry * model.exponent(self._powers)
        # The payoff fades to 0 before the grid's ends, so that they join smoothly.
        fade = ndtr(50 * (0.85 - np.abs(x) / self._reach))
        self._payoff = np.maximum(2 * side * np.sinh(x / 2), 0) * fade
        # The Euler-Maclaurin term of the kink at the strike.
        self._at_expiry = self._payoff + spacing / 12 * (np.abs(x) < spacing / 2)
        self._axes = [VarianceAxis(variance, expiry, grid.variance_degree) for variance in model.variances]

        self.dates = grid.fewest_dates << np.arange(len(ERROR_POWERS), -1, -1)
        factors = zip(self._axes, model.exposures(self._powers), strict=True)
        propagators = [axis.propagators(exposure, expiry / self.dates[0]) for axis, exposure in factors]
        self._spectra = []
        for dates in self.dates:
            self._spectra.append(self._roll_back(dates, propagators))
            propagators = [matrix @ matrix for matrix in propagators]

    def _roll_back(self, dates: int, propagators: list[Array]) -> Array:
        """The spectrum of the value if held today. Arrays run over x, the first variance and the second."""
        growth = np.exp(self._exponents / dates)[:, None, None]
        sizes = [len(axis.levels) for axis in self._axes] + [1, 1]
        values = self._at_expiry[:, None, None] * np.ones(sizes[:2])
        for _ in range(dates):
            spectrum = growth * rfft(values, axis=0, norm="forward")
            if propagators:
                spectrum = propagators[0] @ spectrum
            if len(propagators) == 2:
                spectrum = spectrum @ propagators[1].mT
            values = np.maximum(irfft(spectrum, axis=0, norm="forward"), self._payoff[:, None, None])
        for axis in self._axes:
            spectrum = np.tensordot(spectrum, axis.weights_for_today, (1, 0))
        return np.asarray(spectrum).ravel()

    def held(self, spot: float, strike: float) -> Array:
        """The value of each Bermudan, if it is not exercised today."""
        x = np.log(spot / strike)
        if abs(x) > self._reach / 2:
            raise ValueError("the spot is too far from the strike for the grid")
        modes = np.exp(1j * self._powers.imag * (x + self._reach))
        modes[1:-1] *= 2  # Each stands for its conjugate too.
        return np.asarray(np.sqrt(spot * strike) * (np.array(self._spectra) @ modes).real)


_bermudans = cache(Bermudans)


def finer_price(job: Job) -> float:
    return price(job, is_finer=True)


def price(job: Job, *, is_finer: bool = False) -> float:
    job.one_of("exercise", "american")
    option, model = option_and_model(job)
    grid = GRID_BY_COUNT_OF_VARIANCES[len(model.variances)]
    bermudans = _bermudans(model, option.side, option.expiry, grid.finer() if is_finer else grid)
    intrinsic = max(option.side * (option.spot - option.strike), 0)
    time_values = np.maximum(bermudans.held(option.spot, option.strike) - intrinsic, 0)
    series = (bermudans.dates[-1] / bermudans.dates[:, None]) ** np.r_[0, ERROR_POWERS]
    return float(intrinsic + np.linalg.solve(series, time_values)[0])
