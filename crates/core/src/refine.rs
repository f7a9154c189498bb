//! The refinement driver: from a ladder of ever finer solves to a price within a tolerance.
//!
//! Level `n` of a [`Ladder`] has [`resolution`]`(n)` times as many intervals in every direction as some base grid.
//! The resolutions run 2, 3, 4, 6, 8, 12, ..., so each level has a partner of half its resolution two rungs down.
//! Richardson's rule turns each such pair into an extrapolated value, and the error estimate comes from how far the
//! latest extrapolations lie apart.
//!
//! An exercise boundary that falls between nodes leaves an irregular error, which can make two extrapolations agree
//! by luck. Two things guard against that: the comparison includes points on either side of the one asked for, and
//! the estimate is never less than a share of what extrapolation removed. The margins were fitted to a seeded sweep of
//! problems; `docs/accuracy.md` gives the coverage measured on another. A ladder that knows more of its own error can
//! give an estimate of its own, as that of `adi` does.

/// The resolution of `level`, as a multiple of the base grid.
pub fn resolution(level: usize) -> usize {
    (2 + level % 2) << (level / 2)
}

/// What one level says about the point asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    values: [f64; 3],
    unseen_error: f64,
}

impl Sample {
    /// A value with no neighbours.
    pub fn new(value: f64) -> Self {
        Self { values: [value; 3], unseen_error: 0.0 }
    }

    /// Adds the values at two nearby points, the same two in every sample.
    #[must_use]
    pub fn with_neighbours(self, [below, above]: [f64; 2]) -> Self {
        Self { values: [self.values[0], below, above], ..self }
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
/// `budget`.
pub fn refine(ladder: &mut impl Ladder, tolerance: f64, budget: u64) -> Refined {
    let mut best = Refined { value: f64::NAN, error_estimate: f64::INFINITY, levels: 0 };
    let mut spent = 0_u64;
    for level in 0..MAX_LEVELS {
        if best.error_estimate <= tolerance {
            break;
        }
        spent = spent.saturating_add(ladder.cost(level));
        if spent > budget {
            break;
        }
        best = assess(&ladder.samples(level), ladder.order(), ladder.caution(level));
        let (least, most) = ladder.limits();
        let estimate = ladder.own_estimate(level).filter(|_| best.value.is_finite()).unwrap_or(best.error_estimate);
        best.error_estimate = estimate.max(least - best.value).max(best.value - most);
        // Give up early on a tolerance that the rest of the budget could not reach even at twice the order.
        if spent > budget / 50 && best.error_estimate > tolerance && best.error_estimate.is_finite() {
            let last = (level..MAX_LEVELS).take_while(|&level| ladder.cost(level) <= budget).last().unwrap_or(level);
            let gain = (resolution(last) as f64 / resolution(level) as f64).powf(2.0 * ladder.order());
            if last > level && best.error_estimate > 100.0 * gain * tolerance {
                break;
            }
        }
    }
    best
}

const MAX_LEVELS: usize = 40;

/// Multiples of the distance from the latest extrapolation to the one before it, and to the one before that. The
/// second covers an error that falls only at first order.
const MARGINS: [f64; 2] = [2.0, 1.05];
const SPECTRAL_MARGINS: [f64; 2] = [2.0, 0.25];

/// The share of the error that extrapolation is assumed to leave, however well the extrapolations agree.
const IRREGULAR_SHARE: f64 = 0.2;

fn assess(samples: &[Sample], order: f64, caution: f64) -> Refined {
    let extrapolate = |fine: usize| {
        let coarse = fine.saturating_sub(2);
        let gain = (resolution(fine) as f64 / resolution(coarse) as f64).powf(order) - 1.0;
        if order.is_infinite() {
            return samples[fine].values;
        }
        let (fine, coarse) = (samples[fine].values, samples[coarse].values);
        [0, 1, 2].map(|point| fine[point] + (fine[point] - coarse[point]) / gain)
    };
    let (levels, last) = (samples.len(), samples.len() - 1);
    let best = if last == 0 { samples[0].values } else { extrapolate(last) };
    let (margins, fewest_levels) = if order.is_finite() { (MARGINS, 4) } else { (SPECTRAL_MARGINS, 3) };
    if levels < fewest_levels {
        return Refined { value: best[0], error_estimate: f64::INFINITY, levels };
    }
    let rivals = [
        (extrapolate(last - 1), margins[0]),
        (extrapolate(last - 2), margins[1]),
        (samples[last].values, IRREGULAR_SHARE),
    ];
    let gaps =
        rivals.iter().flat_map(|(rival, margin)| best.iter().zip(rival).map(move |(a, b)| margin * (a - b).abs()));
    let widest = gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max);
    Refined { value: best[0], error_estimate: caution * widest + samples[last].unseen_error, levels }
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
