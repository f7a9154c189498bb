//! Barriers that are watched on dates, and Bermudans with any payoff, by the cosine recursion of Fang & Oosterlee (2009).
//!
//! It takes any Lévy model, with curves and proportional dividends. The [`schedule`] has the dates and the range of the
//! log spot, and the [`recursion`] steps back through them. On each date the new value comes in [`parts`], which
//! the barrier and the [`exercise`] regions cut.
//!
//! The error falls as fast as the characteristic function over the shortest step. That is exponentially under any
//! diffusion or NIG, but only as a power of the terms under variance gamma.

mod exercise;
mod parts;
mod recursion;
mod schedule;

use stopline_core::{
    Error, Greeks, Method, MethodName, Payoff, Plan, Problem, Request, Result, Solution, Standing, Work,
    ex_date::ExDate,
    refine::{Ladder, Refined, Sample, refine, resolution},
};
use stopline_models::Characteristic;

use self::{recursion::Reading, schedule::Schedule};
use super::Cos;

const NAME: MethodName = MethodName::Cos;

/// The work budget of one price, in terms times dates: a few seconds.
const BUDGET: u64 = 100_000_000;

/// The plan for a problem with no dividend today.
pub(super) struct DatedPlan<'a, M: ?Sized> {
    problem: Problem<&'a M>,
    open: Box<dyn Plan + 'a>,
}

impl<'a, M: Characteristic + ?Sized> DatedPlan<'a, M> {
    pub(super) fn new(problem: Problem<&'a M>) -> Result<Self> {
        check(&problem, problem.contract().payoff())?;
        let open: Box<dyn Plan> = Box::new(Open { problem: problem.clone(), last: None });
        let open = if problem.contract().may_exercise_today() { Box::new(ExDate::new(&problem, open)) } else { open };
        Ok(Self { problem, open })
    }
}

/// Refuses what the recursion cannot price.
fn check(problem: &Problem<&(impl Characteristic + ?Sized)>, payoff: Payoff) -> Result<()> {
    let (model, market, contract) = (*problem.model(), problem.market(), problem.contract());
    let (expiry, dates) = (contract.expiry(), contract.exercise().bermudan_dates());
    let is_early = problem.early_exercise_pays(payoff);
    let falls_on_a_date = |time: f64| dates.iter().any(|date| (date - time).abs() <= 1e-12 * expiry);
    let reason = if !model.state().is_some_and(<[_]>::is_empty) || model.discount(expiry).is_some() {
        "prices barriers, and early exercise of a digital, under Lévy models only"
    } else if is_early && dates.is_empty() {
        "cannot price American exercise together with a barrier"
    } else if market.pays_cash_until(expiry) {
        "takes cash dividends for plain calls and puts only"
    } else if is_early && market.dividends_until(expiry).iter().any(|paid| falls_on_a_date(paid.time())) {
        "takes a dividend on a date of exercise for plain calls and puts only"
    } else {
        return Ok(());
    };
    Err(Error::unsupported(NAME, reason))
}

impl<M: Characteristic + ?Sized> Plan for DatedPlan<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        check(&self.problem, request.payoff())?;
        match self.problem.standing(request) {
            Standing::Settled { value, delta } => Ok(self.problem.settled(NAME, request, value, delta)),
            Standing::KnockedIn => Cos::default().prepare(self.problem.without_barrier())?.solve(request),
            Standing::Open => self.open.solve(request),
        }
    }
}

/// The plan for an option that today's spot has not decided, and that is not exercised today.
struct Open<'a, M: ?Sized> {
    problem: Problem<&'a M>,
    /// The levels of the last request, which the estimates of its Greeks ask for again.
    last: Option<Levels<'a, M>>,
}

/// The recursions for one spot and payoff.
struct Levels<'a, M: ?Sized> {
    model: &'a M,
    schedule: Schedule,
    readings: Vec<Option<Reading>>,
}

impl<M: Characteristic + ?Sized> Plan for Open<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (schedule, bounds) = (Schedule::new(&self.problem, request), self.problem.bounds_if_held(request));
        let known = self.last.take().filter(|last| last.schedule == schedule);
        let levels =
            self.last.insert(known.unwrap_or(Levels { model: *self.problem.model(), schedule, readings: Vec::new() }));
        let (level, error) = match request.frozen_level() {
            Some(level) => (level, 0.0),
            None => {
                let Refined { error_estimate, levels, .. } = refine(levels, request.allowed_error(), BUDGET);
                (levels.saturating_sub(1), error_estimate)
            }
        };
        let Reading { values: [price, ..], delta, gamma, .. } = levels.reading(level);
        let solution = Solution::new(NAME, price, error, bounds).with_level(level);
        let solution = solution.with_work(Work::node_steps((0..=level).map(|level| levels.cost(level)).sum()));
        solution.with_greeks(request.wants_delta_gamma().then(|| Greeks::new(delta, gamma))).held_to(request)
    }
}

fn terms(level: usize) -> usize {
    32 * resolution(level)
}

impl<M: Characteristic + ?Sized> Levels<'_, M> {
    fn reading(&mut self, level: usize) -> Reading {
        self.readings.resize(self.readings.len().max(level + 1), None);
        *self.readings[level].get_or_insert_with(|| recursion::solve(self.model, &self.schedule, terms(level)))
    }
}

impl<M: Characteristic + ?Sized> Ladder for Levels<'_, M> {
    fn order(&self) -> f64 {
        f64::INFINITY
    }

    fn cost(&self, level: usize) -> u64 {
        if terms(level) > 1 << 18 { u64::MAX } else { (terms(level) * self.schedule.dates.len()) as u64 }
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        let sample = |level: usize| {
            let Reading { values: [here, below, above], unseen_error, .. } = self.reading(level);
            Sample::new(here).with_neighbours([below, above]).with_unseen_error(unseen_error)
        };
        (0..=level).map(sample).collect()
    }

    /// While a step leaves the last terms undamped, the error falls only as a power of their number.
    fn caution(&self, level: usize) -> f64 {
        if self.readings[level].is_some_and(|reading| reading.is_undamped) { 6.0 } else { 1.0 }
    }
}
