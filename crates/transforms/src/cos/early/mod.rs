//! Bermudan and American options by the cosine recursion: from the request to the puts that are solved.

mod dividends;
mod exercise;
mod kernel;
mod put;
mod recursion;
mod search;

use std::collections::HashMap;

use stopline_core::{
    Contract, Error, Exercise, Greeks, MethodName, Payoff, Plan, Problem, Request, Result, Solution, Tolerance, Work,
    risk::{Risks, Uncertain},
};
use stopline_models::Characteristic;

use self::{
    put::UnitPut,
    recursion::{Continuation, Window},
    search::{Key, Search, Value},
};
use crate::law::Law;

const NAME: MethodName = MethodName::Cos;

/// The recursions solved so far for one model and schedule.
pub(super) struct EarlyPlan<'a, M: ?Sized> {
    problem: Problem<&'a M>,
    /// Prices the side that is never exercised early. With cash dividends the recursion prices that too.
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
        _ if pays_cash(problem) && (payoff.is_digital() || is_certain) => {
            "takes cash dividends for calls and puts with some noise only"
        }
        None | Some([_, _, ..]) if pays_cash(problem) => "cannot take cash dividends under this model",
        _ if payoff.is_digital() => "cannot price early exercise of a digital",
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
        let (exercise, period_ends) = (self.problem.contract().exercise(), put.period_ends());
        let most_premium = put.most_premium(log_spot);
        // So short a life needs no dates, and its law may be too sharp for the recursion.
        if *exercise == Exercise::American
            && put.payouts.is_empty()
            && most_premium < 0.25 * tolerance
            && !request.wants_delta_gamma()
            && request.frozen_level().is_none()
            && let Some(european) = &mut self.european
        {
            let tolerance = Tolerance::absolute(0.7 * request.allowed_error())?;
            let european = european
                .solve(&Request::new(request.spot(), request.payoff(), tolerance)?)
                .or_else(Error::into_best)?;
            let (price, error) =
                (european.price().max(bounds.lower()), european.error_estimate() + unit * most_premium);
            return Solution::new(NAME, price, error, bounds).with_work(european.work()).held_to(request);
        }
        let Some(window) = Window::around(&put, log_spot, tolerance) else {
            return Solution::new(NAME, bounds.lower(), 4.0 * f64::EPSILON * bounds.upper(), bounds).held_to(request);
        };
        let is_differenced = request.wants_delta_gamma() || request.frozen_level().is_some();
        let mut search = Search {
            strike: pays_cash(&self.problem).then(|| request.payoff().strike().to_bits()),
            put,
            window,
            log_spot,
            is_differenced,
            solved: &mut self.solved,
            spent: 0.0,
            level: 0,
            work: Work::default(),
        };
        let frozen = request.frozen_level();
        let Value { values: [held, below, above, ..], error } = match exercise {
            Exercise::Bermudan(dates) => search.bermudan(dates, tolerance, frozen),
            Exercise::American if search.put.earns_a_flow() => {
                let (value, doublings) =
                    super::american::american(&period_ends, tolerance, frozen, |dates, tolerance| {
                        let value = search.bermudan(dates, tolerance, None);
                        Value { error: value.error + search.put.unseen_layer(log_spot, dates[0]) / 6.0, ..value }
                    });
                search.level = doublings;
                value
            }
            Exercise::American => search.bermudan(&period_ends, tolerance, frozen),
            _ => search.bermudan(&[search.put.expiry], tolerance, frozen),
        };
        // Exercise today, where it is allowed, is the lower bound.
        let shortfall = (bounds.lower() - unit * held).max(0.0);
        let may_exercise_today = self.problem.contract().exercise().includes_today();
        let price = unit * held + if may_exercise_today && held.is_finite() { shortfall } else { 0.0 };
        let step = 0.2 * window.nudge;
        let slope = (above - below) / (2.0 * step);
        let is_exercised = may_exercise_today && held <= -log_spot.exp_m1();
        let derivatives = if is_exercised {
            [-log_spot.exp(), 0.0]
        } else {
            [slope, (above - 2.0 * held + below) / (step * step) - slope]
        };
        let greeks = request.wants_delta_gamma().then(|| {
            let terms = [price / unit, derivatives[0], derivatives[1]].map(Uncertain::exact);
            let risks = Risks::of_unit_put(request, terms, [None; 4]);
            let risks = risks.with_signs(request.payoff().side(), self.problem.is_convex(request.payoff()));
            Greeks::new(risks.delta.value, risks.gamma.value)
        });
        let solution = Solution::new(NAME, price, unit * error, bounds).with_work(search.work).with_greeks(greeks);
        solution.with_level(search.level).held_to(request)
    }
}
