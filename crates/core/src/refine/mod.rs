//! The refinement driver: from a ladder of ever finer solves to a price within a tolerance.
//!
//! Level `n` of a [`Ladder`] has [`resolution`]`(n)` times as many intervals in every direction as some base grid.
//! The resolutions run 2, 3, 4, 6, 8, 12, ..., so each level has a partner of half its resolution two rungs down.
//! Richardson's rule turns each such pair into an extrapolated value, and the error estimate comes from how far the
//! latest extrapolations lie apart.
//!
//! An exercise boundary that falls between nodes leaves an irregular error, which can make two extrapolations agree
//! by luck. Two things guard against that: the comparison includes points on either side of the one asked for, and
//! the estimate is never less than a share of what extrapolation removed. `docs/accuracy.md` gives the measured
//! coverage.
//!
//! Every method that compares levels climbs by [`refine`]. One that knows more of its own error than its samples show
//! gives an [estimate of its own](Ladder::own_estimate), with margins from the same table as the driver's.

mod extrapolation;
mod margins;

use self::extrapolation::{extrapolate_at_order, extrapolate_twice};
#[doc(hidden)]
pub use self::{
    extrapolation::{Gaps, extrapolate, largest},
    margins::Margins,
};

/// The first level of a second-order ladder with two extrapolations to compare.
#[doc(hidden)]
pub const FIRST_JUDGED_LEVEL: usize = 3;

/// The most points in a [`Sample`]: the one asked for, and four beside it.
const POINTS: usize = 5;

/// The resolution of `level`, as a multiple of the base grid.
pub fn resolution(level: usize) -> usize {
    (2 + level % 2) << (level / 2)
}

/// What one level says about the point asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    values: [f64; POINTS],
    unseen_error: f64,
}

impl Sample {
    /// A value with no neighbours.
    pub fn new(value: f64) -> Self {
        Self { values: [value; POINTS], unseen_error: 0.0 }
    }

    /// Adds the values at two nearby points, the same two in every sample.
    #[must_use]
    pub fn with_neighbours(self, [below, above]: [f64; 2]) -> Self {
        Self { values: [self.values[0], below, above, below, above], ..self }
    }

    /// The value at the point asked for, and then those at four nearby points.
    #[doc(hidden)]
    pub fn of_points(values: [f64; POINTS]) -> Self {
        Self { values, unseen_error: 0.0 }
    }

    /// Adds an error that comparing levels would miss, such as rounding or the cut-off of the domain.
    #[must_use]
    pub fn with_unseen_error(self, unseen_error: f64) -> Self {
        Self { unseen_error, ..self }
    }
}

/// A method's solves of one problem at every level.
pub trait Ladder {
    /// The power of the resolution at which the error falls.
    ///
    /// It is infinite for a spectral method. Nothing is then extrapolated, and three levels give an estimate.
    fn order(&self) -> f64;

    /// What solving `level` costs, in the units of the budget.
    fn cost(&self, level: usize) -> u64;

    /// Solves `level` unless that was done before, and samples every level up to it.
    fn samples(&mut self, level: usize) -> Vec<Sample>;

    /// What multiplies the distances between levels in the estimate at `level`. It is above 1 where the error is known
    /// to fall more slowly than they show.
    fn caution(&self, _level: usize) -> f64 {
        1.0
    }

    /// Whether the error of a second-order ladder is so smooth that its term of fourth order can be removed as well.
    #[doc(hidden)]
    fn extrapolates_twice(&self) -> bool {
        false
    }

    /// What multiplies the gaps between levels in the driver's estimate.
    #[doc(hidden)]
    fn margins(&self) -> Margins {
        if self.order().is_finite() { Margins::ALGEBRAIC } else { Margins::SPECTRAL }
    }

    /// Whether to climb on from `reached`, if the budget allows. A ladder may go on past the `tolerance` for the sake of
    /// its Greeks, or stop short of it where only rounding is left.
    fn goes_on(&mut self, reached: &Refined, tolerance: f64) -> bool {
        reached.error_estimate > tolerance
    }

