//! The derivatives at one spot, extrapolated and refined as the price is.

use stopline_core::{
    refine::{FIRST_JUDGED_LEVEL, Ladder, refine, resolution},
    risk::Uncertain,
};

use super::{continuation::Held, spot_ladder::Probe};
use crate::schemes::{Scheme, settings::Settings};

/// The derivatives may take this many levels more than the price.
const EXTRA_LEVELS: usize = 2;

/// They go on to a further level only within one of this many parts of the budget.
const EXTRA_BUDGET_PARTS: u64 = 20;

/// What multiplies the irregular part of the change over the last level in an estimate, and the whole change over the
/// last two. `cargo run --release -p stopline-validation -- --greeks 100` measures the coverage that they give.
const MARGINS: [f64; 2] = [1.4, 0.4];

/// The terms before those of the directions: u, u_x, u_xx - u_x and theta.
pub(crate) const FIRST_DIRECTION: usize = 4;

/// What the solves say of the derivatives of the put struck at 1.
#[derive(Clone)]
pub(crate) struct Derivatives {
    /// The finest that they come from.
    pub(crate) level: usize,
    /// Those of holding on, as [`Held::terms`]. One that was not solved for is NaN.
    pub(crate) held: Vec<Uncertain>,
    /// A number that is positive if the put is exercised today, and negative if not.
    pub(crate) exercise: Uncertain,
}

impl<S: Scheme> Probe<'_, '_, S> {
    /// The derivatives of the first level from `start` at which they are `good_enough` beside those at the money. Those
    /// of one level may be `known`.
    ///
    /// It stops short at the end of its share of the `budget`, and [`EXTRA_LEVELS`] past the level that brings the
    /// price within `tolerance`. There are none if the budget allows no estimate.
    pub(crate) fn climb(
        &mut self,
        (start, with_tangents): (usize, bool),
        known: Option<&Derivatives>,
        (budget, tolerance): (u64, f64),
        good_enough: impl Fn(&Derivatives, &[f64]) -> bool,
    ) -> Option<Derivatives> {
        let cost = |probe: &Self, level: usize| (0..=level).map(|level| probe.cost(level)).fold(0, u64::saturating_add);
        let mut reached = None;
        for level in start.max(FIRST_JUDGED_LEVEL).. {
            if cost(self, level) > if reached.is_some() { budget / EXTRA_BUDGET_PARTS } else { budget } {
                break;
            }
            self.solves.iter_mut().for_each(|solves| solves.solve_up_to(level, with_tangents));
            let found =
                known.filter(|known| known.level == level).map_or_else(|| self.derivatives(level), Derivatives::clone);
            let found = reached.insert(found);
            if found.exercise.value > found.exercise.error
                || good_enough(found, &self.held(level, 0.0).map_or(Vec::new(), |held| held.terms))
                || refine(self, tolerance, cost(self, level - EXTRA_LEVELS)).error_estimate <= tolerance
            {
                break;
            }
        }
        reached
    }

    /// What `level` says of holding on at `log_spot`, unless that is deep in the exercise region.
    fn held(&self, level: usize, log_spot: f64) -> Option<Held> {
        let mut sum: Option<Held> = None;
        for (solves, weight) in self.solves.iter().zip(self.weights) {
            let solve = &solves.levels[level];
            let own = solve.profile.derivatives(log_spot, &solve.slopes)?;
            let sum = sum.get_or_insert_with(|| Held { terms: vec![0.0; own.terms.len()], side: 0.0 });
            sum.terms.iter_mut().zip(own.terms).for_each(|(sum, term)| *sum += weight * term);
            sum.side = if own.side == 0.0 { sum.side } else { own.side };
        }
        sum
    }

