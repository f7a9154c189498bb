//! Bermudan and American options, and cash dividends, by the cosine recursion.
//!
//! Every option becomes a [`put`] struck at 1, whose value is a cosine series on a [`window`] of the log spot. The
//! [`recursion`] steps back from date to date: the [`kernel`] takes the expectation, and then [`exercise`] or
//! [`dividends`] applies the date. The [`search`] adds terms until the tolerance is met.

mod dividends;
mod exercise;
mod kernel;
mod payout;
mod put;
mod recursion;
mod search;
mod window;

use std::collections::HashMap;

use stopline_core::{
    Bounds, Contract, Error, Exercise, Greeks, MethodName, Payoff, Plan, Problem, Request, Result, Solution, Tolerance,
    Work,
    risk::{Risks, Uncertain},
};
use stopline_models::Characteristic;

use self::{
    put::UnitPut,
    recursion::Continuation,
    search::{GREEKS_STEP, Key, Search, Value},
    window::Window,
};
use super::american::{MAGNIFICATION, american};
use crate::law::Law;

const NAME: MethodName = MethodName::Cos;

/// The recursions solved so far for one model and schedule.
pub(super) struct EarlyPlan<'a, M: ?Sized> {
    problem: Problem<&'a M>,
    /// The plan of the European twin, for a side that is never exercised early. There is none with cash dividends,
    /// since only the recursion can take those.
    european: Option<Box<dyn Plan + 'a>>,
    solved: HashMap<Key, Continuation>,
}

impl<'a, M: Characteristic + ?Sized> EarlyPlan<'a, M> {
    pub(super) fn new(
        problem: Problem<&'a M>,
        european: impl FnOnce(Problem<&'a M>) -> Result<Box<dyn Plan + 'a>>,
    ) -> Result<Self> {
        let (model, contract) = (*problem.model(), problem.contract());
        problem.discount(NAME, model.discount(contract.expiry()))?;
        check(&problem, contract.payoff())?;
        let twin = Contract::european(contract.payoff(), contract.expiry())?;
        let twin = Problem::new(twin, model, problem.market().clone());
        let european = (!pays_cash(&problem)).then(|| european(twin)).transpose()?;
        Ok(Self { problem, european, solved: HashMap::new() })
    }
}

fn pays_cash<M>(problem: &Problem<M>) -> bool {
    problem.market().pays_cash_until(problem.contract().expiry())
}

/// Refuses what the recursion cannot price.
fn check(problem: &Problem<&(impl Characteristic + ?Sized)>, payoff: Payoff) -> Result<()> {
    let (market, expiry) = (problem.market(), problem.contract().expiry());
    let is_certain = Law::new(*problem.model(), expiry).deviation == 0.0;
    let reason = match problem.model().state() {
        _ if !problem.early_exercise_pays(payoff) && !pays_cash(problem) => return Ok(()),
        _ if pays_cash(problem) && (!payoff.is_vanilla() || is_certain) => {
            "takes cash dividends for calls and puts with some noise only"
        }
        None | Some([_, _, ..]) if pays_cash(problem) => "cannot take cash dividends under this model",
        _ if !payoff.is_vanilla() => "cannot price early exercise of a digital",
        None => "cannot price early exercise under this model",
        Some([_, _, ..]) => "takes at most one variance factor with early exercise",
        Some([factor]) if factor.transition(0.0.into(), 1.0).is_none() => {
            "needs xi, kappa and theta above 0 for early exercise"
        }
        _ if is_certain => return problem.require_flat(NAME),
        _ if market.knots_before(expiry).next().is_some() => "cannot take curves with early exercise or cash dividends",
        _ => return Ok(()),
    };
    Err(Error::unsupported(NAME, reason))
}

impl<M: Characteristic + ?Sized> Plan for EarlyPlan<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        check(&self.problem, request.payoff())?;
        if let Some(european) = self.european.as_mut().filter(|_| !self.problem.early_exercise_pays(request.payoff())) {
            return european.solve(request);
        }
        let (put, bounds) = (UnitPut::new(&self.problem, request.payoff()), self.problem.bounds(request));
        let (unit, log_spot) = request.as_unit_put();
        let tolerance = 0.99 * request.allowed_error() / unit;
        let (exercise, premium_bound) = (self.problem.contract().exercise(), put.premium_bound(log_spot));
        // A premium this small needs no dates, and a life so short may have a law too narrow for the recursion.
        if *exercise == Exercise::American
            && put.payouts.is_empty()
            && premium_bound < 0.25 * tolerance
            && !is_for_greeks(request)
            && let Some(european) = &mut self.european
        {
            return price_as_european(european.as_mut(), request, bounds, unit * premium_bound);
        }
        let Some(window) = Window::around(&put, log_spot, tolerance) else {
            // With nothing random, the lower bound is the price.
            return Solution::new(NAME, bounds.lower(), 4.0 * f64::EPSILON * bounds.upper(), bounds).held_to(request);
        };
        let mut search = Search {
            strike: pays_cash(&self.problem).then(|| request.payoff().strike().to_bits()),
            put,
            window,
            log_spot,
            is_for_greeks: is_for_greeks(request),
            solved: &mut self.solved,
            spent: 0.0,
            level: 0,
            work: Work::default(),
        };
        let held = value_of_holding(&mut search, exercise, tolerance, request.frozen_level());
        let Search { work, level, .. } = search;

