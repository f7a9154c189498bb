//! One line: a (u'' - u') + μ u' - c u = -f, with a free boundary.
//!
//! In the log spot the coefficients are constant, so the Riccati equation for R in u = R u' + W sits at its stable
//! root, R = -ℓ₋. What is left is
//!
//! ```text
//! W - ℓ₊ W' = f / c,    u + ℓ₋ u' = W,    where ℓ₊ ℓ₋ = a / c and ℓ₊ - ℓ₋ = (μ - a) / c.
//! ```
//!
//! So W is an exponential average of f / c towards higher spots, and u is one of W towards lower spots, starting from
//! the boundary, where W = g + ℓ₋ g' for the payoff g. Each is integrated exactly against a piecewise cubic. Unlike the
//! source's trapezoid rule, that holds up however small the variance or the time step.

use std::array::from_fn;

use stopline_math::interpolation::window;

use crate::grid::{
    boundary::{FAR, NEAR, NO_REGION},
    values::at_least,
};

/// A cell of the axis, seen from the node that an average is being formed at.
#[derive(Clone, Copy)]
struct Cell {
    length: f64,
    /// The first of the four rows of its cubic, and each one's weight in the coefficients of 1, t, t² and t³.
    first: usize,
    basis: [[f64; 4]; 4],
}

/// The cells towards higher spots and towards lower ones, by row. Row 0 is a spot of zero, and lies in none.
pub(super) struct Axis {
    log_spots: Vec<f64>,
    cells: [Vec<Cell>; 2],
    /// The shortest length of an average. Any shorter, and the slope would be lost to rounding.
    shortest: f64,
}

/// The positions in a pair of the direction towards higher spots, and of that towards lower ones.
const UP: usize = 0;
const DOWN: usize = 1;

impl Axis {
    pub(super) fn new(log_spots: &[f64]) -> Self {
        let (y, last) = (log_spots, log_spots.len() - 1);
        let cell = |row: usize, towards: usize| {
            let (row, towards) = (row.max(1), towards.clamp(1, last));
            let (length, first) = (y[towards] - y[row], 1 + window(&y[1..], 0.5 * (y[towards] + y[row]), 4).start);
            let nodes: [f64; 4] = from_fn(|k| (y[first + k] - y[row]) / length);
            let basis = from_fn(|k| {
                let [a, b, c] = [1, 2, 3].map(|step| nodes[(k + step) % 4]);
                let scale = 1.0 / ((nodes[k] - a) * (nodes[k] - b) * (nodes[k] - c));
                [-a * b * c, a * b + b * c + c * a, -(a + b + c), 1.0].map(|coefficient| coefficient * scale)
            });
            Cell { length: length.abs(), first, basis }
        };
        let cells = [
            (0..=last).map(|row| cell(row, row + 1)).collect(),
            (0..=last).map(|row| cell(row, row.saturating_sub(1))).collect(),
        ];
        let least_gap = y[1..].windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        Self { log_spots: y.to_vec(), cells, shortest: 1e-3 * least_gap }
    }
}

/// How an exponential average advances across one cell: the share of its last value that survives, and the weights of
/// the integrand at the four rows of the cell's cubic.
#[derive(Clone, Copy, Default)]
struct CellStep {
    decay: f64,
    weights: [f64; 4],
}

impl CellStep {
    fn new(cell: &Cell, length: f64) -> Self {
        // The moments of tᵏ under z exp(-zt) on [0, 1], by whichever direction of their recurrence is stable.
        let (z, mut moments) = (cell.length / length, [0.0; 4]);
        let decay = (-z).exp();
        if z > 0.5 {
            moments[0] = 1.0 - decay;
            (1..4).for_each(|k| moments[k] = k as f64 / z * moments[k - 1] - decay);
        } else {
            moments[3] = decay * (4..16).rev().fold(0.0, |sum, n| z / f64::from(n) * (1.0 + sum));
            (1..4).rev().for_each(|k| moments[k - 1] = z / k as f64 * (moments[k] + decay));
        }
        Self { decay, weights: cell.basis.map(|row| (0..4).map(|k| row[k] * moments[k]).sum()) }
    }

