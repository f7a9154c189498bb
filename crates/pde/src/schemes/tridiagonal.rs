//! One Crank-Nicolson step along one line, with early exercise.

use crate::grid::{differences::Difference, values::at_least};

/// Scratch space for [`Self::step`].
pub(crate) struct LineSolver {
    /// The right-hand side.
    sums: Vec<f64>,
    /// After elimination, each value is a constant plus a coupling times the value before it. These are the two.
    eliminated: Vec<(f64, f64)>,
}

impl LineSolver {
    pub(crate) fn new(length: usize) -> Self {
        Self { sums: vec![0.0; length], eliminated: vec![(0.0, 0.0); length] }
    }

    /// Advances u' = (A - `decay`) u + `source` by `dt`, where `weights` gives the rows of A.
    ///
    /// The result is held above `floor` by the method of Brennan & Schwartz (1977), which is exact if the exercised
    /// nodes are the lowest ones. If `both_ways`, a sweep in the other direction first handles a region in the middle.
    pub(crate) fn step(&mut self, step: LineStep<impl Fn(usize) -> Difference>, values: &mut [f64]) {
        let LineStep { weights, decay, dt, source, floor, both_ways } = step;
        let (last, half) = (values.len() - 1, 0.5 * dt);
        for node in 0..=last {
            let (Difference { below, above }, here) = (weights(node), values[node]);
            let rate = below * (values[node.saturating_sub(1)] - here) + above * (values[(node + 1).min(last)] - here)
                - decay * here;
            self.sums[node] = here + half * rate + dt * source[node];
        }
        values.copy_from_slice(floor);
        let own = 1.0 + half * decay;
        if both_ways {
            self.sweep(own, |node| (half * weights(node).above, half * weights(node).below), (0..=last).rev(), values);
        }
        self.sweep(own, |node| (half * weights(node).below, half * weights(node).above), 0..=last, values);
    }

    /// Eliminates against `order`, then substitutes along it, raising `values` wherever that gives more. `weights`
    /// gives those of the node before and after in that order, and `own` is the diagonal less those two.
    fn sweep(
        &mut self,
        own: f64,
        weights: impl Fn(usize) -> (f64, f64),
        order: impl DoubleEndedIterator<Item = usize> + Clone,
        values: &mut [f64],
    ) {
        let (mut carried, mut coupling) = (0.0, 0.0);
        for node in order.clone().rev() {
            let (before, after) = weights(node);
            let inverse = 1.0 / (own + before + after - after * coupling);
            (carried, coupling) = ((self.sums[node] + after * carried) * inverse, before * inverse);
            self.eliminated[node] = (carried, coupling);
        }
        for node in order {
            let (constant, coupling) = self.eliminated[node];
            carried = at_least(constant + coupling * carried, values[node]);
            values[node] = carried;
        }
    }
}

/// What one step solves.
pub(crate) struct LineStep<'a, W> {
    pub(crate) weights: W,
    pub(crate) decay: f64,
    pub(crate) dt: f64,
    pub(crate) source: &'a [f64],
    pub(crate) floor: &'a [f64],
    pub(crate) both_ways: bool,
}
