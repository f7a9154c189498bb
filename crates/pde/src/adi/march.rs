//! One time step. It allocates nothing.

use fearless_simd::{Level, dispatch, prelude::*};
use stopline_math::lanes::{Pack, Real};
use stopline_models::Variance;

use super::{
    coefficients::Coefficients,
    explicit::{self, Shares},
    field::Field,
    plane_sweep::PlaneSweep,
    spot_sweep::{Columns, SpotSystem},
    variance_sweep,
};
use crate::{equation::Equation, factors::Factors, grid::Grid, jump_integral::JumpIntegral};

/// The weight of the implicit terms: the least at which the scheme is stable at any correlation (in 't Hout & Mishra
/// 2013). A second factor needs no more, since the two are independent and share the variance of the spot. A larger
/// weight would hardly damp the payoff's kink.
const THETA: f64 = 1.0 / 3.0;

/// The predictor's solve along the spot changes its right-hand side by θΔ times the spot's terms, exercise included.
/// The corrector needs (1/2 - θ)Δ times the same terms, so it takes this share of that change and does not form them.
const SOLVED_SHARE: f64 = (0.5 - THETA) / THETA;

/// With no more jumps than this expected, their term is formed once a step and extrapolated from the step before (in 't
/// Hout & Toivanen 2018). That halves its cost, and also the longest stable step, which many jumps would reach.
const FEW_JUMPS: f64 = 4.0;

/// A stage on a smaller grid takes less time than waking a thread.
const PARALLEL_NODES: usize = 30_000;

/// The share of the multiplier's last change that the guess for the next step repeats.
///
/// The sweeps along the variance see only the guess. Following the trend cancels most of the error that this leaves,
/// which is largest where the boundary runs across a leaning grid. Under a strong negative correlation it runs along
/// the grid, and the trend would overshoot. A variance that drifts with next to no noise damps nothing, and there the
/// trend would grow from step to step.
pub(super) fn persistence(equation: &Equation) -> f64 {
    let is_calm =
        |factor: &Variance| factor.alpha().max(factor.beta().abs() * factor.v0()) > 30.0 * factor.xi().powi(2);
    if equation.factors.iter().any(is_calm) {
        return 0.0;
    }
    equation.factors.iter().map(|factor| (0.9 + equation.felt_correlation(factor)).min(0.95)).fold(0.0, f64::max)
}

/// Each list has one entry for each value of the second factor, or a single one.
pub(super) struct March<P: Pack> {
    level: Level,
    is_parallel: bool,
    persistence: f64,
    /// Whether the multiplier starts the next step from nothing.
    is_fresh: bool,
    shared: Shared<P>,
    pub(super) values: Vec<Field<P>>,
    /// The predicted change in the values over the step.
    predicted: Vec<Field<P>>,
    /// The explicit terms, times the step. The corrector's sweeps work on them in place.
    sums: Vec<Field<P>>,
    planes: Vec<Plane<P>>,
    plane_sweep: PlaneSweep<P>,
}

/// What every plane reads.
struct Shared<P: Pack> {
    coefficients: Coefficients<P>,
    /// The factors of the implicit solve along the first variance.
    factors: Factors<P::Real>,
    dt: f64,
    /// The share of the multiplier's change over this step that the guess for the next one repeats.
    trend: f64,
    /// The share of its last change that takes the jump term to the middle of this step. If there is none, the
    /// corrector forms the term again.
    jump_trend: Option<f64>,
}

/// What only its own plane reads.
#[derive(Clone)]
struct Plane<P: Pack> {
    multiplier: Field<P>,
    guess: Field<P>,
    pivots: Field<P>,
    /// The jump integral, and its value at the start of the last step.
    jumps: Option<(JumpIntegral<P>, Field<P>)>,
    turned: Vec<P>,
    first_pass: Vec<[P; 2]>,
}

impl<P: Pack> March<P> {
    /// Starts from `payoff` on every line. The guess at the multiplier has this [`persistence`].
    pub(super) fn new(level: Level, equation: &Equation, grid: &Grid, payoff: &[f64], persistence: f64) -> Self {
        let coefficients = Coefficients::new(equation, grid);
        let [lines, planes] = [0, 1].map(|factor| coefficients.variance_rows(factor).len());
        let blank = || Field::zeros(grid.rows(), lines.max(1));
        let plane = Plane {
            multiplier: blank(),
            guess: blank(),
            pivots: blank(),
            jumps: JumpIntegral::on(equation, grid).map(|jumps| (jumps, blank())),
            turned: vec![P::default(); lines.next_multiple_of(P::WIDTH)],
            first_pass: vec![[P::default(); 2]; if equation.has_two_boundaries() { grid.rows() } else { 0 }],
        };
        let [mut values, predicted, sums] = [(); 3].map(|()| vec![blank(); planes.max(1)]);
        values.iter_mut().for_each(|field| field.fill(payoff));
        Self {
            level,
            is_parallel: planes > 1 && grid.rows() * grid.lines() > PARALLEL_NODES,
            persistence,
            is_fresh: true,
            plane_sweep: PlaneSweep::new(planes, plane.pivots.columns.len()),
            shared: Shared {
                coefficients,
                factors: Factors::new(plane.turned.len()),
                dt: 0.0,
                trend: 0.0,
                jump_trend: None,
            },
            planes: vec![plane; values.len()],
            values,
            predicted,
            sums,
        }
    }

