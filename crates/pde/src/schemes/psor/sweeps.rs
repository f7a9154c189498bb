//! The seven-point stencil and its projected sweeps.

use crate::{
    equation::Equation,
    grid::{
        Grid,
        differences::{Difference, neighbours, spot_rows, variance_rows},
        jump_integral::JumpIntegral,
        values::{GridValues, at_least},
    },
    schemes::{
        relaxation::{History, iterate, local_factor, settled_change},
        stepping::{Step, Stepper},
    },
};

/// The jump integral costs as much as several sweeps, and changes little in one.
const SWEEPS_PER_INTEGRAL: u64 = 8;

pub(super) struct Sweeps {
    rate: f64,
    rows: usize,
    /// The weights along the spot and the variance at each node, before the mixed term changes them. They set the
    /// node's relaxation factor.
    axial: Vec<[Difference; 2]>,
    /// The weights of the row below, the row above, the line below, the line above, and the diagonal neighbours on the
    /// line below and on the line above.
    weights: [GridValues; 6],
    /// For each line, the offset in the cells from a node to each of those six neighbours.
    offsets: Vec<[isize; 6]>,
    relaxation: Option<f64>,
    settled: f64,
    jumps: Option<JumpIntegral>,
    history: History,
    /// The right-hand side, without the jump integral of the new values.
    known: GridValues,
    /// The same with it.
    sums: GridValues,
    /// For each node, the relaxation factor, and that factor divided by the diagonal.
    gains: Vec<(f64, f64)>,
    /// Scratch space: the weighted sum of the neighbours, at each inner row of one line.
    around: Vec<f64>,
}

impl Sweeps {
    pub(super) fn new(equation: &Equation, grid: &Grid, relaxation: Option<f64>) -> Self {
        let (rows, y, spot) = (grid.rows(), &grid.log_spots, spot_rows(equation, grid));
        let (factor, lines) = (equation.factors.first(), grid.lines());
        let variance = factor.map_or(vec![Default::default()], |factor| variance_rows(factor, &grid.variances[0]));
        // The diagonal neighbour on the line above is a row up under a positive correlation, and a row down otherwise.
        let diagonal_step: isize = if factor.is_some_and(|factor| factor.rho() < 0.0) { -1 } else { 1 };
        let stencil = |line: usize, row: usize| {
            let axial = [spot[row].at_variance(grid.total_variance(equation, line)), variance[line].generator];
            let mut weights = [axial[0].below, axial[0].above, axial[1].below, axial[1].above, 0.0, 0.0];
            if let Some(factor) = factor.filter(|_| (1..lines - 1).contains(&line) && (2..rows - 1).contains(&row)) {
                let v = &grid.variances[0][line - 1..=line + 1];
                // The mixed derivative is the mean of those on the two cells that the diagonal crosses.
                for (up, line_gap, row_step) in [(0, v[1] - v[0], -diagonal_step), (1, v[2] - v[1], diagonal_step)] {
                    let row_gap = (y[row.wrapping_add_signed(row_step)] - y[row]).abs();
                    let weight = 0.5 * factor.rho().abs() * factor.xi() * v[1] / (row_gap * line_gap);
                    weights[4 + up] = weight;
                    weights[2 + up] -= weight;
                    weights[usize::from(row_step > 0)] -= weight;
                }
            }
            (axial, weights)
        };
        let offsets = |line: usize| {
            let [down, up] = neighbours(line, lines).map(|other| (other as isize - line as isize) * rows as isize);
            [-1, 1, down, up, down - diagonal_step, up + diagonal_step]
        };
        Self {
            rate: equation.rate,
            rows,
            offsets: (0..lines).map(offsets).collect(),
            axial: (0..lines * rows).map(|node| stencil(node / rows, node % rows).0).collect(),
            weights: std::array::from_fn(|neighbour| {
                GridValues::from_fn(grid, |row, line| stencil(line, row).1[neighbour])
            }),
            around: vec![0.0; rows - 2],
            relaxation,
            settled: settled_change(grid),
            jumps: JumpIntegral::on(equation, grid),
            history: History::new(grid),
            known: GridValues::zeros(grid),
            sums: GridValues::zeros(grid),
            gains: vec![(0.0, 0.0); rows * lines],
        }
    }

    /// Sets `around` for one line. It leaves out the neighbours that come before `first` in the order of `weights`.
    fn gather(&mut self, values: &[f64], line: usize, first: usize) {
        self.around.fill(0.0);
        for (weights, &offset) in self.weights.iter().zip(&self.offsets[line]).skip(first) {
            let terms =
                weights.line(line)[1..].iter().zip(&values[(line * self.rows + 1).wrapping_add_signed(offset)..]);
            self.around.iter_mut().zip(terms).for_each(|(sum, (weight, value))| *sum += weight * value);
        }
    }

    /// One projected sweep, which returns its largest change.
    ///
    /// Of a node's neighbours only the row below changes during the sweep of its line, so the rest are summed first.
    fn sweep(&mut self, values: &mut [f64], obstacle: &[f64], own: f64) -> f64 {
        let mut largest = 0.0;
        for line in 0..self.offsets.len() {
            self.gather(values, line, 1);
            let (first, sums) = (line * self.rows, self.sums.line(line));
            // A spot of zero has no neighbours that matter, and the top row stays at zero.
            let mut below = at_least(sums[0] / own, obstacle[0]);
            values[first] = below;
            let terms =
                self.around.iter().zip(&sums[1..]).zip(&self.weights[0].line(line)[1..]).zip(&self.gains[first + 1..]);
            for ((value, &floor), (((around, sum), weight), (factor, gain))) in
                values[first + 1..].iter_mut().zip(&obstacle[1..]).zip(terms)
            {
                below = at_least((1.0 - factor) * *value + gain * (sum + around) + gain * weight * below, floor);
                largest = at_least((below - *value).abs(), largest);
                *value = below;
            }
        }
        largest
    }
}

impl Stepper for Sweeps {
    fn step(&mut self, step: &Step, values: &mut GridValues) -> Option<u64> {
        // The equations are divided by θ dt.
        let (inverse, explicit) = if step.is_damping { (1.0 / step.dt, 0.0) } else { (2.0 / step.dt, 1.0) };
        let own = inverse + self.rate;
        self.known
            .cells
            .iter_mut()
            .zip(&values.cells)
            .for_each(|(known, value)| *known = value * (inverse - explicit * self.rate));
        for line in 0..self.offsets.len() {
            self.gather(&values.cells, line, 0);
            for (node, around) in (line * self.rows + 1..).zip(&self.around) {
                let total: f64 = self.weights.iter().map(|weights| weights.cells[node]).sum();
                self.known.cells[node] += explicit * (around - total * values.cells[node]);
                let factor = self.relaxation.unwrap_or_else(|| local_factor(own, &self.axial[node]));
                self.gains[node] = (factor, factor / (own + total));
            }
        }
        if let Some(jumps) = &mut self.jumps {
            jumps.add_to_all_lines(explicit, values, &mut self.known);
        }
        self.history.advance(values, step.dt, !step.is_damping);

        iterate(self.settled, self.jumps.as_ref().map(|_| SWEEPS_PER_INTEGRAL), |update| {
            if update {
                self.sums.cells.copy_from_slice(&self.known.cells);
                self.jumps.iter_mut().for_each(|jumps| jumps.add_to_all_lines(1.0, values, &mut self.sums));
            }
            self.sweep(&mut values.cells, step.obstacle, own)
        })
    }
}