    /// The error of the value at `level`, which has just been sampled, from a method with an estimate of its own. It
    /// takes the place of the driver's.
    fn own_estimate(&self, _level: usize) -> Option<f64> {
        None
    }

    /// The least and the most that the true value can be. A value outside is wrong by at least its distance.
    fn limits(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}

/// Where the driver stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Refined {
    /// The best value. It is NaN if the budget allowed no level.
    pub value: f64,
    /// Its error estimate. It is infinite if the budget allowed too few levels to tell.
    pub error_estimate: f64,
    /// How many levels were solved, from level 0.
    pub levels: usize,
}

/// Climbs `ladder` until the error estimate is within `tolerance`, or the next level would take the total cost past
/// `budget`. The caller tells the two apart by the estimate.
///
/// ```
/// use stopline_core::refine::{Ladder, Sample, refine, resolution};
///
/// /// The trapezoidal rule for the integral of x³ over [0, 1].
/// struct Trapezoids;
///
/// impl Ladder for Trapezoids {
///     fn order(&self) -> f64 {
///         2.0
///     }
///
///     fn cost(&self, level: usize) -> u64 {
///         resolution(level) as u64
///     }
///
///     fn samples(&mut self, level: usize) -> Vec<Sample> {
///         let rule = |n: usize| (0.5 + (1..n).map(|k| (k as f64 / n as f64).powi(3)).sum::<f64>()) / n as f64;
///         (0..=level).map(|level| Sample::new(rule(resolution(level)))).collect()
///     }
/// }
///
/// let refined = refine(&mut Trapezoids, 1e-4, 10_000);
/// assert!((refined.value - 0.25).abs() <= refined.error_estimate && refined.error_estimate <= 1e-4);
/// ```
pub fn refine(ladder: &mut impl Ladder, tolerance: f64, budget: u64) -> Refined {
    let mut best = Refined { value: f64::NAN, error_estimate: f64::INFINITY, levels: 0 };
    let mut spent = 0_u64;
    for level in 0..MAX_LEVELS {
        spent = spent.saturating_add(ladder.cost(level));
        if spent > budget {
            break;
        }
        best = assess(&ladder.samples(level), ladder);
        let (least, most) = ladder.limits();
        let estimate = ladder.own_estimate(level).filter(|_| best.value.is_finite()).unwrap_or(best.error_estimate);
        let estimate = if estimate.is_nan() { f64::INFINITY } else { estimate };
        best.error_estimate = estimate.max(least - best.value).max(best.value - most);
        let is_late = spent > budget / 50;
        if !ladder.goes_on(&best, tolerance) || (is_late && is_hopeless(ladder, &best, tolerance, budget)) {
            break;
        }
    }
    best
}

const MAX_LEVELS: usize = 40;

/// Whether the finest level that the `budget` allows would miss `tolerance` a hundredfold, even if the error fell from
/// here at twice the ladder's order.
fn is_hopeless(ladder: &impl Ladder, reached: &Refined, tolerance: f64, budget: u64) -> bool {
    let (level, error) = (reached.levels - 1, reached.error_estimate);
    if ladder.order().is_infinite() || !error.is_finite() || error <= tolerance {
        return false;
    }
    let last = (level..MAX_LEVELS).take_while(|&level| ladder.cost(level) <= budget).last().unwrap_or(level);
    let gain = (resolution(last) as f64 / resolution(level) as f64).powf(2.0 * ladder.order());
    last > level && error > 100.0 * gain * tolerance
}