    #[inline(always)]
    fn take(&self, cell: &Cell, integrand: &[f64], last: f64) -> f64 {
        let (f, w) = (&integrand[cell.first..][..4], &self.weights);
        (w[0] * f[0] + w[1] * f[1]) + (w[2] * f[2] + w[3] * f[3]) + self.decay * last
    }
}

/// One line's equation for one time step, and its solution.
pub(super) struct Line {
    /// ℓ₊ and ℓ₋.
    lengths: [f64; 2],
    cell_steps: [Vec<CellStep>; 2],
    /// f / c.
    pub(super) forcing: Vec<f64>,
    /// W.
    w: Vec<f64>,
    /// Its counterpart below a second boundary, where the two averages are taken in the opposite order.
    mirrored_w: Vec<f64>,
    pub(super) values: Vec<f64>,
    /// The near and far edges of the exercise region.
    pub(super) edges: [f64; 2],
}

impl Line {
    pub(super) fn new(rows: usize) -> Self {
        let (zeros, cell_steps) = (vec![0.0; rows], vec![CellStep::default(); rows]);
        Self {
            lengths: [0.0; 2],
            cell_steps: [cell_steps.clone(), cell_steps],
            forcing: zeros.clone(),
            w: zeros.clone(),
            values: zeros.clone(),
            mirrored_w: zeros,
            edges: NO_REGION,
        }
    }

    /// Sets a / c and μ / c.
    pub(super) fn set_coefficients(&mut self, axis: &Axis, diffusion: f64, drift: f64) {
        let half_difference = 0.5 * (drift - diffusion);
        let mean = (half_difference * half_difference + diffusion).sqrt().max(half_difference.abs() + axis.shortest);
        self.lengths = [mean + half_difference, mean - half_difference];
        for (direction, rows) in [(UP, 1..axis.log_spots.len() - 1), (DOWN, 2..axis.log_spots.len())] {
            rows.for_each(|row| {
                self.cell_steps[direction][row] = CellStep::new(&axis.cells[direction][row], self.lengths[direction])
            });
        }
    }

    /// Solves for the current forcing, above `obstacle`, which is 1 - S or minus infinity.
    pub(super) fn solve(&mut self, axis: &Axis, obstacle: &[f64], two_boundaries: bool) {
        let (last, down) = (obstacle.len() - 1, self.lengths[DOWN]);
        self.w[last] = 0.0;
        for row in (1..last).rev() {
            self.w[row] = self.cell_steps[UP][row].take(&axis.cells[UP][row], &self.forcing, self.w[row + 1]);
        }
        // W - (g + ℓ₋ g'), which is zero on the boundary. Where it is negative, exercise is better than holding.
        let gain = |row: usize| self.w[row] - obstacle[row] - down * (obstacle[row] - 1.0);
        let in_the_money = obstacle.partition_point(|&payoff| payoff > 0.0).min(last - 1);
        self.edges = NO_REGION;
        self.values[0] = self.forcing[0].max(obstacle[0]);
        self.values[1] = self.linear_start(self.w[1]).max(obstacle[1]);
        for row in 2..=last {
            let from = |value: f64| self.cell_steps[DOWN][row].take(&axis.cells[DOWN][row], &self.w, value);
            let mut value = from(self.values[row - 1]);
            if row <= in_the_money {
                let gains = [gain(row - 1), gain(row)];
                if gains[0] < 0.0 && gains[1] >= 0.0 {
                    let (edge, excess) =
                        smooth_pasting(axis, [row - 1, row], gains, down, from(obstacle[row - 1]) - obstacle[row]);
                    (self.edges, value) = ([edge, f64::NEG_INFINITY], at_least(value, obstacle[row] + excess));
                }
                value = at_least(value, obstacle[row]);
            }
            self.values[row] = value;
        }
        if in_the_money > 0 && gain(in_the_money) < 0.0 {
            self.edges = [axis.log_spots[in_the_money], f64::NEG_INFINITY];
        }
        if two_boundaries && !self.edges[NEAR].is_nan() {
            self.solve_below_the_region(axis, obstacle, axis.log_spots.partition_point(|&y| y <= self.edges[NEAR]));
        }
    }

