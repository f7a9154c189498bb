//! The time loop. It allocates nothing, except at a dividend.

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;
use stopline_math::lanes::{Lanes, Real};
use stopline_models::Variance;

use super::{
    coefficients::Coefficients,
    explicit::{self, Shares},
    field::Field,
    plane_sweep::PlaneSweep,
    spot_sweep::{SpotSweep, SpotSystem},
    variance_sweep::VarianceSweep,
};
use crate::{
    boundary::Recorder,
    equation::Equation,
    exercise::exercise_on_date,
    grid::Grid,
    jump_integral::JumpIntegral,
    sheet::{Sheet, Solved, at_least},
};

/// A stage on a smaller grid takes less time than waking a thread.
const PARALLEL_NODES: usize = 30_000;

/// The values today, from the payoff at expiry.
pub(super) fn solve<T: Real>(
    level: Level,
    equation: &Equation,
    grid: &Grid,
    mut recorder: Option<&mut Recorder>,
) -> Solved {
    let (mut march, lines) = (March::<T>::new(level, equation, grid), grid.variances.first().map_or(1, Vec::len));
    let (mut payoff, mut payouts) = (vec![0.0; grid.rows()], grid.payouts.iter().peekable());
    let mut line = payoff.clone();
    let exercise = |march: &mut March<T>, line: &mut [f64], payoff: &[f64]| {
        march.each_line(lines, line, |held| exercise_on_date(held, payoff))
    };
    if let Some((_, payout)) = payouts.next_if(|payout| payout.0 == 0) {
        let values = payout.payoff(grid);
        march.each_line(lines, &mut line, |held| held.copy_from_slice(&values));
    }
    for (index, &time) in grid.times.iter().enumerate() {
        if index > 0 {
            march.advance(equation, grid, grid.times[index - 1], time);
        }
        let (mut is_paid, is_today) = (false, index + 1 == grid.times.len());
        while let Some((_, payout)) = payouts.next_if(|payout| payout.0 == index) {
            grid.fill_obstacle(time, &mut payoff);
            if grid.is_date(index) && !payout.is_call {
                exercise(&mut march, &mut line, &payoff);
            }
            let remap = payout.remap(grid);
            march.each_line(lines, &mut line, |held| remap.apply(held));
            is_paid = true;
        }
        // A put gains from a dividend, so only a call is exercised just before one.
        let is_call = equation.payouts.first().is_some_and(|payout| payout.is_call);
        if is_paid {
            march
                .planes
                .iter_mut()
                .flat_map(|plane| &mut plane.multiplier.columns)
                .for_each(|column| column.fill(Lanes::default()));
            if equation.is_american() && is_today {
                march.each_line(lines, &mut line, |held| {
                    held.iter_mut().zip(&payoff).for_each(|(held, &payoff)| *held = at_least(*held, payoff))
                });
            } else if equation.is_american() && is_call {
                exercise(&mut march, &mut line, &payoff);
            }
        }
        if let Some(recorder) = recorder.as_mut().filter(|_| index > 0) {
            recorder.record(grid, index, |row, line| march.values[line / lines].get(row, line % lines), |_| None);
        }
        if grid.is_date(index) && (is_call || !is_paid) {
            grid.fill_obstacle(time, &mut payoff);
            exercise(&mut march, &mut line, &payoff);
        }
    }
    // An exercised node holds the payoff only to the rounding of its precision.
    grid.fill_obstacle(equation.expiry, &mut payoff);
    let mut values = Sheet::zeros(grid);
    for (line, cells) in values.lines_mut().enumerate() {
        for ((cell, value), &payoff) in
            cells.iter_mut().zip(march.values[line / lines].line_mut(line % lines)).zip(&payoff)
        {
            let value: f64 = (*value).into();
            *cell = if equation.is_american() && (value - payoff).abs() <= 1.5 * T::EPSILON * payoff {
                payoff
            } else {
                value
            };
        }
    }
    Solved { values, derivatives: None, iterations: 0 }
}

/// The variance sweeps see a guess at the multiplier. The old one leaves a slowly falling error upward where the
/// correlation is positive, and the predicted one an error downward where it is negative. This blend was fitted to
/// seeded random problems.
///
/// The predicted one is unstable where a variance drifts further than it diffuses, so there its share fades.
pub(super) fn trust(equation: &Equation) -> f64 {
    let expiry = equation.expiry;
    let diffusive_share = |factor: &Variance| {
        let noise = 0.5 * factor.xi().powi(2) * factor.memory(expiry) * factor.mean_integral(expiry) / expiry;
        (noise / (factor.mean(expiry) - factor.v0()).powi(2).max(f64::MIN_POSITIVE)).min(1.0)
    };
    let correlation = equation.factors.iter().map(Variance::rho).reduce(f64::max);
    let share = equation.factors.iter().map(diffusive_share).fold(1.0, f64::min);
    correlation.map_or(0.0, |rho| share * (0.5 + rho).clamp(0.0, 1.0))
}

