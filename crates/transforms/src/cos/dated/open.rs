//! The price of an option that today's spot has not decided, and that is not exercised today.

use stopline_core::{
    Barrier, Exercise, Greeks, Knock, Plan, Problem, Request, Result, Solution, Work,
    dates::Moment,
    refine::{Ladder, Refined, Sample, refine, resolution},
};
use stopline_models::Characteristic;

use super::{
    NAME,
    recursion::{self, Reading},
    schedule::Schedule,
};
use crate::{
    cos::american::{MAGNIFICATION, Value, american},
    law::Law,
};

/// The work budget of one price, in terms times dates: a few seconds.
const BUDGET: u64 = 100_000_000;

pub(super) struct Open<'a, M: ?Sized> {
    problem: Problem<&'a M>,
    /// The levels for the last spot and payoff, which the estimates of its Greeks ask for again.
    known: Vec<Levels<'a, M>>,
}

/// The value of holding the option.
struct Held {
    price: f64,
    delta: f64,
    gamma: f64,
    error: f64,
    level: usize,
    work: u64,
}

impl<M: Characteristic + ?Sized> Plan for Open<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (spot, payoff) = (request.spot(), request.payoff());
        self.known.retain(|known| (known.schedule.spot, known.schedule.payoff) == (spot, payoff.piece()));
        let (tolerance, frozen) = (request.allowed_error(), request.frozen_level());
        let held = match self.problem.contract().exercise().clone() {
            _ if !self.problem.early_exercise_pays(payoff) => self.on_dates(request, &[], tolerance, frozen, BUDGET),
            Exercise::American => self.american(request, 0.0),
            Exercise::AmericanFrom(start) => self.american(request, start),
            other => self.on_dates(request, other.bermudan_dates(), tolerance, frozen, BUDGET),
        };
        let Held { price, delta, gamma, error, level, work } = held;
        let solution = Solution::new(NAME, price, error, self.problem.bounds_if_held(request));
        let solution = solution.with_level(level).with_work(Work::node_steps(work));
        solution.with_greeks(request.wants_delta_gamma().then(|| Greeks::new(delta, gamma))).held_to(request)
    }
}

impl<'a, M: Characteristic + ?Sized> Open<'a, M> {
    pub(super) fn new(problem: Problem<&'a M>) -> Self {
        Self { problem, known: Vec::new() }
    }

    /// With exercise on the dates `of_exercise`, to `tolerance` within a `budget`, or at a `frozen` level.
    fn on_dates(
        &mut self,
        request: &Request,
        of_exercise: &[f64],
        tolerance: f64,
        frozen: Option<usize>,
        budget: u64,
    ) -> Held {
        let schedule = Schedule::new(&self.problem, request, of_exercise, tolerance);
        let at = self.known.iter().position(|known| known.schedule == schedule).unwrap_or_else(|| {
            self.known.push(Levels { model: *self.problem.model(), schedule, readings: Vec::new() });
            self.known.len() - 1
        });
        let levels = &mut self.known[at];
        let (level, error) = frozen.map_or_else(
            || {
                let Refined { error_estimate, levels, .. } = refine(levels, tolerance, budget);
                (levels.saturating_sub(1), error_estimate)
            },
            |level| (level, 0.0),
        );
        let Reading { values: [price, ..], delta, gamma, .. } = levels.reading(level);
        Held { price, delta, gamma, error, level, work: (0..=level).map(|level| levels.cost(level)).sum() }
    }

