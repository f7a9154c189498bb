//! The derivatives at one spot, extrapolated and refined as the price is.

use stopline_core::{
    refine::{FIRST_JUDGED_LEVEL, refine, resolution},
    risk::Uncertain,
};

use super::{continuation::Continuation, spot_ladder::SpotLadder, term};
use crate::schemes::{Scheme, settings::Settings};

/// The derivatives may take this many levels more than the price.
const EXTRA_LEVELS: usize = 2;

/// After their first level, they go on to another only if the whole ladder then costs less than the budget divided by
/// this.
const EXTRA_BUDGET_PARTS: u64 = 20;

/// What multiplies, in an estimate, the part of the change over the last level that a smooth error does not explain.
/// `cargo run --release -p stopline-validation -- --greeks 100` measures the coverage that this and the next give.
const IRREGULAR_MARGIN: f64 = 1.4;

/// What multiplies the whole change over the last two levels.
const WHOLE_MARGIN: f64 = 0.4;

/// What the solves say of the derivatives of the put struck at 1.
#[derive(Clone)]
pub(crate) struct Derivatives {
    /// The finest level that they come from.
    pub(crate) level: usize,
    /// The value of holding on and its derivatives, in the order of [`term`]. One that was not solved for is NaN.
    pub(crate) continuation: Vec<Uncertain>,
    /// A number that is positive if the put is exercised today, and negative if not. If its error exceeds its size, the
    /// grids cannot tell.
    pub(crate) exercise: Uncertain,
}

/// Where a search up the ladder for good enough derivatives starts, and what limits it.
#[derive(Clone, Copy)]
pub(crate) struct Climb {
    pub(crate) first_level: usize,
    /// Whether each level is solved with its tangents.
    pub(crate) with_tangents: bool,
    /// The work budget of the whole request.
    pub(crate) budget: u64,
    /// The error allowed in the price of the put struck at 1.
    pub(crate) price_tolerance: f64,
}

impl<S: Scheme> SpotLadder<'_, '_, S> {
    /// Solves ever finer levels until the derivatives are `good_enough`, which is also given their sizes at the money.
    /// If those of one level are already `known`, they are not formed again.
    ///
    /// It stops early if the put is surely exercised, at the end of its share of the budget, or [`EXTRA_LEVELS`] past
    /// the level that brings the price within its tolerance. It returns `None` if the budget allows no estimate at all.
    pub(crate) fn climb(
        &mut self,
        Climb { first_level, with_tangents, budget, price_tolerance }: Climb,
        known: Option<&Derivatives>,
        good_enough: impl Fn(&Derivatives, &[f64]) -> bool,
    ) -> Option<Derivatives> {
        let mut reached = None;
        for level in first_level.max(FIRST_JUDGED_LEVEL).. {
            if self.cost_up_to(level) > if reached.is_some() { budget / EXTRA_BUDGET_PARTS } else { budget } {
                break;
            }
            self.solves.iter_mut().for_each(|solves| solves.solve_up_to(level, with_tangents));
            let found =
                known.filter(|known| known.level == level).map_or_else(|| self.derivatives(level), Derivatives::clone);
            let found = reached.insert(found);
            if found.exercise.value > found.exercise.error
                || good_enough(found, &self.continuation(level, 0.0).map_or(Vec::new(), |found| found.terms))
                || refine(self, price_tolerance, self.cost_up_to(level - EXTRA_LEVELS)).error_estimate
                    <= price_tolerance
            {
                break;
            }
        }
        reached
    }

    /// The continuation value and its derivatives at `level`, summed over the equations. There are none deep in the
    /// exercise region.
    fn continuation(&self, level: usize, log_spot: f64) -> Option<Continuation> {
        let mut sum: Option<Continuation> = None;
        for (solves, weight) in self.solves.iter().zip(self.weights) {
            let solve = &solves.levels[level];
            let own = solve.profile.derivatives(log_spot, &solve.greek_rows)?;
            let sum = sum.get_or_insert_with(|| Continuation { terms: vec![0.0; own.terms.len()], boundary_side: 0.0 });
            sum.terms.iter_mut().zip(own.terms).for_each(|(sum, term)| *sum += weight * term);
            sum.boundary_side = if own.boundary_side == 0.0 { sum.boundary_side } else { own.boundary_side };
        }
        sum
    }