/// Each list has one entry for each value of the second factor, or a single one.
struct March<T: Real> {
    level: Level,
    is_parallel: bool,
    shared: Shared<T>,
    values: Vec<Field<T>>,
    /// The predicted change in the values over the step.
    predicted: Vec<Field<T>>,
    /// The change as the sweeps of a stage work on it.
    change: Vec<Field<T>>,
    planes: Vec<Plane<T>>,
    plane_sweep: PlaneSweep<T>,
}

/// What every plane reads.
struct Shared<T: Real> {
    coefficients: Coefficients<T>,
    /// The weight of the implicit terms.
    theta: f64,
    /// How far the corrector moves its guess at the multiplier towards the predicted one.
    trust: f64,
    two_boundaries: bool,
    obstacle: Vec<T>,
}

/// What only its own plane reads.
struct Plane<T: Real> {
    /// The explicit terms of the stage, times the step.
    sums: Field<T>,
    /// The rate at which exercise adds value, at the start of the step.
    multiplier: Field<T>,
    /// The same at the end of the step, from the latest stage.
    next_multiplier: Field<T>,
    pivots: Field<T>,
    jumps: Option<JumpIntegral<T>>,
    variance_sweep: VarianceSweep<T>,
    spot_sweep: SpotSweep<T>,
}

impl<T: Real> March<T> {
    fn new(level: Level, equation: &Equation, grid: &Grid) -> Self {
        let (coefficients, jumps) = (Coefficients::new(equation, grid), JumpIntegral::on(equation, grid));
        let (planes, lines) = (coefficients.planes.len().max(1), coefficients.lines.len().max(1));
        let blank = Field::from_rows(&vec![0.0; grid.rows()], lines);
        let plane = |_| Plane {
            sums: blank.clone(),
            multiplier: blank.clone(),
            next_multiplier: blank.clone(),
            pivots: blank.clone(),
            jumps: jumps.clone(),
            variance_sweep: VarianceSweep::new(coefficients.lines.len()),
            spot_sweep: SpotSweep::new(blank.height()),
        };
        // The least weights at which the scheme is stable, in two and in three dimensions (in 't Hout & Mishra 2013).
        let strongest = equation.factors.iter().map(|factor| factor.rho().abs()).fold(0.0, f64::max);
        let theta = f64::max(1.0 / 3.0, if planes > 1 { 2.0 / 13.0 * (2.0 * strongest + 1.0) } else { 0.0 });
        Self {
            level,
            is_parallel: planes > 1 && grid.rows() * grid.lines() > PARALLEL_NODES,
            values: vec![Field::from_rows(&grid.payoff(), lines); planes],
            predicted: vec![blank.clone(); planes],
            change: vec![blank.clone(); planes],
            planes: (0..planes).map(plane).collect(),
            plane_sweep: PlaneSweep::new(coefficients.planes.len(), coefficients.columns.len()),
            shared: Shared {
                coefficients,
                theta,
                trust: trust(equation),
                two_boundaries: equation.has_two_boundaries(),
                obstacle: vec![T::of(f64::NEG_INFINITY); blank.height()],
            },
        }
    }

    /// Changes the values of each of a plane's `lines`, through the scratch space `line`.
    fn each_line(&mut self, lines: usize, line: &mut [f64], change: impl Fn(&mut [f64])) {
        for (field, index) in (0..self.values.len()).flat_map(|plane| (0..lines).map(move |index| (plane, index))) {
            let field = &mut self.values[field];
            line.iter_mut().zip(field.line_mut(index)).for_each(|(copy, value)| *copy = (*value).into());
            change(line);
            line.iter().zip(field.line_mut(index)).for_each(|(copy, value)| *value = T::of(*copy));
        }
    }

    /// One step between two times to expiry, at its own rates.
    fn advance(&mut self, equation: &Equation, grid: &Grid, from: f64, to: f64) {
        let [rate, dividend_yield] = equation.rates(from, to);
        if !equation.is_flat() {
            let drift = equation.drift() - equation.carry() + rate - dividend_yield - grid.frame_speed;
            self.shared.coefficients.set_rates(rate, drift);
            self.shared.obstacle.fill(T::of(f64::NEG_INFINITY));
        }
        // Where waiting costs nothing the obstacle is idle, and would only undo the smoothing of a kink.
        if equation.is_american() && rate > dividend_yield.min(0.0) {
            grid.fill_obstacle(to, &mut self.shared.obstacle);
        }
        self.step(to - from);
    }

    fn step(&mut self, dt: f64) {
        let theta = self.shared.theta;
        self.plane_sweep.factor(&self.shared.coefficients.planes, theta * dt);
        self.stage::<true>(theta * dt, Shares { axial: dt, mixed: dt });
        std::mem::swap(&mut self.predicted, &mut self.change);
        self.stage::<false>(theta * dt, Shares { axial: (0.5 - theta) * dt, mixed: 0.5 * dt });
    }