/// The limit of the `samples` of every level so far. Its estimate takes the widest gaps at any of their points.
fn assess(samples: &[Sample], ladder: &impl Ladder) -> Refined {
    let (levels, last, order) = (samples.len(), samples.len() - 1, ladder.order());
    let at = |point: usize| {
        let value = |level: usize| samples[level].values[point];
        if ladder.extrapolates_twice() {
            extrapolate_twice(value, last)
        } else {
            extrapolate_at_order(value, last, order)
        }
    };
    let first_judged = if order.is_finite() { FIRST_JUDGED_LEVEL } else { 2 };
    let error_estimate = if last < first_judged {
        f64::INFINITY
    } else {
        let widest = (0..POINTS).map(|point| at(point).1).fold(Gaps::default(), largest);
        ladder.caution(last) * ladder.margins().weigh(widest) + samples[last].unseen_error
    };
    Refined { value: at(0).0, error_estimate, levels }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ladder whose value at spacing h is `.0(h)`, tending to 1.
    struct Synthetic(fn(f64) -> f64);

    impl Ladder for Synthetic {
        fn order(&self) -> f64 {
            2.0
        }

        fn cost(&self, level: usize) -> u64 {
            resolution(level).pow(2) as u64
        }

        fn samples(&mut self, level: usize) -> Vec<Sample> {
            (0..=level).map(|level| Sample::new(self.0(1.0 / resolution(level) as f64))).collect()
        }
    }

    #[test]
    fn resolutions_double_every_second_level() {
        assert_eq!([0, 1, 2, 3, 4, 5, 6].map(resolution), [2, 3, 4, 6, 8, 12, 16]);
    }

    #[test]
    fn extrapolation_removes_the_leading_error() {
        let refined = refine(&mut Synthetic(|h| 1.0 + 3.0 * h * h), 0.1, u64::MAX);
        assert_eq!(refined.levels, 4);
        assert!((refined.value - 1.0).abs() < 1e-15);
    }

    #[test]
    fn a_second_extrapolation_removes_the_next_term_too() {
        let value = |level: usize| {
            let h = 1.0 / resolution(level) as f64;
            1.0 + 3.0 * h * h - 7.0 * h.powi(4)
        };
        for last in 3..8 {
            let (limit, [to_the_one_before, _, to_once]) = extrapolate_twice(value, last);
            assert!((limit - 1.0).abs() < 1e-14 && to_the_one_before < 1e-14);
            // Richardson's rule multiplies a term of fourth order by -4.
            assert!((to_once - 28.0 / resolution(last).pow(4) as f64).abs() < 1e-14);
        }
    }

    #[test]
    fn the_margins_of_a_second_extrapolation_cover_an_error_of_first_order() {
        for last in 3..12 {
            let (limit, gaps) = extrapolate_twice(|level| 1.0 / resolution(level) as f64, last);
            assert!(limit.abs() <= Margins::UPRIGHT_TWICE.weigh(gaps), "{last}");
        }
    }

    #[test]
    fn the_estimate_covers_errors_that_extrapolation_leaves() {
        let ladders: [fn(f64) -> f64; 3] =
            [|h| 1.0 + h * h + h.powi(3), |h| 1.0 + 0.01 * h, |h| 1.0 + h * h * (1.0 + 0.2 * (7.3 / h).sin())];
        for ladder in ladders {
            for tolerance in [1e-2, 1e-3, 1e-4, 1e-5] {
                let refined = refine(&mut Synthetic(ladder), tolerance, u64::MAX);
                assert!((refined.value - 1.0).abs() <= refined.error_estimate && refined.error_estimate <= tolerance);
            }
        }
    }

    #[test]
    fn the_budget_stops_the_climb_with_the_best_so_far() {
        let refined = refine(&mut Synthetic(|h| 1.0 + h * h + h.powi(3)), 1e-4, 300);
        assert_eq!(refined.levels, 6);
        assert!((refined.value - 1.0).abs() <= refined.error_estimate && refined.error_estimate < 0.02);
    }

    #[test]
    fn a_breakdown_is_never_accepted() {
        assert_eq!(refine(&mut Synthetic(|_| f64::NAN), 1.0, 1000).error_estimate, f64::INFINITY);
    }
}
