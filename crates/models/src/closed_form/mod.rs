//! Exact formulas.

mod barrier;
mod images;

use special::Gamma;
use stopline_core::{
    Bounds, Error, Feature, Method, MethodName, Offer, Output, Payoff, Plan, Problem, Request, Result, Solution, Work,
};
use stopline_math::normal;

use self::barrier::Reflection;
use crate::{JumpDiffusion, LognormalJumpParams};

const NAME: MethodName = MethodName::ClosedForm;

/// Below this deviation of the log return, an asset keeps to its forward within a useful tolerance.
const NEGLIGIBLE: f64 = 1e-4;

/// The `closed_form` method: the formula of Black & Scholes (1973), and the series of Merton (1976).
///
/// It prices every European payoff under constant volatility with any lognormal jumps, and American calls
/// and puts that are never exercised early. Given the number of jumps from each source the price is Black's, and the
/// series averages those. It is refused past 20,000 terms. The error estimate is that of rounding.
///
/// Under Black-Scholes with a constant rate and yield, it also prices Europeans with one or two barriers that are always
/// watched, and American digitals, by the method of images.
///
/// With a volatility of next to nothing and no jumps, it also takes early exercise and cash dividends. The price is then
/// what the best date pays along the forward, and the estimate bounds what the volatility could add.
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::{BlackScholes, ClosedForm};
///
/// let call = Contract::european(Payoff::call(100.0)?, 0.1)?;
/// let problem = Problem::new(call, BlackScholes::new(0.25)?, Market::new(100.0)?.with_rate(0.1)?);
/// let solution = ClosedForm::default().solve(&problem, Tolerance::absolute(1e-10)?)?;
/// assert!((solution.price() - 3.659968453).abs() < 1e-9); // Fang & Oosterlee (2008), Table 2
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClosedForm {}

const OFFER: Offer = Offer::new(
    NAME,
    &[
        Feature::European,
        Feature::Bermudan,
        Feature::American,
        Feature::Digital,
        Feature::Curves,
        Feature::ProportionalDividends,
        Feature::CashDividends,
        Feature::Barrier,
        Feature::AssetOrCash,
    ],
)
.with_outputs(&[Output::Greeks]);

impl<M: JumpDiffusion + ?Sized> Method<M> for ClosedForm {
    fn offer(&self) -> Offer {
        OFFER
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        OFFER.admit(problem, Self::admitted)
    }
}

impl ClosedForm {
    fn admitted<'a, M: JumpDiffusion + ?Sized>(problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        let (model, expiry) = (problem.model(), problem.contract().expiry());
        let sources = model.jump_measure().map_or(Some(Vec::new()), |jumps| jumps.lognormal_sources());
        let Some(sources) = sources.filter(|_| model.factors().is_empty()) else {
            return Err(Error::unsupported(NAME, "has no formula for this model"));
        };
        let (deviation, payoff) = ((model.constant_variance() * expiry).sqrt(), problem.contract().payoff());
        if problem.contract().barrier().is_some() || problem.contract().pays_at_a_touch(payoff) {
            if !sources.is_empty() {
                return Err(Error::unsupported(NAME, "has no formula for a barrier or a touch under jumps"));
            }
            let variance = model.constant_variance();
            return Ok(Box::new(Reflection::new(problem.map_model(drop), variance)?));
        }
        match problem.require_european(NAME, payoff) {
            Err(Error::Unsupported { .. }) if sources.is_empty() && deviation < NEGLIGIBLE && payoff.is_vanilla() => {
                return Ok(Box::new(AlongForward { problem: problem.with_model(()), deviation }));
            }
            applies => applies?,
        }
        let no_jumps = Term {
            cash_weight: 1.0,
            asset_weight: 1.0,
            log_growth: 0.0,
            variance: model.constant_variance() * expiry,
            rounding: 0.0,
        };
        let terms = sources.iter().try_fold(vec![no_jumps], |terms, source| with_source(&terms, source, expiry))?;
        Ok(Box::new(Formula { problem: problem.with_model(()), terms }))
    }
}

/// An option on an asset whose log return has a [`NEGLIGIBLE`] `deviation`.
struct AlongForward {
    problem: Problem<()>,
    deviation: f64,
}

impl Plan for AlongForward {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        if !request.payoff().is_vanilla() {
            return Err(Error::unsupported(NAME, "prices only calls and puts along the forward"));
        }
        let (market, expiry) = (self.problem.market(), self.problem.contract().expiry());
        // On average, a path's furthest move to one side of the forward is 0.8 deviations. A dividend in cash can turn a
        // move to either side into a gain.
        let strays = self.deviation * if market.pays_cash_until(expiry) { 3.0 } else { 1.0 };
        let growth = |time: f64| -market.dividend_yield().mean(0.0, time) * time;
        let largest_asset =
            request.spot() * market.knots_before(expiry).chain([expiry]).map(growth).fold(0.0, f64::max).exp();
        let price = self.problem.value_if_certain(request);
        let error = strays * largest_asset + 1e-14 * (price + largest_asset);
        Solution::new(NAME, price, error, self.problem.bounds(request)).held_to(request)
    }
}