    /// The derivatives at the solved `level`, extrapolated with the level two before, which is half as fine. The level
    /// between shows how smooth the error is.
    fn derivatives(&self, level: usize) -> Derivatives {
        // The share of the change over two levels that a smooth error makes over the last one.
        let smooth_share = ((resolution(level) as f64 / resolution(level - 1) as f64).powi(2) - 1.0) / 3.0;
        let mut found = self.judged([level - 2, level - 1, level], |[coarse, middle, fine]| {
            let (long, short) = (fine - coarse, fine - middle);
            let error = IRREGULAR_MARGIN * (short - smooth_share * long).abs() + WHOLE_MARGIN * long.abs();
            Uncertain::new(fine + long / 3.0, error)
        });
        // An American's tangents keep a small irregular error of first order, on which levels can agree by luck.
        let solves = &self.solves[0];
        for direction in solves.tangent_directions().into_iter().filter(|_| solves.equation.is_american()) {
            let own = &mut found.continuation[term::FIRST_DIRECTION + direction];
            *own = own.widened(0.02 * own.value.abs() / resolution(level) as f64);
        }
        found
    }

    /// The derivatives on the fixed grid of the `settings`, judged by the one half as fine.
    pub(crate) fn fixed_derivatives(&self, settings: Settings) -> Option<Derivatives> {
        settings.fixed.map(|_| self.judged([1, 0], |[coarse, fine]| Uncertain::new(fine, (fine - coarse).abs())))
    }

    /// The derivatives from some `levels`, coarsest first. `judge` turns one term's value at each of them into an
    /// estimate with an error, and this adds the errors that comparing levels at one spot would miss.
    fn judged<const N: usize>(&self, levels: [usize; N], judge: impl Fn([f64; N]) -> Uncertain) -> Derivatives {
        let (x, finest, equation) = (self.log_spot, levels[N - 1], &self.solves[0].equation);
        let count = term::SPOT_TERMS + self.solves[0].levels[finest].greek_rows.len();
        let exercised = |x: f64| {
            let mut terms = vec![0.0; count];
            (terms[term::VALUE], terms[term::SLOPE]) = (-x.exp_m1(), -x.exp());
            terms
        };
        let at = |x: f64| {
            let by_level = levels.map(|level| self.continuation(level, x));
            let boundary_side = by_level[N - 1].as_ref().map(|found| found.boundary_side);
            let by_level = by_level.map(|found| found.map_or_else(|| exercised(x), |found| found.terms));
            let of_term = |term: usize| judge(by_level.each_ref().map(|terms| terms[term]));
            ((0..count).map(of_term).collect::<Vec<_>>(), boundary_side)
        };
        let (mut continuation, boundary_side) = at(x);
        let Some(boundary_side) = boundary_side else {
            // The spot is deep in the exercise region. A fixed grid, with its two levels, is taken at its word.
            let is_sure = N < 3 || self.is_surely_exercised(finest);
            return Derivatives {
                level: finest,
                continuation,
                exercise: Uncertain::new(1.0, if is_sure { 0.0 } else { 2.0 }),
            };
        };
        // At one spot the levels can agree by luck, so the errors two cells to either side count too.
        let (deviation, solve) = (equation.deviation().clamp(1e-3, 1.0), &self.solves[0].levels[finest]);
        for beside in solve.profile.neighbours(x).map(|near| x + 2.0 * (near - x)) {
            let (nearby, boundary_side) = at(beside);
            for (own, nearby) in continuation.iter_mut().zip(nearby).filter(|_| boundary_side == Some(0.0)) {
                own.error = own.error.max(0.6 * nearby.error);
            }
        }
        // An unseen error in the value makes one in each derivative: itself, over the scale on which it may change.
        // That is about a third of a deviation along the spot, and a like share of the time or of a parameter.
        let unseen = self.mean_error(|solves| solves.levels[finest].smooth_unseen_error(x));
        let scale = |term: usize| match term {
            term::VALUE => 1.0,
            term::SLOPE => 0.3 * deviation,
            term::CONVEXITY => 0.1 * deviation * deviation,
            term::THETA => 0.1 * equation.expiry,
            _ => 0.1 * deviation / equation.expiry.max(1.0),
        };
        for (term, own) in continuation.iter_mut().enumerate() {
            *own = own.widened(self.interpolation_error(term) + unseen / scale(term));
        }
        continuation[term::CONVEXITY].error += solve.rounding_of_convexity(x, deviation);
        let exercise = if equation.is_american() && boundary_side != 0.0 {
            // The excess over the payoff is a parabola with its vertex on the boundary, so the sign of its slope tells
            // which side the spot is on. The vertex is good to a quarter of a cell.
            let cell = solve.profile.neighbours(x)[1] - x;
            let doubt = 0.25 * cell * continuation[term::CONVEXITY].value.abs();
            let slope_of_excess = continuation[term::SLOPE] + Uncertain::new(x.exp(), doubt);
            slope_of_excess * -boundary_side
        } else if equation.exercises_today() && !equation.is_american() {
            Uncertain::exact(-x.exp_m1()) - continuation[term::VALUE]
        } else {
            Uncertain::exact(-1.0)
        };
        Derivatives { level: finest, continuation, exercise }
    }
}
