//! The edges of the exercise region on one line, located between the nodes.
//!
//! An edge is a log spot, and the two of a line come as a pair: [`NEAR`], then [`FAR`]. The *excess* is the value less
//! the exercise value 1 - S.

use stopline_math::interpolation::parabola_derivatives;

use super::nodes::Grid;
use crate::equation::Equation;

/// The position in a pair of edges of the upper one, which is nearer the strike.
pub(crate) const NEAR: usize = 0;
/// The position of the lower edge. It is minus infinity where the region reaches down to a spot of zero.
pub(crate) const FAR: usize = 1;

/// The edges of a line on which the put is never exercised.
pub(crate) const NO_REGION: [f64; 2] = [f64::NAN; 2];

/// Finds the edges of the exercise region on one line.
pub(crate) struct EdgeSearch {
    pub(super) is_american: bool,
    two_boundaries: bool,
}

impl EdgeSearch {
    pub(crate) fn new(equation: &Equation) -> Self {
        Self {
            is_american: equation.is_american(),
            two_boundaries: equation.rate < 0.0 || equation.has_two_boundaries(),
        }
    }

    /// The near and far edges in the grid's own log spot, from the `value` at each row of a line whose spots are
    /// multiplied by `scale`.
    pub(crate) fn edges(&self, grid: &Grid, scale: f64, value: impl Fn(usize) -> f64) -> [f64; 2] {
        let mut payoff = vec![0.0; grid.rows()];
        grid.fill_obstacle(scale, &mut payoff);
        let excess = |row: usize| value(row) - payoff[row];
        let rows = 1..payoff.partition_point(|&payoff| payoff > 0.0).min(grid.rows() - 3);
        let is_exercised = |row: &usize| excess(*row) < 1e-13;
        let (Some(first), Some(last)) = (rows.clone().find(is_exercised), rows.clone().rfind(is_exercised)) else {
            return NO_REGION;
        };
        // `outward` lists the last exercised row and the two held rows beyond it. For a Bermudan the excess of holding
        // on changes sign at the edge, so a straight line finds it.
        let edge = |outward: [usize; 3]| {
            let (y, excess) = (outward.map(|row| grid.log_spots[row]), outward.map(excess));
            if !self.is_american {
                return y[0] + (y[1] - y[0]) * excess[0] / (excess[0] - excess[1]);
            }
            // For an American, smooth pasting makes the excess a parabola with its vertex on the boundary. Unlike the
            // root, the vertex hardly depends on which node the grid has taken for the last exercised one.
            let [slope, curvature] =
                parabola_derivatives(y, y[0]).map(|weights| (0..3).map(|k| weights[k] * excess[k]).sum::<f64>());
            let cell = (y[1] - y[0]).abs();
            if curvature > 0.0 { y[0] - (slope / curvature).clamp(-cell, cell) } else { y[0] }
        };
        let far =
            if self.two_boundaries && first > 2 { edge([first, first - 1, first - 2]) } else { f64::NEG_INFINITY };
        [edge([last, last + 1, last + 2]), far]
    }
}
