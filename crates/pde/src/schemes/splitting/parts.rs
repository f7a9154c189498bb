//! One step of the splitting: its five parts in order.

use super::{diagonal::Diagonal, variance::AcrossLines};
use crate::{
    equation::Equation,
    grid::{
        Grid,
        differences::{SpotRow, spot_rows},
        jump_integral::JumpIntegral,
        values::{GridValues, at_least},
    },
    schemes::{
        relaxation::{iterate, settled_change},
        stepping::{Step, Stepper},
        tridiagonal::{LineSolver, LineStep},
    },
};

pub(super) struct Parts {
    rows: Vec<SpotRow>,
    /// The variance that the diagonal leaves to the spot, on each line.
    spot_variances: Vec<f64>,
    rate: f64,
    two_boundaries: bool,
    solver: LineSolver,
    variance: Option<AcrossLines>,
    diagonal: Option<Diagonal>,
    jumps: Option<JumpIntegral>,
    settled: f64,
    /// The values before and after a half step along the spot, and its jump term.
    start: GridValues,
    next: GridValues,
    source: GridValues,
}

impl Parts {
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let (factor, rows) = (equation.factors.first(), spot_rows(equation, grid));
        let diagonal = factor.and_then(|factor| Diagonal::new(factor, equation.expiry, &rows, grid));
        let taken = |line: usize| diagonal.as_ref().map_or(0.0, |diagonal| diagonal.taken(grid, line));
        Self {
            rows,
            spot_variances: (0..grid.lines()).map(|line| grid.total_variance(equation, line) - taken(line)).collect(),
            rate: equation.rate,
            two_boundaries: equation.has_two_boundaries(),
            solver: LineSolver::new(grid.rows()),
            variance: factor.map(|factor| Diagonal::remainder(diagonal.as_ref(), factor, grid)),
            diagonal,
            jumps: JumpIntegral::on(equation, grid),
            settled: settled_change(grid),
            start: GridValues::zeros(grid),
            next: GridValues::zeros(grid),
            source: GridValues::zeros(grid),
        }
    }

    /// Half a step along the spot from `start`, with the jump term of `values` as a source. The result replaces
    /// `values`, and the largest change in them is returned.
    fn along_spot(&mut self, step: &Step, values: &mut GridValues) -> f64 {
        self.source.cells.fill(0.0);
        self.jumps.iter_mut().for_each(|jumps| jumps.add_to_all_lines(1.0, values, &mut self.source));
        self.next.cells.copy_from_slice(&self.start.cells);
        for ((line, source), &variance) in self.next.lines_mut().zip(self.source.lines()).zip(&self.spot_variances) {
            let weights = |row: usize| self.rows[row].at_variance(variance);
            let (dt, floor, both_ways) = (0.5 * step.dt, step.obstacle, self.two_boundaries);
            self.solver.step(LineStep { weights, decay: self.rate, dt, source, floor, both_ways }, line);
        }
        std::mem::swap(values, &mut self.next);
        values.cells.iter().zip(&self.next.cells).fold(0.0, |largest, (a, b)| at_least((a - b).abs(), largest))
    }
}

impl Stepper for Parts {
    fn step(&mut self, step: &Step, values: &mut GridValues) -> Option<u64> {
        self.start.cells.copy_from_slice(&values.cells);
        self.along_spot(step, values);
        if let Some(variance) = &mut self.variance {
            variance.step(0.5 * step.dt, |_| step.obstacle, false, values);
            if let Some(diagonal) = &mut self.diagonal {
                diagonal.step(step.dt, step.obstacle, values);
            }
            variance.step(0.5 * step.dt, |_| step.obstacle, false, values);
        }
        self.start.cells.copy_from_slice(&values.cells);
        iterate(if self.jumps.is_some() { self.settled } else { f64::INFINITY }, None, |_| {
            self.along_spot(step, values)
        })
    }
}
