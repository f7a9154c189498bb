//! Barriers that are watched on dates, exercise windows, early exercise under curves, and Bermudans with any payoff, by
//! the cosine recursion of Fang & Oosterlee (2009).
//!
//! It takes any Lévy model, with curves and proportional dividends. The [`schedule`] has the dates and the range of the
//! log spot, and the [`recursion`] steps back through them. On each date the new value comes in [`parts`], which
//! the barrier and the [`exercise`] regions cut.
//!
//! An American is the limit of Bermudans whose dates divide the time between watches. Each may also be exercised just
//! before a watch or a dividend. Without that, it would fall short by the square root of its step.
//!
//! The error falls as fast as the characteristic function over the shortest step. That is exponentially under any
//! diffusion or NIG, but only as a power of the terms under variance gamma.

mod exercise;
mod open;
mod parts;
mod recursion;
mod schedule;

use stopline_core::{
    Contract, Error, Method, MethodName, Payoff, Plan, Problem, Request, Result, Solution, Standing, dates::falls_on,
    ex_date::ExDate,
};
use stopline_models::Characteristic;

use self::open::Open;
use super::Cos;

const NAME: MethodName = MethodName::Cos;

/// The plan for a problem with no dividend today.
pub(super) struct DatedPlan<'a, M: ?Sized> {
    problem: Problem<&'a M>,
    open: Box<dyn Plan + 'a>,
}

impl<'a, M: Characteristic + ?Sized> DatedPlan<'a, M> {
    pub(super) fn new(problem: Problem<&'a M>) -> Result<Self> {
        if !is_european(&problem, problem.contract().payoff()) {
            check(&problem, problem.contract().payoff())?;
        }
        let open: Box<dyn Plan> = Box::new(Open::new(problem.clone()));
        let open = if problem.contract().may_exercise_today() { Box::new(ExDate::new(&problem, open)) } else { open };
        Ok(Self { problem, open })
    }
}

/// Whether the option has no barrier and is never exercised early, so that any model can price it.
fn is_european<M>(problem: &Problem<M>, payoff: Payoff) -> bool {
    problem.contract().barrier().is_none() && !problem.early_exercise_pays(payoff)
}

/// Refuses what the recursion cannot price.
fn check(problem: &Problem<&(impl Characteristic + ?Sized)>, payoff: Payoff) -> Result<()> {
    let (model, market, contract) = (*problem.model(), problem.market(), problem.contract());
    let (expiry, dates) = (contract.expiry(), contract.exercise().bermudan_dates());
    let is_early = problem.early_exercise_pays(payoff);
    let falls_on_a_date = |time: f64| falls_on(dates.iter().copied(), time, expiry);
    let reason = if !model.state().is_some_and(<[_]>::is_empty) || model.discount(expiry).is_some() {
        "prices barriers, windows, and early exercise of a digital, under Lévy models only"
    } else if is_early && contract.pays_at_a_touch(payoff) {
        "cannot price a payment at the touch of a strike"
    } else if market.pays_cash_until(expiry) {
        "takes cash dividends only for calls and puts with no barrier and no window"
    } else if !payoff.is_vanilla()
        && is_early
        && market.dividends_until(expiry).iter().any(|paid| falls_on_a_date(paid.time()))
    {
        "takes a dividend on a date of exercise for calls and puts only"
    } else {
        return Ok(());
    };
    Err(Error::unsupported(NAME, reason))
}

impl<M: Characteristic + ?Sized> Plan for DatedPlan<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        if is_european(&self.problem, request.payoff()) {
            let twin = Contract::european(request.payoff(), self.problem.contract().expiry())?;
            let twin = Problem::new(twin, *self.problem.model(), self.problem.market().clone());
            return Cos::default().prepare(twin)?.solve(request);
        }
        check(&self.problem, request.payoff())?;
        match self.problem.standing(request) {
            Standing::Settled { value, delta } => Ok(self.problem.settled(NAME, request, value, delta)),
            Standing::KnockedIn => Cos::default().prepare(self.problem.without_barrier())?.solve(request),
            Standing::Open => self.open.solve(request),
        }
    }
}
