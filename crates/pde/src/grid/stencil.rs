//! An interpolation whose weights are found once and used many times.

use std::ops::Range;

use stopline_math::interpolation::lagrange_weights;

/// The weights of up to four nodes in a row, from the `first`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stencil {
    pub(crate) first: usize,
    pub(crate) weights: [f64; 4],
}

impl Stencil {
    /// The polynomial at `point` through the `near` ones of `nodes`.
    pub(crate) fn through(nodes: &[f64], near: Range<usize>, point: f64) -> Self {
        let mut own = Self { first: near.start, weights: [0.0; 4] };
        own.weights.iter_mut().zip(lagrange_weights(&nodes[near], point)).for_each(|(own, weight)| *own = weight);
        own
    }

    /// The same among nodes that start `count` earlier.
    pub(crate) fn shifted(self, count: usize) -> Self {
        Self { first: self.first + count, ..self }
    }

    pub(crate) fn at(&self, line: &[f64]) -> f64 {
        self.across(line, 1)
    }

    /// The value among `cells` that lie `stride` apart.
    pub(crate) fn across(&self, cells: &[f64], stride: usize) -> f64 {
        let values = cells[self.first * stride..].iter().step_by(stride);
        self.weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
    }
}