    /// The derivatives from the solved levels up to `level`.
    fn derivatives(&self, level: usize) -> Derivatives {
        // The share of the change over two levels that a smooth error makes over the last one.
        let smooth_share = ((resolution(level) as f64 / resolution(level - 1) as f64).powi(2) - 1.0) / 3.0;
        let mut found = self.judged(&[level - 2, level - 1, level], |terms| {
            let (long, short) = (terms[2] - terms[0], terms[2] - terms[1]);
            Uncertain::new(
                terms[2] + long / 3.0,
                MARGINS[0] * (short - smooth_share * long).abs() + MARGINS[1] * long.abs(),
            )
        });
        // An American's tangents keep a small irregular error of first order, on which levels can agree by luck.
        for direction in self.solves[0].tangents().into_iter().filter(|_| self.solves[0].equation.is_american()) {
            let own = &mut found.held[FIRST_DIRECTION + direction];
            *own = own.widened(0.02 * own.value.abs() / resolution(level) as f64);
        }
        found
    }

    /// The derivatives on the fixed grid of the `settings`, judged by the one half as fine.
    pub(crate) fn fixed_derivatives(&self, settings: Settings) -> Option<Derivatives> {
        settings.fixed.map(|_| self.judged(&[1, 0], |terms| Uncertain::new(terms[1], (terms[1] - terms[0]).abs())))
    }

    /// `judge` turns one derivative at each of the `levels` into its value and error.
    fn judged(&self, levels: &[usize], judge: impl Fn(&[f64]) -> Uncertain) -> Derivatives {
        let (x, finest, equation) = (self.log_spot, levels[levels.len() - 1], &self.solves[0].equation);
        let count = 3 + self.solves[0].levels[finest].slopes.len();
        let exercised =
            |x: f64| [-x.exp_m1(), -x.exp()].into_iter().chain(std::iter::repeat(0.0)).take(count).collect::<Vec<_>>();
        let at = |x: f64| {
            let by_level: Vec<_> = levels.iter().map(|&level| self.held(level, x)).collect();
            let side = by_level[by_level.len() - 1].as_ref().map(|held| held.side);
            let by_level: Vec<_> =
                by_level.into_iter().map(|held| held.map_or_else(|| exercised(x), |held| held.terms)).collect();
            let of_term = |term: usize| judge(&by_level.iter().map(|terms| terms[term]).collect::<Vec<_>>());
            ((0..count).map(of_term).collect::<Vec<_>>(), side)
        };
        let (mut held, side) = at(x);
        let Some(side) = side else {
            let is_sure = levels.len() < 3 || self.is_surely_exercised(finest);
            return Derivatives { level: finest, held, exercise: Uncertain::new(1.0, if is_sure { 0.0 } else { 2.0 }) };
        };
        // At one spot the levels can agree by luck.
        let (deviation, solve) = (equation.deviation().clamp(1e-3, 1.0), &self.solves[0].levels[finest]);
        for beside in solve.profile.neighbours(x).map(|near| x + 2.0 * (near - x)) {
            let (nearby, side) = at(beside);
            for (own, nearby) in held.iter_mut().zip(nearby).filter(|_| side == Some(0.0)) {
                own.error = own.error.max(0.6 * nearby.error);
            }
        }
        // What no level shows changes on the scale of a third of a deviation, or of the like in time or a rate.
        let unseen = self.mean_error(|solves| solves.levels[finest].smooth_unseen_error(x));
        let scales = [1.0, 0.3 * deviation, 0.1 * deviation * deviation, 0.1 * equation.expiry];
        for (term, own) in held.iter_mut().enumerate() {
            *own = own.widened(
                self.of_weights.get(term).unwrap_or(&0.0)
                    + unseen / scales.get(term).copied().unwrap_or(0.1 * deviation / equation.expiry.max(1.0)),
            );
        }
        held[2].error += solve.rounding_of_convexity(x, deviation);
        let exercise = if equation.is_american() && side != 0.0 {
            // The excess over the payoff is a parabola with its vertex on the boundary, good to a quarter of a cell.
            let cell = solve.profile.neighbours(x)[1] - x;
            (held[1] + Uncertain::new(x.exp(), 0.25 * cell * held[2].value.abs())) * -side
        } else if equation.exercises_today() && !equation.is_american() {
            Uncertain::exact(-x.exp_m1()) - held[0]
        } else {
            Uncertain::exact(-1.0)
        };
        Derivatives { level: finest, held, exercise }
    }
}