    /// Forgets the rate at which exercise added value, which a dividend makes stale.
    pub(super) fn reset_multiplier(&mut self) {
        self.is_fresh = true;
        self.scale_multiplier(0.0);
    }

    /// Multiplies the multiplier, and the guess at it, by `factor`.
    fn scale_multiplier(&mut self, factor: f64) {
        let fields = self.planes.iter_mut().flat_map(|plane| [&mut plane.multiplier, &mut plane.guess]);
        for cell in fields.flat_map(|field| field.columns.iter_mut().flatten()) {
            cell.lanes_mut().iter_mut().for_each(|lane| *lane *= P::Real::of(factor));
        }
    }

    /// The step that ends at the time `index`.
    pub(super) fn step(&mut self, equation: &Equation, grid: &Grid, index: usize) {
        let times = [grid.times[index - 1], grid.times[index]];
        let Shared { coefficients, factors, dt, trend, jump_trend } = &mut self.shared;
        let last_dt = std::mem::replace(dt, times[1] - times[0]);
        let are_few = equation.intensity() * equation.expiry <= FEW_JUMPS;
        *jump_trend = (are_few && !self.is_fresh && !grid.is_date(index - 1)).then(|| 0.5 * *dt / last_dt);
        let (weight, next_dt) = (THETA * *dt, grid.times.get(index + 1).map_or(0.0, |next| next - times[1]));
        *trend = if self.is_fresh { 0.0 } else { self.persistence * (next_dt / *dt).min(1.0) };
        dispatch!(self.level, _simd => coefficients.advance(equation, grid, times, weight));
        factors.set(coefficients.variance_rows(0).iter().map(|row| row.generator), weight);
        self.plane_sweep.factor(coefficients.variance_rows(1), weight);

        let Self {
            level,
            is_parallel,
            ref shared,
            ref mut values,
            ref mut predicted,
            ref mut sums,
            ref mut planes,
            ref mut plane_sweep,
            ..
        } = *self;
        each(is_parallel, planes, [sums, predicted], |index, plane, [sums, predicted]| {
            dispatch!(level, simd => plane.explicit::<_, true>(simd, shared, index, values, sums));
            plane.across_lines(level, shared, sums, Some(predicted));
        });
        plane_sweep.solve(level, predicted, is_parallel);
        each(is_parallel, planes, [values, sums, predicted], |index, plane, fields| {
            dispatch!(level, simd => plane.along_spot::<_, true>(simd, shared, index, fields));
        });
        each(is_parallel, planes, [sums], |index, plane, [sums]| {
            dispatch!(level, simd => plane.explicit::<_, false>(simd, shared, index, predicted, sums));
            plane.across_lines(level, shared, sums, None);
        });
        plane_sweep.solve(level, sums, is_parallel);
        each(is_parallel, planes, [values, sums, predicted], |index, plane, fields| {
            dispatch!(level, simd => plane.along_spot::<_, false>(simd, shared, index, fields));
        });
        // A step uses the mean of the multiplier at its two ends. So one that starts from nothing ends at twice the
        // true rate, which would set the next steps swinging.
        if std::mem::take(&mut self.is_fresh) {
            self.scale_multiplier(0.5);
        }
    }
}

/// Does `work` on every plane, with its own part of each of the `fields`.
fn each<P: Pack, const N: usize>(
    in_parallel: bool,
    planes: &mut [Plane<P>],
    fields: [&mut [Field<P>]; N],
    work: impl Fn(usize, &mut Plane<P>, [&mut Field<P>; N]) + Sync,
) {
    fn split<P: Pack, const N: usize>(
        first: usize,
        in_parallel: bool,
        planes: &mut [Plane<P>],
        fields: [&mut [Field<P>]; N],
        work: &(impl Fn(usize, &mut Plane<P>, [&mut Field<P>; N]) + Sync),
    ) {
        let mut fields = fields;
        if !in_parallel || planes.len() <= 2 {
            for (index, plane) in planes.iter_mut().enumerate() {
                work(first + index, plane, fields.each_mut().map(|fields| &mut fields[index]));
            }
            return;
        }
        let half = planes.len() / 2;
        let (low, high) = planes.split_at_mut(half);
        let low_fields = fields.each_mut().map(|fields| fields.split_off_mut(..half).unwrap_or_default());
        rayon::join(|| split(first, true, low, low_fields, work), || split(first + half, true, high, fields, work));
    }
    split(0, in_parallel, planes, fields, &work);
}

