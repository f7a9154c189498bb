//! The time loop. It allocates nothing.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{
    coefficients::Coefficients,
    explicit::{self, Shares},
    spot_sweep::{SpotSweep, SpotSystem},
    variance_sweep::VarianceSweep,
};
use crate::{equation::Equation, field::Field, grid::Grid, jump_integral::JumpIntegral};

/// The weight of the implicit terms: the least at which the scheme is stable with a mixed term.
const THETA: f64 = 1.0 / 3.0;

/// Keeps the far tail of the solution from decaying into subnormal numbers, which are slow on many processors.
const FLOOR: f64 = 1e-100;

/// The values today, from the payoff at expiry.
pub(super) fn solve(level: Level, equation: &Equation, grid: &Grid) -> Field {
    let mut march = March::new(equation, grid);
    for times in grid.times.windows(2) {
        dispatch!(level, simd => march.step(simd, times[0], times[1]));
    }
    march.values
}

struct March {
    coefficients: Coefficients,
    jumps: Option<JumpIntegral>,
    american: bool,
    two_boundaries: bool,
    frame_speed: f64,
    intrinsic: Vec<f64>,
    obstacle: Vec<f64>,
    values: Field,
    /// The explicit terms of the stage, times the step.
    sums: Field,
    /// The change in the values over the step.
    change: Field,
    /// The rate at which exercise adds value, at the start of the step.
    multiplier: Field,
    /// The same at the end of the step, from the latest stage.
    next_multiplier: Field,
    pivots: Field,
    variance_sweep: VarianceSweep,
    spot_sweep: SpotSweep,
}

impl March {
    fn new(equation: &Equation, grid: &Grid) -> Self {
        let coefficients = Coefficients::new(equation, grid);
        let blank = Field::zeros(grid.rows(), grid.lines());
        Self {
            jumps: equation.jumps.as_ref().map(|jumps| JumpIntegral::new(jumps, &grid.log_spots)),
            american: equation.american,
            two_boundaries: equation.has_two_boundaries(),
            frame_speed: grid.frame_speed,
            intrinsic: grid.intrinsic(),
            obstacle: vec![f64::NEG_INFINITY; blank.height()],
            values: Field::from_rows(&grid.payoff(), grid.lines()),
            variance_sweep: VarianceSweep::new(coefficients.lines.len()),
            spot_sweep: SpotSweep::new(blank.height()),
            coefficients,
            sums: blank.clone(),
            change: blank.clone(),
            multiplier: blank.clone(),
            next_multiplier: blank.clone(),
            pivots: blank,
        }
    }

    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, from: f64, to: f64) {
        let dt = to - from;
        if self.american {
            let growth = (-self.frame_speed * to).exp_m1();
            for (obstacle, intrinsic) in self.obstacle.iter_mut().zip(&self.intrinsic) {
                *obstacle = intrinsic + growth * (intrinsic - 1.0);
            }
        }
        self.variance_sweep.factor(&self.coefficients.lines, THETA * dt);
        self.stage::<S, true>(simd, dt, Shares { axial: dt, mixed: dt });
        self.stage::<S, false>(simd, dt, Shares { axial: (0.5 - THETA) * dt, mixed: 0.5 * dt });
        std::mem::swap(&mut self.multiplier, &mut self.next_multiplier);
    }

    /// The predictor applies the operator to the values. The corrector adds that of the predicted change.
    #[inline(always)]
    fn stage<S: Simd, const PREDICTOR: bool>(&mut self, simd: S, dt: f64, shares: Shares) {
        let operand = if PREDICTOR { &self.values } else { &self.change };
        for (column, sums) in self.sums.columns_mut().enumerate() {
            let multipliers = self.multiplier.column(column).iter().zip(self.next_multiplier.column(column));
            for (sum, (old, new)) in sums.iter_mut().zip(multipliers) {
                sum.store(if PREDICTOR {
                    old.load(simd).mul_add(shares.axial, FLOOR)
                } else {
                    (new.load(simd) - old.load(simd)).mul_add(shares.axial, sum.load(simd))
                });
            }
            explicit::apply(simd, &self.coefficients, shares, operand, column, sums);
            if let Some(jumps) = &mut self.jumps {
                jumps.add(simd, shares.mixed, operand.column(column), sums);
            }
        }
        if self.coefficients.lines.is_empty() {
            self.change.column_mut(0).copy_from_slice(self.sums.column(0));
        } else {
            self.variance_sweep.solve(simd, &self.sums, &mut self.change);
        }
        for (column, lines) in self.coefficients.columns.iter().enumerate() {
            let system = SpotSystem {
                rows: &self.coefficients.rows,
                variance: lines.implicit_variance(simd, THETA * dt),
                rate: self.coefficients.rate,
                weight: THETA * dt,
                obstacle: &self.obstacle,
                values: self.values.column(column),
                multiplier: self.multiplier.column(column),
                two_boundaries: self.two_boundaries,
            };
            let (pivots, change) = (self.pivots.column_mut(column), self.change.column_mut(column));
            self.spot_sweep.solve::<S, PREDICTOR>(
                simd,
                &system,
                pivots,
                change,
                self.next_multiplier.column_mut(column),
            );
            if !PREDICTOR {
                for (value, change) in self.values.column_mut(column).iter_mut().zip(change) {
                    value.store(value.load(simd) + change.load(simd));
                }
            }
        }
    }
}
