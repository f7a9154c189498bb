//! Today's value along the spot, at today's variance: what is kept of a solve.

use stopline_math::interpolation::{lagrange_weights, polynomial, window};

use crate::{equation::Equation, field::Field, grid::Grid};

/// The put struck at 1 as a function of the log spot.
pub(crate) struct Profile {
    log_spots: Vec<f64>,
    /// The value less 1 - S, which is zero where the put is exercised.
    excess: Vec<f64>,
    values: Vec<f64>,
    at_zero_spot: f64,
    american: bool,
}

/// The points of an interpolation. Its error must fall faster than that of an extrapolated solve.
const POINTS: usize = 6;

impl Profile {
    pub(crate) fn new(equation: &Equation, grid: &Grid, field: &Field) -> Self {
        let lines: Vec<(usize, f64)> = match equation.factors.first() {
            None => vec![(0, 1.0)],
            Some(factor) => {
                let around = window(&grid.variances[0], factor.v0(), 4);
                around.clone().zip(lagrange_weights(&grid.variances[0][around], factor.v0())).collect()
            }
        };
        let at_row = |row: usize| lines.iter().map(|&(line, weight)| weight * field.get(row, line)).sum::<f64>();
        let log_spots: Vec<f64> = grid.log_spots[1..].iter().map(|y| y - grid.frame_speed * equation.expiry).collect();
        let values: Vec<f64> = (1..grid.rows()).map(at_row).collect();
        let excess = values.iter().zip(&log_spots).map(|(value, x)| value + x.exp_m1()).collect();
        Self { log_spots, excess, values, at_zero_spot: at_row(0), american: equation.american }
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

    /// The log spots a cell to either side.
    pub(crate) fn neighbours(&self, log_spot: f64) -> [f64; 2] {
        let cell = window(&self.log_spots, log_spot, 2);
        let width = self.log_spots[cell.start + 1] - self.log_spots[cell.start];
        [log_spot - width, log_spot + width]
    }

    fn is_exercised(&self, node: usize) -> bool {
        self.american && self.excess[node] < 1e-14
    }

    pub(crate) fn at(&self, log_spot: f64) -> f64 {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        if above == 0 {
            return self.at_zero_spot + (self.values[0] - self.at_zero_spot) * (log_spot - self.log_spots[0]).exp();
        }
        if above == self.log_spots.len() {
            return 0.0;
        }
        // The second derivative jumps at the exercise boundary, so the interpolation stays on one side of it.
        let exercised = |node: &usize| self.is_exercised(*node);
        if exercised(&(above - 1)) && exercised(&above) {
            return -log_spot.exp_m1();
        }
        let nearby = window(&self.log_spots, log_spot, 2 * POINTS);
        let first = (nearby.start..above).rfind(exercised).unwrap_or(nearby.start);
        let last = (above..nearby.end).find(exercised).unwrap_or(nearby.end - 1);
        let nodes = &self.log_spots[first..=last];
        let around = window(nodes, log_spot, POINTS);
        let (nodes, rows) = (&nodes[around.clone()], first + around.start..first + around.end);
        // Each side interpolates what tends to a constant there.
        if log_spot < 0.0 && nodes[nodes.len() - 1] < 1.0 {
            polynomial(nodes, &self.excess[rows], log_spot) - log_spot.exp_m1()
        } else {
            polynomial(nodes, &self.values[rows], log_spot)
        }
    }
}
