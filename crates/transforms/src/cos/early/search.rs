//! Refines the recursion of a Bermudan, with ever more terms, until it meets a tolerance.

use std::collections::HashMap;

use stopline_core::{
    Side, Work,
    refine::{Ladder, Refined, Sample, refine, resolution},
};
use stopline_models::Characteristic;

use super::{
    put::UnitPut,
    recursion::{Continuation, Recursion},
    window::Window,
};

/// The work budget of one price, in complex multiplications: several seconds.
const BUDGET: f64 = 8e9;

/// What tells one recursion of a plan from another, so that requests can share those already solved.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    side: Side,
    /// The bits of the strike, if there are cash dividends. Otherwise the put struck at 1 does not depend on it.
    strike: Option<u64>,
    window: [u64; 2],
    /// The number of exercise dates, which within one plan determines them.
    dates: usize,
    level: usize,
    terms: usize,
}

/// The step in the log spot for delta and gamma, as a share of [`Window::nudge`].
pub(super) const GREEKS_STEP: f64 = 0.2;

/// A put's value at five log spots: today's, [`GREEKS_STEP`] nudges below and above it, and one nudge below and above.
pub(super) type Value = crate::cos::american::Value<5>;

/// The Bermudans of one request, which share its budget.
pub(super) struct Search<'p, 'a, M: ?Sized> {
    pub(super) put: UnitPut<'a, M>,
    pub(super) strike: Option<u64>,
    pub(super) window: Window,
    pub(super) log_spot: f64,
    pub(super) is_for_greeks: bool,
    pub(super) solved: &'p mut HashMap<Key, Continuation>,
    /// How much of the [`BUDGET`] has been used.
    pub(super) spent: f64,
    /// The last level solved.
    pub(super) level: usize,
    pub(super) work: Work,
}

impl<'a, M: Characteristic + ?Sized> Search<'_, 'a, M> {
    /// The value of holding a Bermudan today, to `tolerance` or at a `frozen` level.
    pub(super) fn bermudan(&mut self, dates: &[f64], tolerance: f64, frozen: Option<usize>) -> Value {
        let budget = (BUDGET - self.spent) as u64;
        let mut ladder = TermLadder { search: self, dates, samples: Vec::new(), last: Value::UNKNOWN.values };
        let error = match frozen {
            Some(level) if ladder.cost(level) <= budget => {
                ladder.solve(level);
                0.0
            }
            Some(_) => f64::INFINITY,
            None => refine(&mut ladder, tolerance, budget).error_estimate,
        };
        Value { values: ladder.last, error }
    }
}

/// The recursions of one Bermudan. Each level has about √2 times the terms of the last.
struct TermLadder<'s, 'p, 'a, M: ?Sized> {
    search: &'s mut Search<'p, 'a, M>,
    dates: &'s [f64],
    samples: Vec<Sample>,
    /// The values of the last level solved.
    last: [f64; 5],
}

impl<M: Characteristic + ?Sized> TermLadder<'_, '_, '_, M> {
    fn rounding(&self) -> f64 {
        64.0 * f64::EPSILON * self.dates.len() as f64
    }

    fn solve(&mut self, level: usize) -> Sample {
        let (rounding, search) = (self.rounding(), &mut *self.search);
        let recursion = Recursion::new(&search.put, search.window, self.dates, resolution(level), search.is_for_greeks);
        let key = Key {
            side: search.put.side,
            strike: search.strike,
            window: search.window.bits(),
            dates: self.dates.len(),
            level,
            terms: recursion.terms(),
        };
        let continuation = search.solved.entry(key).or_insert_with(|| recursion.solve());
        (search.spent, search.level) = (search.spent + recursion.cost(), level);
        search.work.evaluations += continuation.evaluations;
        search.work.node_steps += recursion.node_steps();
        self.last = [0.0, -GREEKS_STEP, GREEKS_STEP, -1.0, 1.0]
            .map(|side| continuation.at(search.log_spot + side * search.window.nudge));
        Sample::of_points(self.last)
            .with_unseen_error(recursion.truncated_peaks_error() + search.window.tail_probability + rounding)
    }
}

impl<M: Characteristic + ?Sized> Ladder for TermLadder<'_, '_, '_, M> {
    fn order(&self) -> f64 {
        f64::INFINITY
    }

    fn cost(&self, level: usize) -> u64 {
        let Search { put, window, is_for_greeks, .. } = &*self.search;
        Recursion::new(put, *window, self.dates, resolution(level), *is_for_greeks).cost() as u64
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        let sample = self.solve(level);
        self.samples.push(sample);
        self.samples.clone()
    }

    /// Stops once the error is down to rounding and to the paths that leave the range, which more terms cannot reduce.
    fn goes_on(&mut self, reached: &Refined, tolerance: f64) -> bool {
        reached.error_estimate > tolerance
            && reached.error_estimate >= self.search.window.tail_probability + 2.0 * self.rounding()
    }
}
