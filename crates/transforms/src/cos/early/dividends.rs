//! Dated dividends in the recursion.
//!
//! A cash dividend does not shift the log spot by a constant, so no formula gives its effect on the cosine
//! coefficients. Instead the series is summed on a fine grid, interpolated at the spots after the drop, and expanded in
//! cosines again.

use std::sync::Arc;

use num_complex::Complex64;
use stopline_math::{
    fourier::{Fft, synthesis},
    interpolation::polynomial,
};

use super::{
    payout::{AfterPayouts, Payout, after},
    window::Window,
};

/// How much finer the grid is than the series. A kink between two nodes leaves an error of second order in the cell.
const CELLS_PER_TERM: usize = 8;

/// When the holder may exercise on the date of a dividend.
#[derive(Clone, Copy)]
pub(super) struct MayExercise {
    pub(super) before_payouts: bool,
    pub(super) after_payouts: bool,
}

/// The step back across one date's payouts, planned for one range and number of terms.
pub(super) struct Remap {
    window: Window,
    /// The spot at each node of the grid, and what the payouts make of it.
    nodes: Vec<(f64, AfterPayouts)>,
    transform: Arc<dyn Fft<f64>>,
    may_exercise: MayExercise,
    /// The value of holding on at a spot of zero.
    at_zero: f64,
}

impl Remap {
    pub(super) fn new(
        window: Window,
        terms: usize,
        payouts: &[Payout],
        may_exercise: MayExercise,
        at_zero: f64,
    ) -> Self {
        let cells = CELLS_PER_TERM * terms;
        let node = |index: usize| {
            let spot = (window.start + window.length * index as f64 / cells as f64).exp();
            (spot, after(payouts, spot))
        };
        Self { window, nodes: (0..=cells).map(node).collect(), transform: synthesis(2 * cells), may_exercise, at_zero }
    }

    /// Sets `values` to the cosine coefficients just before the date, from the series of the value `held` just after
    /// it.
    pub(super) fn apply(&self, held: &[Complex64], values: &mut [f64]) {
        let cells = self.nodes.len() - 1;
        let mut sums = held.to_vec();
        sums.resize(2 * cells, Complex64::ZERO);
        self.transform.process(&mut sums);
        let on_grid: Vec<f64> = sums[..=cells].iter().map(|sum| sum.re).collect();
        // Below the range the value is taken as linear in the spot, and above it as zero. Inside, a quintic through the
        // six nearest nodes interpolates it.
        let held_at = |spot: f64| match (spot.ln() - self.window.start) / self.window.length * cells as f64 {
            ..0.0 => self.at_zero + (on_grid[0] - self.at_zero) * spot / self.nodes[0].0,
            place if place > cells as f64 => 0.0,
            place => {
                let first = (place as usize).saturating_sub(2).min(cells - 5);
                polynomial(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], &on_grid[first..][..6], place - first as f64)
            }
        };
        let exercised = |value: f64, spot: f64, may: bool| if may { value.max(1.0 - spot) } else { value };
        for (index, &(spot, after)) in self.nodes.iter().enumerate() {
            let per_unit = exercised(held_at(after.spot), after.spot, self.may_exercise.after_payouts);
            let value = exercised(after.units_kept * per_unit, spot, self.may_exercise.before_payouts);
            // The FFT of the even extension is the cosine transform.
            (sums[index], sums[(2 * cells - index) % (2 * cells)]) = (value.into(), value.into());
        }
        self.transform.process(&mut sums);
        values.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum.re / cells as f64);
    }
}
