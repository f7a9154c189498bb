//! Today's value along the spot, at today's variance: what is kept of a solve.

use std::ops::Range;

use stopline_math::interpolation::{polynomial, window};

use crate::{
    equation::Equation,
    grid::{
        Grid,
        values::{GridValues, at_least},
    },
    schemes::solved::Solved,
};

/// The put struck at 1 as a function of the log spot. Its nodes are the rows of the grid without the one at a spot of
/// zero.
pub(crate) struct Profile {
    pub(super) log_spots: Vec<f64>,
    /// The value less 1 - S, which is zero where the put is exercised.
    excess: Vec<f64>,
    pub(super) values: Vec<f64>,
    pub(super) at_zero_spot: f64,
    is_american: bool,
    exercises_today: bool,
    /// The relative rounding error of a value, divided by the u_xx that is typical at the money, 0.4 / deviation. It is
    /// zero in double precision.
    pub(super) rounding_over_curvature: f64,
    /// u_x and u_xx, if the scheme gave them.
    pub(super) own_derivatives: Option<[Vec<f64>; 2]>,
}

/// The points of an interpolation. Its error must fall faster than that of an extrapolated solve.
const POINTS: usize = 6;

impl Profile {
    pub(crate) fn new(equation: &Equation, grid: &Grid, solved: &Solved) -> Self {
        let (lines, scales) = (grid.lines_today(equation), grid.scales(equation.expiry));
        // Each line has its own scale. Blending the scales with the weights of the values keeps cash and the asset
        // exact.
        let shift = lines.iter().map(|&(line, weight)| weight * scales[line]).sum::<f64>().ln();
        let without_zero_spot = |values: &GridValues| values.blend(&lines).split_off(1);
        let log_spots: Vec<f64> = grid.log_spots[1..].iter().map(|y| y + shift).collect();
        let mut values = solved.values.blend(&lines);
        let at_zero_spot = values.remove(0);
        Self {
            excess: values.iter().zip(&log_spots).map(|(value, x)| value + x.exp_m1()).collect(),
            log_spots,
            values,
            at_zero_spot,
            is_american: equation.is_american(),
            exercises_today: equation.exercises_today(),
            rounding_over_curvature: if grid.is_single_precision {
                f64::from(f32::EPSILON) * equation.deviation().min(1.0) / 0.4
            } else {
                0.0
            },
            own_derivatives: solved.derivatives.as_ref().map(|both| both.each_ref().map(without_zero_spot)),
        }
    }

    /// The nodes.
    pub(crate) fn log_spots(&self) -> &[f64] {
        &self.log_spots
    }

    /// The irregular error at a spot beside the exercise boundary.
    ///
    /// A grid puts the boundary on its nearest node, which lowers the values around it by up to an eighth of the
    /// second difference there. Successive grids can happen to miss the boundary by the same distance.
    pub(crate) fn boundary_error(&self, log_spot: f64) -> f64 {
        const REACH: usize = 4;
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        let nodes = above.saturating_sub(REACH).max(2)..(above + 1).min(self.excess.len() - 2);
        let edges = nodes.filter(|&node| self.is_exercised(node) && !self.is_exercised(node + 1));
        let bend = |node: usize| (self.excess[node + 2] - 2.0 * self.excess[node + 1]).abs();
        edges.map(|node| bend(node) / 8.0 / (above - node).max(1) as f64).fold(0.0, f64::max)
    }

    /// Whether the put is exercised for more than a cell on either side.
    pub(crate) fn is_surely_exercised(&self, log_spot: f64) -> bool {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        above >= 2 && above + 2 < self.excess.len() && (above - 2..=above + 2).all(|node| self.is_exercised(node))
    }

    /// For an exercised `log_spot`, the time value at its mirror image in the nearest edge of the region. Only an error
    /// of about that size could move the boundary past the spot.
    pub(crate) fn mirrored_time_value(&self, log_spot: f64) -> f64 {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        let is_held = |node: &usize| !self.is_exercised(*node);
        let edges = [(0..above).rev().find(is_held), (above..self.excess.len()).find(is_held)];
        let mirrored = edges.into_iter().flatten().map(|edge| 2.0 * self.log_spots[edge] - log_spot);
        mirrored.map(|x| self.at(x) + x.exp_m1()).fold(f64::INFINITY, f64::min)
    }

    /// The log spots a cell to either side.
    pub(crate) fn neighbours(&self, log_spot: f64) -> [f64; 2] {
        let cell = window(&self.log_spots, log_spot, 2);
        let width = self.log_spots[cell.start + 1] - self.log_spots[cell.start];
        [log_spot - width, log_spot + width]
    }

    pub(super) fn is_exercised(&self, node: usize) -> bool {
        self.is_american && self.excess[node] < 1e-14
    }

    /// The value, including any right to exercise today.
    pub(crate) fn at(&self, log_spot: f64) -> f64 {
        let (continuation, payoff) = (self.continuation_value(log_spot), -log_spot.exp_m1());
        if self.exercises_today && !self.is_american { at_least(continuation, payoff) } else { continuation }
    }

    /// The value without a Bermudan's right to exercise today. Below the lowest node it is linear in S, and above the
    /// top it is zero.
    pub(super) fn continuation_value(&self, log_spot: f64) -> f64 {
        if log_spot < self.log_spots[0] {
            return self.at_zero_spot + (self.values[0] - self.at_zero_spot) * (log_spot - self.log_spots[0]).exp();
        }
        if log_spot >= self.log_spots[self.log_spots.len() - 1] {
            return 0.0;
        }
        let Some(rows) = self.stencil(log_spot) else { return -log_spot.exp_m1() };
        let nodes = &self.log_spots[rows.clone()];
        // Below the strike the excess tends to a constant, and above it the value does. Interpolating whichever is
        // flatter is more accurate where the cells are wide.
        if log_spot < 0.0 && nodes[nodes.len() - 1] < 1.0 {
            polynomial(nodes, &self.excess[rows], log_spot) - log_spot.exp_m1()
        } else {
            polynomial(nodes, &self.values[rows], log_spot)
        }
    }

    /// The nodes to interpolate from, or `None` inside the exercise region.
    ///
    /// The second derivative jumps at the boundary, so they stay on one side of it.
    fn stencil(&self, log_spot: f64) -> Option<Range<usize>> {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        let exercised = |node: &usize| self.is_exercised(*node);
        if exercised(&(above - 1)) && exercised(&above) {
            return None;
        }
        let nearby = window(&self.log_spots, log_spot, 2 * POINTS);
        let first = (nearby.start..above).rfind(exercised).unwrap_or(nearby.start);
        let end = ((above..nearby.end).find(exercised).unwrap_or(nearby.end - 1) + 1).max(first);
        let around = window(&self.log_spots[first..end], log_spot, POINTS);
        Some(first + around.start..first + around.end)
    }
}
