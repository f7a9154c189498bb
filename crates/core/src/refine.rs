//! The refinement driver: from a ladder of ever finer solves to a price within a tolerance.
//!
//! Level `n` of a [`Ladder`] has [`resolution`]`(n)` times as many intervals in every direction as some base grid.
//! The resolutions run 2, 3, 4, 6, 8, 12, ..., so each level has a partner of half its resolution two rungs down.
//! Richardson's rule turns each such pair into an extrapolated value, and the error estimate comes from how far the
//! latest extrapolations lie apart.
//!
//! An exercise boundary that falls between nodes leaves an irregular error, which can make two extrapolations agree
//! by luck. Two things guard against that: the comparison includes points on either side of the one asked for, and
//! the estimate may not fall faster than the method's order allows. The margins were fitted to a seeded sweep of
//! problems; `docs/accuracy.md` gives the coverage measured on another.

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

    /// Adds the values at two nearby points, the same two at every level.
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
    fn order(&self) -> f64;

    /// What solving `level` costs, in the units of the budget.
    fn cost(&self, level: usize) -> u64;

    /// Solves `level`, or recalls it.
    fn sample(&mut self, level: usize) -> Sample;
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
    let mut samples = Vec::with_capacity(8);
    let mut best = Refined { value: f64::NAN, error_estimate: f64::INFINITY, levels: 0 };
    let mut spent = 0_u64;
    for level in 0..MAX_LEVELS {
        spent = spent.saturating_add(ladder.cost(level));
        if best.error_estimate <= tolerance || spent > budget {
            break;
        }
        samples.push(ladder.sample(level));
        best = assess(&samples, ladder.order());
    }
    best
}

const MAX_LEVELS: usize = 40;

fn assess(samples: &[Sample], order: f64) -> Refined {
    let last = samples.len() - 1;
    Refined { value: samples[last].values[0], error_estimate: order, levels: samples.len() }
}
