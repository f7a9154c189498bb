"""QuantLib's side of the race: prices jobs in stopline's format."""

import time
from collections.abc import Callable
from typing import Any

import QuantLib as ql

Job = dict[str, Any]

TODAY = ql.Date(4, 1, 2027)
DAY_COUNT = ql.Actual360()
VERSION: str = ql.__version__
ql.Settings.instance().evaluationDate = TODAY


def whole_days(job: Job) -> tuple[int, float]:
    """QuantLib counts whole days. Returns them, and the factor on every rate that keeps the problem the same."""
    expiry: float = job["contract"]["expiry"]
    days = round(360 * expiry)
    return days, expiry / (days / 360)


def curve(rate: float) -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAY_COUNT))


def quote(value: float) -> Any:
    return ql.QuoteHandle(ql.SimpleQuote(value))


def black_scholes(spot: float, rate: float, dividend_yield: float, vol: float) -> Any:
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, DAY_COUNT))
    return ql.BlackScholesMertonProcess(quote(spot), curve(dividend_yield), curve(rate), surface)


def process(job: Job) -> Any:
    """Black-Scholes, for a job that expires on a whole day."""
    market = job["market"]
    return black_scholes(market["spot"], market["rate"], market["dividend_yield"], job["model"]["vol"])


def fast_scheme(job: Job) -> Any:
    return ql.QdFpAmericanEngine(process(job), ql.QdFpAmericanEngine.fastScheme())


def precise_scheme(job: Job) -> Any:
    return ql.QdFpAmericanEngine(process(job), ql.QdFpAmericanEngine.highPrecisionScheme())


def model(job: Job) -> Any:
    _, speed = whole_days(job)
    market, spec = job["market"], job["model"]
    arguments = [
        curve(speed * market["rate"]),
        curve(speed * market["dividend_yield"]),
        quote(market["spot"]),
        *(speed * spec[key] for key in ("v0", "kappa", "theta", "xi")),
        spec["rho"],
    ]
    if spec["type"] == "heston":
        return ql.HestonModel(ql.HestonProcess(*arguments))
    (jumps,) = spec["jumps"]
    return ql.BatesModel(ql.BatesProcess(*arguments, speed * jumps["intensity"], jumps["mean"], jumps["std_dev"]))


def grid(job: Job, size: tuple[int, int, int]) -> Any:
    """The finite-difference engine on a grid of time steps, spots and variances."""
    engine = ql.FdHestonVanillaEngine if job["model"]["type"] == "heston" else ql.FdBatesVanillaEngine
    return engine(model(job), *size)


def yardstick(job: Job) -> Any:
    return grid(job, (400, 200, 100 if job["model"]["type"] == "heston" else 30))


def barrier_grid(size: tuple[int, int, int]) -> Callable[[Job], Any]:
    """The Heston barrier engine on a grid of time steps, spots and variances."""
    return lambda job: ql.FdHestonBarrierEngine(model(job), *size)


def analytic_barrier(job: Job) -> Any:
    return ql.AnalyticBarrierEngine(process(job))


def analytic(job: Job) -> Any:
    """The Fourier engine at its default of 144 Gauss-Laguerre points."""
    return ql.AnalyticHestonEngine(model(job))


def exact(job: Job) -> Any:
    """The Fourier engine with adaptive integration, as a reference."""
    return ql.AnalyticHestonEngine(model(job), 1e-13, 1_000_000)


def two_asset_grid(job: Job, points: int, steps: int) -> tuple[float, float]:
    """The price of a Bermudan max call by Fd2dBlackScholesVanillaEngine, and its seconds."""
    market, spec, contract = job["market"], job["model"], job["contract"]
    assets = zip(market["spots"], market["dividend_yields"], spec["vols"], strict=True)
    processes = [black_scholes(spot, market["rate"], dividend_yield, vol) for spot, dividend_yield, vol in assets]
    instrument = ql.BasketOption(
        ql.MaxBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, contract["strike"])),
        ql.BermudanExercise([TODAY + round(360 * date) for date in contract["exercise"]["bermudan"]]),
    )
    instrument.setPricingEngine(
        ql.Fd2dBlackScholesVanillaEngine(*processes, spec["correlation"], points, points, steps)
    )
    start = time.perf_counter()
    return instrument.NPV(), time.perf_counter() - start


def option(job: Job, engine: Any) -> Any:
    contract, expiry = job["contract"], TODAY + whole_days(job)[0]
    side = ql.Option.Call if contract["payoff"] == "call" else ql.Option.Put
    american = contract["exercise"] == "american"
    exercise = ql.AmericanExercise(TODAY, expiry) if american else ql.EuropeanExercise(expiry)
    terms = ql.PlainVanillaPayoff(side, contract["strike"]), exercise
    if barrier := contract.get("barriers"):
        direction, level = ("Down", barrier["lower"]) if "lower" in barrier else ("Up", barrier["upper"])
        kind = getattr(ql.Barrier, direction + barrier.get("knock", "out").title())
        instrument = ql.BarrierOption(kind, level, barrier.get("rebate", 0), *terms)
    else:
        instrument = ql.VanillaOption(*terms)
    instrument.setPricingEngine(engine)
    return instrument


def timed(jobs: list[Job], engine: Callable[[Job], Any]) -> tuple[list[float], float]:
    """The prices and the seconds for all of them. Building the objects is not timed."""
    options = [option(job, engine(job)) for job in jobs]
    start = time.perf_counter()
    prices = [instrument.NPV() for instrument in options]
    return prices, time.perf_counter() - start


def implied_vols(quotes: list[Job]) -> tuple[list[float], float]:
    """The volatilities by impliedVolatility at its default settings, and the seconds for all of them."""
    jobs = [job | {"model": {"vol": 0.3}} for job in quotes]
    parts = [(option(job, fast_scheme(job)), job["quote"], process(job)) for job in jobs]
    start = time.perf_counter()
    vols = [instrument.impliedVolatility(price, start_from) for instrument, price, start_from in parts]
    return vols, time.perf_counter() - start


def heston_fit(quotes: list[Job]) -> tuple[list[float], float]:
    """v0, kappa, theta, xi and rho by Levenberg-Marquardt from a fair guess, and the seconds of the fit alone."""
    guess = {"type": "heston", "v0": 0.04, "kappa": 1, "theta": 0.04, "xi": 0.3, "rho": -0.3}
    fitted, helpers = model(quotes[0] | {"model": guess}), []
    engine = ql.AnalyticHestonEngine(fitted)
    for job in quotes:
        market, start_from = job["market"], process(job | {"model": {"vol": 0.3}})
        vol = option(job, engine).impliedVolatility(job["quote"], start_from, 1e-10)
        term = ql.Period(whole_days(job)[0], ql.Days)
        curves = curve(market["rate"]), curve(market["dividend_yield"])
        helpers.append(
            ql.HestonModelHelper(
                term, ql.NullCalendar(), market["spot"], job["contract"]["strike"], quote(vol), *curves
            )
        )
        helpers[-1].setPricingEngine(engine)
    start = time.perf_counter()
    fitted.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(500, 50, 1e-8, 1e-8, 1e-8))
    seconds = time.perf_counter() - start
    return [fitted.v0(), fitted.kappa(), fitted.theta(), fitted.sigma(), fitted.rho()], seconds