/// The lognormal law given the numbers of jumps.
#[derive(Clone, Copy)]
struct Term {
    /// The chance of those numbers with cash as numéraire, and with the asset.
    cash_weight: f64,
    asset_weight: f64,
    /// The log of the ratio of the two: how the forward moves.
    log_growth: f64,
    variance: f64,
    /// The relative error of the weights, in rounding units.
    rounding: f64,
}

/// Splits each term by the number of jumps from one more source.
fn with_source(terms: &[Term], source: &LognormalJumpParams, expiry: f64) -> Result<Vec<Term>> {
    const MAX_TERMS: f64 = 20_000.0;
    let (jump_variance, expected) = (source.std_dev.powi(2), source.intensity * expiry);
    let log_factor = source.mean + 0.5 * jump_variance;
    let means = [expected, expected * log_factor.exp()];
    // Poisson tails beyond these counts are below 1e-17.
    let spread = |mean: f64| 9.0 * mean.sqrt() + 12.0 * mean.min(1.0).powf(0.1);
    let (fewer, more) = (means[0].min(means[1]), means[0].max(means[1]));
    let (first, last) = ((fewer - spread(fewer)).max(0.0).floor(), (more + spread(more)).ceil());
    if (last - first + 1.0) * terms.len() as f64 > MAX_TERMS {
        return Err(Error::unsupported(NAME, "would need too many terms of Merton's series"));
    }
    let split = |count: f64| {
        let log_factorial = Gamma::ln_gamma(count + 1.0).0;
        let [cash, asset] =
            means.map(|mean| (if count > 0.0 { count * mean.ln() } else { 0.0 } - mean - log_factorial).exp());
        terms.iter().map(move |term| Term {
            cash_weight: term.cash_weight * cash,
            asset_weight: term.asset_weight * asset,
            log_growth: term.log_growth + count * log_factor - expected * log_factor.exp_m1(),
            variance: term.variance + count * jump_variance,
            rounding: term.rounding + 2.0 * (log_factorial + more),
        })
    };
    Ok((first as u64..=last as u64).map(|count| count as f64).flat_map(split).collect())
}

struct Formula {
    problem: Problem<()>,
    terms: Vec<Term>,
}

impl Plan for Formula {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (market, expiry, payoff) = (self.problem.market(), self.problem.contract().expiry(), request.payoff());
        self.problem.require_european(NAME, payoff)?;
        let (asset, cash) = (request.spot() * market.dividend_discount(expiry), market.discount(expiry));
        let parts = self.terms.iter().map(|term| term.price(payoff, asset, cash));
        let (price, rounding) = parts.fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
        let bounds = Bounds::european(payoff, asset, cash);
        let left_out = if self.terms.len() > 1 { 1e-17 * bounds.upper() } else { 0.0 };
        Solution::new(NAME, price, rounding + left_out, bounds)
            .with_work(Work::evaluations(self.terms.len() as u64))
            .held_to(request)
    }
}

impl Term {
    /// Black's formula and its rounding error, from today's values of the asset and of cash delivered at expiry.
    fn price(&self, payoff: Payoff, asset: f64, cash: f64) -> (f64, f64) {
        if payoff.is_cash() {
            return (cash * self.cash_weight, f64::EPSILON * (4.0 + self.rounding) * cash * self.cash_weight);
        }
        let (sign, strike, deviation) = (payoff.side().sign(), payoff.strike() * cash, self.variance.sqrt());
        let moneyness = sign * ((asset / strike).ln() + self.log_growth);
        let certain = if moneyness > 0.0 { f64::INFINITY } else { f64::NEG_INFINITY };
        let centre = if deviation > 0.0 { moneyness / deviation } else { certain };
        let chance = self.cash_weight * normal::cdf(centre - 0.5 * sign * deviation);
        // A far tail of the normal law magnifies the rounding of its argument.
        let rounding = f64::EPSILON * (4.0 + self.rounding + centre.clamp(-40.0, 0.0).powi(2));
        // What the rounding of the moneyness does to the chance of a payoff with a step.
        let of_step = || {
            if deviation > 0.0 { 2.0 * f64::EPSILON * self.cash_weight * normal::pdf(centre) / deviation } else { 0.0 }
        };
        if payoff.is_digital() {
            return (cash * chance, cash * (rounding * chance + of_step()));
        }
        let asset_leg = asset * self.asset_weight * normal::cdf(centre + 0.5 * sign * deviation);
        if payoff.is_asset() {
            return (asset_leg, rounding * asset_leg + strike * of_step());
        }
        (sign * (asset_leg - strike * chance), rounding * (asset_leg + strike * chance))
    }
}
