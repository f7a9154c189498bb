//! A price between strikes, with the finest grids solved for the middle of its panel alone.
//!
//! The three equations of a panel share their grids, and so most of their error. The *offset* of the interpolated value
//! from the middle one therefore converges on coarser grids than either does. Once it has, the price is the middle's
//! own, refined further, plus that offset, and the two outer equations are spared the dearest levels.

use stopline_core::{
    Work,
    refine::{FIRST_JUDGED_LEVEL, Gaps, Margins, extrapolate, largest, refine},
    risk::Uncertain,
};

use super::{
    spot_ladder::{Limits, Reading, SpotLadder},
    term,
};
use crate::schemes::Scheme;

/// The share of the tolerance that the offset may take.
const TOLERANCE_SHARE: f64 = 0.25;

/// The offset is sought only within one of this many parts of the work budget.
const BUDGET_PARTS: u64 = 50;

/// Where the gaps of the offset are compared, in deviations of the log return from the spot. At one spot alone they
/// could be small by luck.
const PLACES: [f64; 5] = [0.0, -0.1, 0.1, -0.25, 0.25];

impl<S: Scheme> SpotLadder<'_, '_, S> {
    /// The value to `tolerance`, for a request that needs no derivatives. All the equations climb together until
    /// the price or the offset is good enough.
    pub(crate) fn refined_for_price(&mut self, tolerance: f64, budget: u64) -> Reading {
        let allowed = tolerance - self.interpolation_error(term::VALUE);
        let mut level = FIRST_JUDGED_LEVEL;
        while self.solves.len() > 1 && self.cost_up_to(level) <= budget / BUDGET_PARTS {
            self.solves.iter_mut().for_each(|solves| solves.solve_up_to(level, false));
            if refine(self, allowed, self.cost_up_to(level)).error_estimate <= allowed {
                break;
            }
            let offset = self.offset(level);
            if offset.error <= TOLERANCE_SHARE * tolerance {
                let reading = self.middle_plus(offset, level, tolerance, budget);
                if reading.error <= tolerance {
                    return reading;
                }
                break;
            }
            level += 1;
        }
        self.refined(tolerance, budget)
    }

    /// The interpolated value less that of the middle equation, from the solved levels up to `level`.
    fn offset(&self, level: usize) -> Uncertain {
        let (middle, deviation) = (&self.solves[0], self.solves[0].equation.deviation());
        let at =
            |x: f64| extrapolate((0..=level).map(|level| self.value(level, x) - middle.levels[level].profile.at(x)));
        let gaps =
            PLACES.map(|place| at(self.log_spot + place * deviation).1).into_iter().fold(Gaps::default(), largest);
        // Each equation has its own boundary, so their errors beside it do not cancel. The middle one enters the offset
        // with its weight less 1.
        let weights = [self.weights[0] - 1.0, self.weights[1], self.weights[2]];
        let at_boundary = self
            .solves
            .iter()
            .zip(weights)
            .map(|(solves, weight)| weight.abs() * solves.levels[level].profile.boundary_error(self.log_spot));
        let smooth = self.mean_error(|solves| solves.levels[level].smooth_unseen_error(self.log_spot));
        Uncertain::new(at(self.log_spot).0, Margins::ADI.weigh(gaps) + at_boundary.sum::<f64>() + smooth)
    }

    /// The middle equation's value plus an `offset` that was found at `level`.
    fn middle_plus(&mut self, offset: Uncertain, level: usize, tolerance: f64, budget: u64) -> Reading {
        let of_others: Work = self.solves[1..].iter().map(|solves| solves.work(level + 1)).sum();
        let error = offset.error + self.interpolation_error(term::VALUE);
        let limits = Limits { lower: self.limits.lower - offset.value, upper: self.limits.upper - offset.value };
        let middle = SpotLadder::new(&mut self.solves[..1], self.log_spot, limits).refined(tolerance - error, budget);
        Reading {
            value: middle.value + offset.value,
            error: middle.error + error,
            work: [middle.work, of_others].into_iter().sum(),
            ..middle
        }
    }
}