    /// With exercise at any time from `start`, as the limit of Bermudans. Its level counts their doublings.
    fn american(&mut self, request: &Request, start: f64) -> Held {
        let (contract, period_ends) = (self.problem.contract(), period_ends(&self.problem, start));
        let unresolved = unresolved(&self.problem, request, start);

        // The values beside the spot come from delta and gamma, so their limits give those back.
        let deviation = Law::new(*self.problem.model(), contract.expiry()).deviation;
        let (step, mut work) = (0.01 * deviation.clamp(1e-3, 1.0) * request.spot(), 0);
        let limit = american(&period_ends, request.allowed_error(), request.frozen_level(), |dates, tolerance| {
            let budget = BUDGET.saturating_sub(work);
            if work > 0 && (dates.len() * terms(4)) as u64 > budget {
                return Value::UNKNOWN;
            }
            let in_window = &dates[dates.partition_point(|&date| date < start)..];
            let held = self.on_dates(request, in_window, tolerance, None, budget);
            work += held.work;
            let beside = |step: f64| held.price + step * (held.delta + 0.5 * step * held.gamma);
            // The limit magnifies the error of the coarsest of four Bermudans. This part is the finest's, and counts once.
            let longest = dates.windows(2).map(|pair| pair[1] - pair[0]).fold(dates[0], f64::max);
            Value {
                values: [0.0, -step, step].map(beside),
                error: held.error + unresolved(longest / 8.0) / MAGNIFICATION,
            }
        });
        let Value { values: [price, below, above], error } = limit.value;
        let (delta, gamma) = ((above - below) / (2.0 * step), (above - 2.0 * price + below) / (step * step));
        Held { price, delta, gamma, error, level: limit.doublings, work }
    }
}

/// The times that every Bermudan must have among its dates, in order, since the value turns sharply at them.
fn period_ends<M>(problem: &Problem<M>, start: f64) -> Vec<f64> {
    // A curve with more points is smooth enough to step across.
    const MOST_KNOTS: usize = 64;
    let (contract, market, expiry) = (problem.contract(), problem.market(), problem.contract().expiry());
    let watched = contract.barrier().and_then(Barrier::watched).unwrap_or_default().iter().copied();
    let paid = market.dividends_until(expiry).iter().map(|paid| paid.time());
    let knots = market.knots_before(expiry).take(if market.knots_before(expiry).count() <= MOST_KNOTS {
        MOST_KNOTS
    } else {
        0
    });
    let moments = Moment::backwards(watched.chain(paid).chain(knots).chain([start]), expiry);
    moments.iter().rev().map(|moment| moment.time).collect()
}

/// The time value that Bermudans miss alike, as a function of their step.
///
/// When a window opens or the option knocks in, a Bermudan is exercised at once in a strip beside the American's boundary.
/// If all the spots that matter lie in the strips, the Bermudans agree with each other and yet are wrong. So they do where
/// a knock-out in the money leaves a narrow band of exercise just before a watch, which lasts for less than their step.
///
/// A strip or a band is as wide as the root of the step, and the value lost in it is about the flow of interest over a
/// step. The share of that for each was measured against `adi`, and is no bound.
fn unresolved<M>(problem: &Problem<M>, request: &Request, start: f64) -> impl Fn(f64) -> f64 + use<M> {
    const OF_A_STRIP: f64 = 0.03;
    const OF_A_BAND: f64 = 0.15;
    let (contract, market) = (problem.contract(), problem.market());
    let first_watch = |barrier: &Barrier| barrier.watched()?.iter().copied().find(|&date| date > 0.0);
    let is_in_the_money = |barrier: &Barrier| {
        [barrier.lower(), barrier.upper()].into_iter().flatten().any(|level| request.payoff().at(level) > 0.0)
    };
    let (share, opens) = match contract.barrier().and_then(|barrier| Some((barrier, first_watch(barrier)?))) {
        Some((barrier, watch)) if barrier.knock() == Knock::In => (OF_A_STRIP, start.max(watch)),
        Some((barrier, watch)) if is_in_the_money(barrier) => (OF_A_BAND, start.max(watch)),
        _ => (OF_A_STRIP, start),
    };
    let [rate, dividend_yield] = [market.rate(), market.dividend_yield()]
        .map(|curve| curve.mean(opens.min(0.5 * contract.expiry()), contract.expiry()).abs());
    let flow = rate * request.payoff().strike() + dividend_yield * request.spot();
    move |step| if opens > 0.0 { share * flow * step * (step / opens).sqrt().min(1.0) } else { 0.0 }
}

/// The recursions for one schedule.
struct Levels<'a, M: ?Sized> {
    model: &'a M,
    schedule: Schedule,
    readings: Vec<Option<Reading>>,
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
