//! The two-pass Crank-Nicolson scheme that Chiarella, Kang & Meyer (2015) compare against in section 3.7.

use crate::{
    equation::Equation,
    grid::{
        Grid,
        differences::{Difference, spot_rows},
        jump_integral::JumpIntegral,
        values::GridValues,
    },
    schemes::{
        stepping::{Step, Stepper},
        tridiagonal::{LineSolver, LineStep},
    },
};

pub(super) struct TwoPass {
    weights: Vec<Difference>,
    rate: f64,
    intensity: f64,
    jumps: Option<JumpIntegral>,
    solver: LineSolver,
    source: GridValues,
    passes: [GridValues; 2],
    no_floor: Vec<f64>,
}

impl TwoPass {
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        Self {
            weights: spot_rows(equation, grid).iter().map(|row| row.at_variance(equation.constant_variance)).collect(),
            rate: equation.rate,
            intensity: equation.intensity(),
            jumps: JumpIntegral::on(equation, grid),
            solver: LineSolver::new(grid.rows()),
            source: GridValues::zeros(grid),
            passes: [GridValues::zeros(grid), GridValues::zeros(grid)],
            no_floor: vec![f64::NEG_INFINITY; grid.rows()],
        }
    }
}

impl Stepper for TwoPass {
    fn step(&mut self, step: &Step, values: &mut GridValues) -> Option<u64> {
        for pass in 0..2 {
            // Only the integral is explicit. The loss -λu goes with the discounting.
            let estimate = if pass == 0 { &*values } else { &self.passes[0] };
            self.source
                .cells
                .iter_mut()
                .zip(&estimate.cells)
                .for_each(|(source, value)| *source = self.intensity * value);
            if let Some(jumps) = &mut self.jumps {
                jumps.add_to_all_lines(1.0, estimate, &mut self.source);
            }
            let line = LineStep {
                weights: |row: usize| self.weights[row],
                decay: self.rate + self.intensity,
                dt: step.dt,
                source: &self.source.cells,
                floor: &self.no_floor,
                both_ways: false,
            };
            self.passes[pass].cells.copy_from_slice(&values.cells);
            self.solver.step(line, &mut self.passes[pass].cells);
            self.passes[pass].floor(step.obstacle);
        }
        for (row, value) in values.cells.iter_mut().enumerate() {
            *value = 0.5 * (self.passes[0].cells[row] + self.passes[1].cells[row]);
        }
        Some(2)
    }
}