    /// The average towards lower spots at the lowest positive one, of a function that is linear in S down to zero.
    fn linear_start(&self, lowest: f64) -> f64 {
        self.forcing[0] + (lowest - self.forcing[0]) / (1.0 + self.lengths[DOWN])
    }

    /// The mirror image of [`Self::solve`], for the spots below a second boundary.
    fn solve_below_the_region(&mut self, axis: &Axis, obstacle: &[f64], first_held: usize) {
        self.mirrored_w[1] = self.linear_start(self.forcing[1]);
        let (up, mirrored_w) = (self.lengths[UP], &mut self.mirrored_w);
        for row in 2..mirrored_w.len() {
            mirrored_w[row] =
                self.cell_steps[DOWN][row].take(&axis.cells[DOWN][row], &self.forcing, mirrored_w[row - 1]);
        }
        let gain = |row: usize| mirrored_w[row] - obstacle[row] + up * (obstacle[row] - 1.0);
        let row = (1..first_held).find(|&row| gain(row) < 0.0).unwrap_or(first_held - 1);
        if row > 1 {
            let from_node = self.cell_steps[UP][row - 1].take(&axis.cells[UP][row - 1], mirrored_w, obstacle[row])
                - obstacle[row - 1];
            let (edge, excess) =
                smooth_pasting(axis, [row, row - 1], [gain(row).min(0.0), gain(row - 1)], up, from_node);
            (self.edges[FAR], self.values[row - 1]) = (edge, obstacle[row - 1] + excess);
            for row in (1..row - 1).rev() {
                self.values[row] =
                    self.cell_steps[UP][row].take(&axis.cells[UP][row], mirrored_w, self.values[row + 1]);
            }
        }
    }

    /// u' from the transformation, and u'' from the equation itself. In the exercise region both are -S.
    pub(super) fn derivatives(&self, axis: &Axis, row: usize, payoff: f64) -> [f64; 2] {
        let ([up, down], y, value) = (self.lengths, axis.log_spots[row], self.values[row]);
        let slope = match self.edges {
            [near, far] if far <= y && y <= near => return [payoff - 1.0; 2],
            [_, far] if y < far => (value - self.mirrored_w[row]) / up,
            _ => (self.w[row] - value) / down,
        };
        [slope, (value + (down - up) * slope - self.forcing[row]) / (up * down)]
    }
}

/// The boundary between an exercised row and a held one, and the held row's excess over the payoff.
///
/// `gains` are those of holding at the two rows, and `from_node` is the excess were the boundary on the exercised row.
/// The result moves continuously as the boundary crosses a row, or the iteration over the lines could never settle.
fn smooth_pasting(
    axis: &Axis,
    [exercised, held]: [usize; 2],
    gains: [f64; 2],
    length: f64,
    from_node: f64,
) -> (f64, f64) {
    let (cell, gain) = (axis.log_spots[held] - axis.log_spots[exercised], gains[1].max(f64::MIN_POSITIVE));
    let (share, z) = (gain / (gain - gains[0]), cell.abs() / length);
    // The average over z lengths of a gain that is linear, as weights of its near and far ends.
    let linear = |z: f64| {
        let mean_decay = -(-z).exp_m1() / z;
        (1.0 - mean_decay, mean_decay - (-z).exp())
    };
    let (near, far) = linear(z);
    let curved_part = from_node - near * gain - far * gains[0];
    (axis.log_spots[held] - share * cell, gain * linear((share * z).max(1e-12)).0 + share * share * curved_part)
}