impl<P: Pack> Plane<P> {
    /// The predictor sets `sums` to the operator applied to the values. The corrector adds that of the predicted change.
    #[inline(always)]
    fn explicit<S: Simd, const PREDICTOR: bool>(
        &mut self,
        simd: S,
        shared: &Shared<P>,
        index: usize,
        operand: &[Field<P>],
        sums: &mut Field<P>,
    ) {
        let Shared { ref coefficients, dt, .. } = *shared;
        let shares = if PREDICTOR {
            Shares { axial: dt, mixed: dt, own: -coefficients.rate * dt }
        } else {
            Shares { axial: (0.5 - THETA) * dt, mixed: 0.5 * dt, own: SOLVED_SHARE }
        };
        // The floor keeps the far tail of the solution from decaying into subnormal numbers, which are often slow.
        let (half_step, floor) = (P::Real::of(0.5 * dt), P::Real::of(<P::Real as Real>::EPSILON.powi(3)));
        for (column, sums) in sums.columns.iter_mut().enumerate() {
            let [multiplier, guess] =
                [&self.multiplier, &self.guess].map(|field| &field.columns[column][..coefficients.rows.len()]);
            let start = {
                #[inline(always)]
                |row: usize, sum| {
                    if PREDICTOR {
                        (multiplier[row].load(simd) + guess[row].load(simd)).mul_add(half_step, floor)
                    } else {
                        sum
                    }
                }
            };
            if operand.len() > 1 {
                explicit::apply::<S, P, PREDICTOR, true>(
                    simd,
                    coefficients,
                    shares,
                    operand,
                    (index, column),
                    sums,
                    start,
                );
            } else {
                explicit::apply::<S, P, PREDICTOR, false>(
                    simd,
                    coefficients,
                    shares,
                    operand,
                    (index, column),
                    sums,
                    start,
                );
            }
            let Some((jumps, last_terms)) = &mut self.jumps else { continue };
            if !PREDICTOR && shared.jump_trend.is_some() {
                continue;
            }
            let (values, last_terms) = (&operand[index].columns[column], &mut last_terms.columns[column][..]);
            let ahead = if PREDICTOR { shared.jump_trend.unwrap_or(0.0) } else { 0.0 };
            let [own_share, last_share] = [1.0 + ahead, -ahead].map(|share| P::Real::of(share * shares.mixed));
            let add = {
                #[inline(always)]
                |row: usize, term: P::Vector<S>| {
                    let sum = term.mul_add(own_share, sums[row].load(simd));
                    sums[row].store(last_terms[row].load(simd).mul_add(last_share, sum));
                    if PREDICTOR {
                        last_terms[row].store(term);
                    }
                }
            };
            if self.turned.is_empty() {
                jumps.on_first_lane(simd, values, add)
            } else {
                jumps.on_column(simd, values, add)
            }
        }
    }

    /// Solves along the first factor, in place unless there is a field to hold the `solution`.
    fn across_lines(&mut self, level: Level, shared: &Shared<P>, sums: &mut Field<P>, solution: Option<&mut Field<P>>) {
        if !self.turned.is_empty() {
            dispatch!(level, simd => variance_sweep::solve(simd, &shared.factors, &mut self.turned, sums, solution));
        } else if let Some(solution) = solution {
            solution.columns[0].copy_from_slice(&sums.columns[0]);
        }
    }

    #[inline(always)]
    fn along_spot<S: Simd, const PREDICTOR: bool>(
        &mut self,
        simd: S,
        shared: &Shared<P>,
        index: usize,
        [values, sums, predicted]: [&mut Field<P>; 3],
    ) {
        for column in 0..values.columns.len() {
            let system = SpotSystem::new(simd, &shared.coefficients, (index, column), THETA * shared.dt);
            let columns = Columns {
                values: &mut values.columns[column],
                multiplier: &mut self.multiplier.columns[column],
                guess: &mut self.guess.columns[column],
                sums: &mut sums.columns[column],
                predicted: &mut predicted.columns[column],
                pivots: &mut self.pivots.columns[column],
                first_pass: &mut self.first_pass,
            };
            if PREDICTOR { system.predict(columns, SOLVED_SHARE) } else { system.correct(columns, shared.trend) }
        }
    }
}