    /// The predictor applies the operator to the values. The corrector adds that of the predicted change.
    fn stage<const PREDICTOR: bool>(&mut self, weight: f64, shares: Shares) {
        let (level, shared, operand) =
            (self.level, &self.shared, if PREDICTOR { &self.values } else { &self.predicted });
        let explicit = |(index, (plane, change)): (usize, (&mut Plane<T>, &mut Field<T>))| {
            dispatch!(level, simd => plane.explicit::<_, PREDICTOR>(simd, shared, index, operand, (weight, shares), change));
        };
        let implicit = |(index, ((plane, change), values)): (usize, ((&mut Plane<T>, _), _))| {
            dispatch!(level, simd => plane.implicit::<_, PREDICTOR>(simd, shared, index, weight, change, values));
        };
        if self.is_parallel {
            self.planes.par_iter_mut().zip(&mut self.change).enumerate().for_each(explicit);
            self.plane_sweep.solve(level, &mut self.change, true);
            self.planes.par_iter_mut().zip(&mut self.change).zip(&mut self.values).enumerate().for_each(implicit);
        } else {
            self.planes.iter_mut().zip(&mut self.change).enumerate().for_each(explicit);
            self.plane_sweep.solve(level, &mut self.change, false);
            self.planes.iter_mut().zip(&mut self.change).zip(&mut self.values).enumerate().for_each(implicit);
        }
    }
}

impl<T: Real> Plane<T> {
    /// Forms the explicit terms, and solves for `change` along the first factor.
    #[inline(always)]
    fn explicit<S: Simd, const PREDICTOR: bool>(
        &mut self,
        simd: S,
        Shared { coefficients, trust, .. }: &Shared<T>,
        index: usize,
        operand: &[Field<T>],
        (weight, shares): (f64, Shares),
        change: &mut Field<T>,
    ) {
        // The floor keeps the far tail of the solution from decaying into subnormal numbers, which are often slow.
        let (share, floor) =
            (T::of(shares.axial + if PREDICTOR { 0.0 } else { trust * weight }), T::of(T::EPSILON.powi(3)));
        for (column, sums) in self.sums.columns.iter_mut().enumerate() {
            let height = sums.len();
            let (old, new) =
                (&self.multiplier.columns[column][..height], &self.next_multiplier.columns[column][..height]);
            let start = {
                #[inline(always)]
                |row: usize, sum| {
                    let old = old[row].load(simd);
                    if PREDICTOR { old.mul_add(share, floor) } else { (new[row].load(simd) - old).mul_add(share, sum) }
                }
            };
            if operand.len() > 1 {
                explicit::apply::<S, T, true>(simd, coefficients, shares, operand, (index, column), sums, start);
            } else {
                explicit::apply::<S, T, false>(simd, coefficients, shares, operand, (index, column), sums, start);
            }
            match &mut self.jumps {
                Some(jumps) if coefficients.lines.is_empty() => {
                    jumps.add_to_first_lane(simd, shares.mixed, &operand[index].columns[0], sums)
                }
                Some(jumps) => jumps.add(simd, shares.mixed, &operand[index].columns[column], sums),
                None => {}
            }
        }
        if coefficients.lines.is_empty() {
            change.columns[0].copy_from_slice(&self.sums.columns[0]);
        } else {
            if PREDICTOR {
                self.variance_sweep.factor(&coefficients.lines, weight);
            }
            self.variance_sweep.solve(simd, &self.sums, change);
        }
    }

    /// Solves for `change` along the spot, and in the corrector adds it to `values`.
    #[inline(always)]
    fn implicit<S: Simd, const PREDICTOR: bool>(
        &mut self,
        simd: S,
        shared: &Shared<T>,
        index: usize,
        weight: f64,
        change: &mut Field<T>,
        values: &mut Field<T>,
    ) {
        for (column, (change, values)) in change.columns.iter_mut().zip(&mut values.columns).enumerate() {
            let system = SpotSystem {
                rows: &shared.coefficients.rows,
                variance: shared.coefficients.variance(simd, index, column, weight),
                rate: shared.coefficients.rate,
                trust: shared.trust,
                weight,
                obstacle: &shared.obstacle,
                multiplier: &self.multiplier.columns[column],
                two_boundaries: shared.two_boundaries,
            };
            let (pivots, multiplier) = (&mut self.pivots.columns[column], &mut self.next_multiplier.columns[column]);
            self.spot_sweep.solve::<S, PREDICTOR>(simd, &system, [pivots, change, multiplier, values]);
        }
        if !PREDICTOR {
            std::mem::swap(&mut self.multiplier, &mut self.next_multiplier);
        }
    }
}
