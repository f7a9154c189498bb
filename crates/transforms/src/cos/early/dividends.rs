//! Dated dividends in the recursion.
//!
//! A drop in cash is no shift of the log spot, so it has no formula in the coefficients. The series is summed on a fine
//! grid, read at the spots after the drop, and expanded in cosines again.

use std::sync::Arc;

use num_complex::Complex64;
use stopline_math::{
    fourier::{Fft, synthesis},
    interpolation::polynomial,
};

use super::recursion::Window;

/// The cells of the grid for each term. Kinks between its nodes leave an error of second order in a cell.
const FINENESS: usize = 8;

/// A dividend in units of the strike.
#[derive(Clone, Copy)]
pub(super) struct Payout {
    pub(super) time: f64,
    pub(super) amount: f64,
    pub(super) fraction: f64,
    /// A call is a put on strike / spot with the asset as numéraire. A dividend raises that, and takes some of its
    /// units.
    pub(super) is_call: bool,
}

/// The share of its units that the put keeps through `payouts`, and its spot afterwards.
pub(super) fn after(payouts: &[Payout], spot: f64) -> (f64, f64) {
    payouts.iter().fold((1.0, spot), |(kept, spot), &Payout { amount, fraction, is_call, .. }| {
        if !is_call {
            return (kept, (spot * (1.0 - fraction) - amount).max(0.0));
        }
        let share = (1.0 - fraction - amount * spot).max(0.0);
        if kept * share > 0.0 { (kept * share, spot / share) } else { (0.0, f64::INFINITY) }
    })
}

/// What one date's payouts do, for one range and number of terms.
pub(super) struct Remap {
    window: Window,
    /// For each node: the spot, the share kept, and the spot afterwards.
    nodes: Vec<[f64; 3]>,
    transform: Arc<dyn Fft<f64>>,
    /// Whether the holder may exercise just before the payouts, and just after them.
    may_exercise: [bool; 2],
    /// The value of holding on at a spot of zero.
    at_zero: f64,
}

impl Remap {
    pub(super) fn new(window: Window, terms: usize, payouts: &[Payout], may_exercise: [bool; 2], at_zero: f64) -> Self {
        let cells = FINENESS * terms;
        let node = |index: usize| {
            let spot = (window.start + window.length * index as f64 / cells as f64).exp();
            let (kept, after) = after(payouts, spot);
            [spot, kept, after]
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
        let held_at = |spot: f64| match (spot.ln() - self.window.start) / self.window.length * cells as f64 {
            ..0.0 => self.at_zero + (on_grid[0] - self.at_zero) * spot / self.nodes[0][0],
            place if place > cells as f64 => 0.0,
            place => {
                let first = (place as usize).saturating_sub(2).min(cells - 5);
                polynomial(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], &on_grid[first..][..6], place - first as f64)
            }
        };
        let exercised = |value: f64, spot: f64, may: bool| if may { value.max(1.0 - spot) } else { value };
        for (index, &[spot, kept, after]) in self.nodes.iter().enumerate() {
            let value =
                exercised(kept * exercised(held_at(after), after, self.may_exercise[1]), spot, self.may_exercise[0]);
            (sums[index], sums[(2 * cells - index) % (2 * cells)]) = (value.into(), value.into());
        }
        self.transform.process(&mut sums);
        values.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum.re / cells as f64);
    }
}
