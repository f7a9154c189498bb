//! What a dated dividend does to the values on a grid.
//!
//! The value just before a [`Payout`] is the value just after it, read at the spot to which the dividend leads. That
//! spot lies between nodes, so it is interpolated.

use std::array::from_fn;

use super::{exercise::exercise_on_date, nodes::Grid};
use crate::equation::payout::Payout;

/// The points of the interpolation.
const POINTS: usize = 4;

/// Turns the values after a payout into those before it, by polynomials in √S. Like the differences, they are exact for
/// cash and for the asset.
pub(crate) struct Remap<'a> {
    spots: &'a [f64],
    /// √S at each row.
    roots: Vec<f64>,
    /// For the run of points that starts at each row, the reciprocals of Lagrange's denominators.
    inverse_denominators: Vec<[f64; POINTS]>,
    /// Scratch space for the values after the dividend.
    after: Vec<f64>,
}

impl<'a> Remap<'a> {
    pub(crate) fn new(grid: &'a Grid) -> Self {
        let roots: Vec<f64> = grid.spots.iter().map(|spot| spot.sqrt()).collect();
        let inverse_denominators =
            roots.windows(POINTS).map(|run| from_fn(|point| numerators(run, run[point])[point].recip())).collect();
        Self { spots: &grid.spots, roots, inverse_denominators, after: vec![0.0; grid.rows()] }
    }

    /// Changes the `values` of one line, whose spots are multiplied by `scale`.
    pub(crate) fn apply(&mut self, payout: &Payout, scale: f64, values: &mut [f64]) {
        // On a scaled line, the cash is restated in the grid's own spots.
        let Self { spots, roots, inverse_denominators, after } = self;
        let (top, payout) = (
            spots.len() - 1,
            Payout { amount: payout.amount * if payout.is_call { scale } else { scale.recip() }, ..*payout },
        );
        after.copy_from_slice(values);
        // The top row is the boundary condition, and stays at zero.
        let mut above = 1;
        for (value, &spot) in values[..top].iter_mut().zip(*spots) {
            let (kept, spot) = payout.after(spot);
            while above <= top && spots[above] <= spot {
                above += 1;
            }
            *value = kept
                * match above {
                    1 => after[0] + (after[1] - after[0]) * spot / spots[1],
                    _ if above > top => 0.0,
                    _ => {
                        let first = above.saturating_sub(POINTS / 2).max(1).min(top + 1 - POINTS);
                        let weights =
                            numerators(&roots[first..], spot.sqrt()).into_iter().zip(inverse_denominators[first]);
                        weights
                            .zip(&after[first..first + POINTS])
                            .map(|((numerator, inverse), value)| numerator * inverse * value)
                            .sum()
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

/// For each of the first few `nodes`, the product of the distances from the others to `x`.
#[inline]
fn numerators(nodes: &[f64], x: f64) -> [f64; POINTS] {
    let nodes = &nodes[..POINTS];
    from_fn(|point| (0..POINTS).filter(|&other| other != point).map(|other| x - nodes[other]).product())
}
