"""Options to swap a strike K for an asset S, under models whose log moments are linear in the variances.

A model says how the discounted power S^z K^(1 - z) grows: at `exponent(z)`, and by its `exposures(z)` to the variances.
The strike is cash for one asset, and the second asset for an exchange option. Both are under the money market's
measure, so the change of numeraire that stopline makes for an exchange option is checked rather than repeated.
"""

from dataclasses import dataclass, fields

import numpy as np

from .job import Job
from .jumps import LAWS, Law, laws, martingale_exponent
from .quadrature import Array
from .variance import Exposure, Variance

LAW_OF_MODEL = {"merton": "lognormal", "bates": "lognormal", "kou": "double_exponential", "cgmy": "cgmy"}


@dataclass(frozen=True)
class OneAsset:
    """A Lévy process, plus any number of independent factors as in Heston (1993)."""

    rate: float
    dividend_yield: float
    vol: float
    jumps: tuple[Law, ...]
    variances: tuple[Variance, ...]
    rhos: tuple[float, ...]

    @staticmethod
    def read(job: Job) -> "OneAsset":
        name = job.one_of("model", "black_scholes", "heston", "double_heston", *LAW_OF_MODEL)
        factors = job["factors"] if name == "double_heston" else []
        if name in ("heston", "bates"):
            factors = [{key: job[key] for key in ("v0", "kappa", "theta", "xi", "rho")}]
        jumps: tuple[Law, ...] = ()
        if name in LAW_OF_MODEL:
            law = LAWS[LAW_OF_MODEL[name]]
            jumps = (law(*(job[f"jump_{field.name}"] for field in fields(law))),)
        rhos = tuple(factor.pop("rho") for factor in factors)
        variances = tuple(Variance(**factor) for factor in factors)
        return OneAsset(job["rate"], job["dividend_yield"], job.get("vol", 0), jumps, variances, rhos)

    def exponent(self, z: Array) -> Array:
        return np.asarray(martingale_exponent(self.vol, self.jumps, z) - z * self.dividend_yield - (1 - z) * self.rate)

    def exposures(self, z: Array) -> list[Exposure]:
        return [Exposure(z * (z - 1) / 2, z * rho) for rho in self.rhos]


@dataclass(frozen=True)
class TwoAssets:
    """One variance drives both assets, and each has its own jumps: Garces & Cheang (2020)."""

    dividend_yields: tuple[float, ...]
    vols: tuple[float, ...]
    correlation: float
    jumps: tuple[tuple[Law, ...], ...]
    variances: tuple[Variance]
    rhos: tuple[float, ...]

    @staticmethod
    def read(job: Job) -> "TwoAssets":
        job.get("rate", None)  # The powers sum to 1, so the rate's drift cancels its discount.
        return TwoAssets(
            dividend_yields=tuple(job["dividend_yields"]),
            vols=tuple(job["vols"]),
            correlation=job["correlation"],
            jumps=tuple(laws(sources) for sources in job["jumps"]),
            variances=(Variance(**job["variance"]),),
            rhos=tuple(job["variance_correlations"]),
        )

    def exponent(self, z: Array) -> Array:
        assets = zip((z, 1 - z), self.jumps, self.dividend_yields, strict=True)
        return np.asarray(sum(martingale_exponent(0, jumps, power) - power * q for power, jumps, q in assets))

    def exposures(self, z: Array) -> list[Exposure]:
        (vol1, vol2), (rho1, rho2) = self.vols, self.rhos
        ratio_variance = vol1**2 + vol2**2 - 2 * self.correlation * vol1 * vol2
        return [Exposure(ratio_variance * z * (z - 1) / 2, z * vol1 * rho1 + (1 - z) * vol2 * rho2)]


Model = OneAsset | TwoAssets


def log_moment(model: Model, z: Array, time: float) -> Array:
    """ln E[discounted S^z K^(1 - z) at `time`], for S = K = 1 today."""
    factors = zip(model.variances, model.exposures(z), strict=True)
    return sum((variance.log_moment(exposure, time) for variance, exposure in factors), start=time * model.exponent(z))


@dataclass(frozen=True)
class Option:
    """Pays side (S - K), if that is positive."""

    spot: float
    strike: float
    side: int
    expiry: float

    @staticmethod
    def read(job: Job) -> "Option":
        return Option(job["spot"], job["strike"], job.side(), job["expiry"])


def option_and_model(job: Job) -> tuple[Option, Model]:
    if job["model"] != "two_asset_svjd":
        return Option.read(job), OneAsset.read(job)
    job.one_of("payoff", "exchange")
    first, second = job["spots"]
    return Option(first, second, 1, job["expiry"]), TwoAssets.read(job)
