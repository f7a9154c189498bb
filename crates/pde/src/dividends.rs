//! Dated dividends, as the put struck at 1 sees them.
//!
//! A put's spot s drops to s' = (s (1 - f) - d)⁺, for a fraction f and an amount d in units of the strike. A call is a
//! put on k = K / S with the asset as numéraire, so it keeps a share w = (1 - f - dk)⁺ of its units, and k rises to k /
//! w.

use std::ops::Range;

use stopline_math::interpolation::{lagrange_weights, window};

use crate::{exercise::exercise_on_date, grid::Grid};

#[derive(Clone, Copy)]
pub(crate) struct Payout {
    pub(crate) time_to_expiry: f64,
    pub(crate) amount: f64,
    pub(crate) fraction: f64,
    pub(crate) is_call: bool,
}

/// Each row's value before a payout, as weights on the values after it.
pub(crate) struct Remap(Vec<(Range<usize>, Vec<f64>)>);

impl Payout {
    /// The share of its units that the put keeps, and its spot afterwards.
    pub(crate) fn after(&self, spot: f64) -> (f64, f64) {
        if self.is_call {
            let kept = (1.0 - self.fraction - self.amount * spot).max(0.0);
            (kept, if kept > 0.0 { spot / kept } else { f64::INFINITY })
        } else {
            (1.0, (spot * (1.0 - self.fraction) - self.amount).max(0.0))
        }
    }

    /// The payoff just before a payout at expiry. Its kink is between nodes.
    pub(crate) fn payoff(&self, grid: &Grid) -> Vec<f64> {
        let gain = |&y: &f64| {
            if self.is_call {
                1.0 - self.fraction - (1.0 + self.amount) * f64::exp(y)
            } else {
                1.0 - self.after(y.exp()).1
            }
        };
        let mut values = vec![0.0; grid.rows()];
        exercise_on_date(&mut values, &grid.log_spots.iter().map(gain).collect::<Vec<_>>());
        values
    }

    /// Cubics in √S, which like the differences are exact for cash and for the asset.
    pub(crate) fn remap(&self, grid: &Grid) -> Remap {
        let roots: Vec<f64> =
            grid.log_spots.iter().map(|y| (0.5 * (y - grid.frame_speed * self.time_to_expiry)).exp()).collect();
        let row = |root: &f64| match self.after(root * root) {
            (_, spot) if spot.sqrt() >= roots[roots.len() - 1] => (0..0, Vec::new()),
            (kept, spot) if spot.sqrt() < roots[1] => {
                let share = spot / roots[1].powi(2);
                (0..2, vec![kept * (1.0 - share), kept * share])
            }
            (kept, spot) => {
                let around = window(&roots[1..], spot.sqrt(), 4);
                let weights =
                    lagrange_weights(&roots[1..][around.clone()], spot.sqrt()).map(|weight| kept * weight).collect();
                (around.start + 1..around.end + 1, weights)
            }
        };
        // The top row is the boundary condition, and stays at zero.
        Remap(roots[..roots.len() - 1].iter().map(row).chain([(0..0, Vec::new())]).collect())
    }
}

impl Remap {
    /// Turns one line's values after the payout into those before it.
    pub(crate) fn apply(&self, values: &mut [f64]) {
        let after = values.to_vec();
        for (value, (rows, weights)) in values.iter_mut().zip(&self.0) {
            *value = after[rows.clone()].iter().zip(weights).map(|(after, weight)| after * weight).sum();
        }
    }
}