        // Where exercise today is allowed and is worth more than holding, the price is the lower bound.
        let shortfall = (bounds.lower() - unit * held.values[0]).max(0.0);
        let may_exercise = exercise.includes_today() && held.values[0].is_finite();
        let price = unit * held.values[0] + if may_exercise { shortfall } else { 0.0 };
        let greeks = request.wants_delta_gamma().then(|| self.delta_and_gamma(request, price, held, window));
        let solution = Solution::new(NAME, price, unit * held.error, bounds).with_work(work).with_greeks(greeks);
        solution.with_level(level).held_to(request)
    }
}

/// Whether the result will be differenced: in the spot for delta and gamma, or against nearby problems.
fn is_for_greeks(request: &Request) -> bool {
    request.wants_delta_gamma() || request.frozen_level().is_some()
}

/// Prices an American as its `european` twin, and counts the `premium_bound` as error.
fn price_as_european(
    european: &mut dyn Plan,
    request: &Request,
    bounds: Bounds,
    premium_bound: f64,
) -> Result<Solution> {
    let tolerance = Tolerance::absolute(0.7 * request.allowed_error())?;
    let twin = european.solve(&Request::new(request.spot(), request.payoff(), tolerance)?).or_else(Error::into_best)?;
    let (price, error) = (twin.price().max(bounds.lower()), twin.error_estimate() + premium_bound);
    Solution::new(NAME, price, error, bounds).with_work(twin.work()).held_to(request)
}

/// The value of the put if it is not exercised today, to `tolerance` or at a `frozen` level.
fn value_of_holding(
    search: &mut Search<impl Characteristic + ?Sized>,
    exercise: &Exercise,
    tolerance: f64,
    frozen: Option<usize>,
) -> Value {
    match exercise {
        Exercise::Bermudan(dates) => search.bermudan(dates, tolerance, frozen),
        Exercise::American if search.put.may_exercise_between_payouts() => {
            let limit = american(&search.put.period_ends(), tolerance, frozen, |dates, tolerance| {
                let value = search.bermudan(dates, tolerance, None);
                // The extrapolation magnifies each Bermudan's error, and this part is to count once.
                let unresolved = search.put.unresolved_time_value(search.log_spot, dates[0]) / MAGNIFICATION;
                Value { error: value.error + unresolved, ..value }
            });
            search.level = limit.doublings;
            limit.value
        }
        Exercise::American => search.bermudan(&search.put.period_ends(), tolerance, frozen),
        _ => search.bermudan(&[search.put.expiry], tolerance, frozen),
    }
}

impl<M: Characteristic + ?Sized> EarlyPlan<'_, M> {
    /// Delta and gamma from central differences of the value `held`, or from the payoff if the put is exercised today.
    fn delta_and_gamma(&self, request: &Request, price: f64, held: Value, window: Window) -> Greeks {
        let (unit, log_spot) = request.as_unit_put();
        let ([here, below, above, ..], step) = (held.values, GREEKS_STEP * window.nudge);
        let is_exercised = self.problem.contract().exercise().includes_today() && here <= -log_spot.exp_m1();
        // In the log spot x, these are u_x and u_xx - u_x.
        let (slope, convexity) = if is_exercised {
            (-log_spot.exp(), 0.0)
        } else {
            let slope = (above - below) / (2.0 * step);
            (slope, (above - 2.0 * here + below) / (step * step) - slope)
        };
        let risks = Risks::of_unit_put(request, [price / unit, slope, convexity].map(Uncertain::exact), [None; 4]);
        let risks = risks.with_signs(request.payoff().side(), self.problem.is_convex(request.payoff()));
        Greeks::new(risks.delta.value, risks.gamma.value)
    }
}
