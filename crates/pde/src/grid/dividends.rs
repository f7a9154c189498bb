//! What a dated dividend does to the values on a grid.
//!
//! The value just before a [`Payout`] is the value just after it, read at the spot to which the dividend leads. That
//! spot lies between nodes, so it is interpolated.

use std::array::from_fn;

use fearless_simd::dispatch;
use stopline_math::lanes;

use super::{exercise::exercise_on_date, nodes::Grid};
use crate::equation::payout::Payout;

/// The points of the interpolation.
const POINTS: usize = 4;

/// Turns the values after a payout into those before it, by polynomials in √S. Like the differences, they are exact for
/// cash and for the asset.
///
/// The polynomials are in Newton's form, whose divided differences are found for a whole line at once, on vectors.
pub(crate) struct Remap<'a> {
    spots: &'a [f64],
    /// √S at each row.
    roots: Vec<f64>,
    /// For each order from 1, the reciprocal of the gap in √S between each row and the one that many above it.
    inverse_gaps: [Vec<f64>; POINTS - 1],
    /// Scratch space: for each order from 0, the divided differences of the values that start at each row.
    differences: [Vec<f64>; POINTS],
    /// Scratch space: for each row, the units that one put becomes, and √S after the dividend.
    units: Vec<f64>,
    roots_after: Vec<f64>,
}

impl<'a> Remap<'a> {
    pub(crate) fn new(grid: &'a Grid) -> Self {
        let roots: Vec<f64> = grid.spots.iter().map(|spot| spot.sqrt()).collect();
        let inverse_gaps =
            from_fn(|order| roots.iter().zip(&roots[order + 1..]).map(|(low, high)| (high - low).recip()).collect());
        let line = || vec![0.0; grid.rows()];
        Self {
            spots: &grid.spots,
            roots,
            inverse_gaps,
            differences: from_fn(|_| line()),
            units: line(),
            roots_after: line(),
        }
    }

    /// Changes the values of one line in each of the `layers`. The line's spots are multiplied by `scale`.
    pub(crate) fn apply(&mut self, payout: &Payout, scale: f64, layers: &mut [Vec<f64>]) {
        // On a scaled line, the cash is restated in the grid's own spots.
        let payout = Payout { amount: payout.amount * if payout.is_call { scale } else { scale.recip() }, ..*payout };
        dispatch!(lanes::level(), _simd => {
            for ((units, root), &spot) in self.units.iter_mut().zip(&mut self.roots_after).zip(self.spots) {
                let after = payout.after(spot);
                (*units, *root) = (after.0, after.1.sqrt());
            }
            for values in layers {
                self.divide_differences(values);
                self.interpolate(values);
            }
        });
    }

    #[inline(always)]
    fn divide_differences(&mut self, values: &[f64]) {
        self.differences[0].copy_from_slice(values);
        for (order, inverse_gaps) in self.inverse_gaps.iter().enumerate() {
            let (done, rest) = self.differences.split_at_mut(order + 1);
            let neighbours = done[order].iter().zip(&done[order][1..]);
            for ((difference, (low, high)), inverse_gap) in rest[0].iter_mut().zip(neighbours).zip(inverse_gaps) {
                *difference = (high - low) * inverse_gap;
            }
        }
    }

    #[inline(always)]
    fn interpolate(&self, values: &mut [f64]) {
        let (roots, top) = (&self.roots[..], self.roots.len() - 1);
        let differences = self.differences.each_ref().map(|order| &order[..=top]);
        let mut above = 1;
        // The top row is the boundary condition, and stays at zero.
        for ((value, units), &root) in values[..top].iter_mut().zip(&self.units).zip(&self.roots_after) {
            while above <= top && roots[above] <= root {
                above += 1;
            }
            *value = units
                * match above {
                    1 => differences[0][0] + (differences[0][1] - differences[0][0]) * root * root / self.spots[1],
                    _ if above > top => 0.0,
                    _ => {
                        let first = above.saturating_sub(POINTS / 2).max(1).min(top + 1 - POINTS);
                        let term =
                            |sum: f64, order: usize| differences[order][first] + (root - roots[first + order]) * sum;
                        (0..POINTS - 1).rev().fold(differences[POINTS - 1][first], term)
                    }
                };
        }
    }
}

/// The value just before a `payout` at expiry. Its kink lies between nodes, so it is corrected as that of exercise on a
/// date is.
pub(crate) fn payoff_before(payout: &Payout, grid: &Grid) -> Vec<f64> {
    let gain = |&y: &f64| {
        if payout.is_call {
            1.0 - payout.fraction - (1.0 + payout.amount) * f64::exp(y)
        } else {
            1.0 - payout.after(y.exp()).1
        }
    };
    let mut values = vec![0.0; grid.rows()];
    exercise_on_date(&mut values, &grid.log_spots.iter().map(gain).collect::<Vec<_>>());
    values
}
