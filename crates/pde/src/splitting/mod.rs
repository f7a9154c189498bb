//! Componentwise splitting.

mod diagonal;
mod variance;

use stopline_core::MethodName;

use self::{diagonal::Diagonal, variance::AcrossLines};
use crate::{
    boundary::Recorder,
    equation::Equation,
    grid::Grid,
    jump_integral::JumpIntegral,
    operator::{SpotRow, spot_rows},
    relaxation::{iterate, settled_change},
    scheme::{Scheme, Settings, grid_method},
    sheet::{Sheet, Solved, Step, Stepper, at_least, march},
    tridiagonal::{LineSolver, LineStep},
};

/// The `splitting` method of Ikonen & Toivanen (2007), as in Chiarella, Kang & Meyer (2015), section 7.3.
///
/// The mixed term is written as a second derivative along a diagonal, which leaves three one-dimensional operators. A
/// step takes them in Strang's order: spot, variance, diagonal, variance, spot. Each part is a Crank-Nicolson step
/// with early exercise by the method of Brennan & Schwartz. The jump integral takes the trapezoid rule around them,
/// and [`Work::iterations`](stopline_core::Work::iterations) counts the iterations of its implicit half, or the steps
/// if there are no jumps.
///
/// It is second order for a European. Exercise within each part makes an American first order in time, so to a
/// tolerance the steps grow as the square of the resolution. It takes at most one variance factor, and converges
/// slowly if xi is tiny beside the drift of the variance.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Splitting {
    settings: Settings,
}

grid_method!(Splitting);

impl Scheme for Splitting {
    const NAME: MethodName = MethodName::Splitting;

    fn is_first_order_in_time(&self) -> bool {
        true
    }

    fn effort(&self, _resolution: f64) -> f64 {
        2.0
    }

    fn solve(&self, equation: &Equation, grid: &Grid, recorder: Option<&mut Recorder>) -> Solved {
        march(&mut Parts::new(equation, grid), equation, grid, recorder)
    }
}

struct Parts {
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
    scratch: [Sheet; 2],
}

impl Parts {
    fn new(equation: &Equation, grid: &Grid) -> Self {
        let factor = equation.factors.first();
        let diagonal = factor.and_then(|factor| Diagonal::new(factor, grid));
        let taken = |line: usize| {
            diagonal
                .as_ref()
                .filter(|_| (1..grid.lines() - 1).contains(&line))
                .map_or(0.0, |diagonal| diagonal.spot_share * grid.variances[0][line])
        };
        Self {
            rows: spot_rows(equation, grid),
            spot_variances: (0..grid.lines()).map(|line| grid.total_variance(equation, line) - taken(line)).collect(),
            rate: equation.rate,
            two_boundaries: equation.has_two_boundaries(),
            solver: LineSolver::new(grid.rows()),
            variance: factor.map(|factor| Diagonal::remainder(diagonal.as_ref(), factor, grid)),
            diagonal,
            jumps: JumpIntegral::on(equation, grid),
            settled: settled_change(grid),
            scratch: [Sheet::zeros(grid), Sheet::zeros(grid)],
        }
    }

    fn along_spot(&mut self, dt: f64, floor: &[f64], values: &mut Sheet) {
        for (line, &variance) in values.lines_mut().zip(&self.spot_variances) {
            let weights = |row: usize| self.rows[row].at_variance(variance);
            self.solver.step(
                LineStep { weights, decay: self.rate, dt, source: &[], floor, both_ways: self.two_boundaries },
                line,
            );
        }
    }

    /// Solves u = u₀ + `dt` (jump term of u) by iteration, or takes one explicit step of it.
    fn jump(&mut self, dt: f64, is_implicit: bool, values: &mut Sheet) -> Option<u64> {
        let Some(jumps) = &mut self.jumps else { return Some(1) };
        let [start, next] = &mut self.scratch;
        start.cells.copy_from_slice(&values.cells);
        iterate(if is_implicit { self.settled } else { f64::INFINITY }, None, |_| {
            next.cells.copy_from_slice(&start.cells);
            jumps.add_to_sheet(dt, values, next);
            std::mem::swap(values, next);
            values.cells.iter().zip(&next.cells).fold(0.0, |largest, (a, b)| at_least((a - b).abs(), largest))
        })
    }
}

impl Stepper for Parts {
    fn step(&mut self, step: &Step, values: &mut Sheet) -> Option<u64> {
        let (half, floor) = (0.5 * step.dt, step.obstacle);
        self.jump(half, false, values)?;
        self.along_spot(half, floor, values);
        if let Some(variance) = &mut self.variance {
            variance.step(half, |_| floor, false, values);
            if let Some(diagonal) = &mut self.diagonal {
                diagonal.step(step.dt, floor, values);
            }
            variance.step(half, |_| floor, false, values);
        }
        self.along_spot(half, floor, values);
        let iterations = self.jump(half, true, values);
        values.floor(floor);
        iterations
    }
}
