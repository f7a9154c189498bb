//! One unknown on the grid, and the stages of its step. They allocate nothing.

use fearless_simd::{Level, dispatch, prelude::*};
use stopline_math::lanes::{Pack, Real};

use super::{
    coefficients::Coefficients,
    explicit::{self, Shares},
    field::Field,
    held_sweep::Held,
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

/// A stage on a smaller grid takes less time than waking a thread.
const PARALLEL_NODES: usize = 30_000;

/// What every layer and plane reads during one step.
pub(super) struct Step<P: Pack> {
    pub(super) level: Level,
    is_parallel: bool,
    pub(super) coefficients: Coefficients<P>,
    /// The factors of the implicit solve along each variance.
    factors: [Factors<P::Real>; 2],
    pub(super) dt: f64,
    /// The share of the multiplier's change over this step that the guess for the next one repeats.
    pub(super) trend: f64,
}

impl<P: Pack> Step<P> {
    pub(super) fn new(level: Level, equation: &Equation, grid: &Grid) -> Self {
        let [lines, planes] = grid.lines_by_factor();
        Self {
            level,
            is_parallel: planes > 1 && grid.rows() * grid.lines() > PARALLEL_NODES,
            coefficients: Coefficients::new(equation, grid),
            factors: [lines.next_multiple_of(P::WIDTH), planes].map(Factors::new),
            dt: 0.0,
            trend: 0.0,
        }
    }

    /// Moves on to the step between two `times` to expiry.
    pub(super) fn advance(&mut self, equation: &Equation, grid: &Grid, times: [f64; 2]) {
        self.dt = times[1] - times[0];
        let (weight, coefficients) = (THETA * self.dt, &mut self.coefficients);
        dispatch!(self.level, _simd => coefficients.advance(equation, grid, times, weight));
        for (index, factors) in self.factors.iter_mut().enumerate() {
            factors.set(coefficients.variance_rows(index).iter().map(|row| row.generator), weight);
        }
    }
}

/// The price, or its derivative in a parameter. Each list has one entry for each value of the second factor, or a
/// single one.
pub(super) struct Layer<P: Pack> {
    pub(super) values: Vec<Field<P>>,
    /// The predicted change in the values over the step.
    predicted: Vec<Field<P>>,
    /// The explicit terms, times the step. The corrector's sweeps work on them in place.
    pub(super) sums: Vec<Field<P>>,
    planes: Vec<Plane<P>>,
    plane_sweep: PlaneSweep<P>,
}

/// What only its own plane reads.
#[derive(Clone)]
struct Plane<P: Pack> {
    multiplier: Field<P>,
    guess: Field<P>,
    pivots: Field<P>,
    /// The links and the couplings of [`Held`], once the plane has been held.
    held: Option<[Field<P>; 2]>,
    jumps: Option<JumpIntegral<P>>,
    turned: Vec<P>,
    first_pass: Vec<[P; 2]>,
}

impl<P: Pack> Layer<P> {
    /// Zeros everywhere.
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let [lines, planes] = grid.lines_by_factor();
        let blank = || Field::zeros(grid.rows(), lines.max(1));
        let plane = Plane {
            multiplier: blank(),
            guess: blank(),
            pivots: blank(),
            held: None,
            jumps: JumpIntegral::on(equation, grid),
            turned: vec![P::default(); lines.next_multiple_of(P::WIDTH)],
            first_pass: vec![[P::default(); 2]; if equation.has_two_boundaries() { grid.rows() } else { 0 }],
        };
        let [values, predicted, sums] = [(); 3].map(|()| vec![blank(); planes.max(1)]);
        let plane_sweep = PlaneSweep::new(planes, plane.pivots.columns.len());
        Self { planes: vec![plane; values.len()], values, predicted, sums, plane_sweep }
    }

    /// Multiplies the multiplier, and the guess at it, by `factor`.
    pub(super) fn scale_multiplier(&mut self, factor: f64) {
        let fields = self.planes.iter_mut().flat_map(|plane| [&mut plane.multiplier, &mut plane.guess]);
        for cell in fields.flat_map(|field| field.columns.iter_mut().flatten()) {
            cell.lanes_mut().iter_mut().for_each(|lane| *lane *= P::Real::of(factor));
        }
    }

    /// Sets the sums to the explicit terms of the predictor.
    pub(super) fn start(&mut self, step: &Step<P>) {
        each(step.is_parallel, &mut self.planes, [&mut self.sums], |index, plane, [sums]| {
            dispatch!(step.level, simd => plane.explicit::<_, true>(simd, step, index, &self.values, sums));
        });
    }

    /// The rest of the step. A derivative takes its exercise region from the `price`, which has been
    /// [held](Self::hold).
    pub(super) fn finish(&mut self, step: &Step<P>, price: Option<&Self>) {
        let (&Step { level, is_parallel, .. }, Self { values, predicted, sums, planes, plane_sweep }) = (step, self);
        let of_price = |index: usize| price.map(|price| &price.planes[index]);
        each(is_parallel, planes, [sums, predicted], |_, plane, [sums, predicted]| {
            plane.across_lines(step, sums, Some(predicted));
        });
        plane_sweep.solve(level, &step.factors[1], predicted, is_parallel);
        each(is_parallel, planes, [values, sums, predicted], |index, plane, fields| {
            dispatch!(level, simd => plane.along_spot::<_, true>(simd, step, index, fields, of_price(index)));
        });
        each(is_parallel, planes, [sums], |index, plane, [sums]| {
            dispatch!(level, simd => plane.explicit::<_, false>(simd, step, index, predicted, sums));
            plane.across_lines(step, sums, None);
        });
        plane_sweep.solve(level, &step.factors[1], sums, is_parallel);
        each(is_parallel, planes, [values, sums, predicted], |index, plane, fields| {
            dispatch!(level, simd => plane.along_spot::<_, false>(simd, step, index, fields, of_price(index)));
        });
    }

    /// Turns the pivots of the step just taken into those of a linear solve on its exercise region.
    pub(super) fn hold(&mut self, step: &Step<P>) {
        each(step.is_parallel, &mut self.planes, [&mut self.values], |index, plane, [values]| {
            let [links, couplings] = plane.held.get_or_insert_with(|| [plane.pivots.clone(), plane.pivots.clone()]);
            for (column, pivots) in plane.pivots.columns.iter_mut().enumerate() {
                let factors = [&mut pivots[..], &mut links.columns[column], &mut couplings.columns[column]];
                let found = [&values.columns[column][..], &plane.multiplier.columns[column]];
                dispatch!(step.level, simd => {
                    let system = SpotSystem::new(simd, &step.coefficients, (index, column), THETA * step.dt);
                    system.hold(found, factors, !plane.first_pass.is_empty());
                });
            }
        });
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
    /// The predictor sets `sums` to the operator applied to the values. The corrector adds that of the predicted
    /// change.
    #[inline(always)]
    fn explicit<S: Simd, const PREDICTOR: bool>(
        &mut self,
        simd: S,
        step: &Step<P>,
        index: usize,
        operand: &[Field<P>],
        sums: &mut Field<P>,
    ) {
        let Step { ref coefficients, dt, .. } = *step;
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
            match &mut self.jumps {
                Some(jumps) if self.turned.is_empty() => {
                    jumps.add_to_first_lane(simd, shares.mixed, &operand[index].columns[0], sums)
                }
                Some(jumps) => jumps.add(simd, shares.mixed, &operand[index].columns[column], sums),
                None => {}
            }
        }
    }

    /// Solves along the first factor, in place unless there is a field to hold the `solution`.
    fn across_lines(&mut self, step: &Step<P>, sums: &mut Field<P>, solution: Option<&mut Field<P>>) {
        if !self.turned.is_empty() {
            dispatch!(step.level, simd => variance_sweep::solve(simd, &step.factors[0], &mut self.turned, sums, solution));
        } else if let Some(solution) = solution {
            solution.columns[0].copy_from_slice(&sums.columns[0]);
        }
    }

    #[inline(always)]
    fn along_spot<S: Simd, const PREDICTOR: bool>(
        &mut self,
        simd: S,
        step: &Step<P>,
        index: usize,
        [values, sums, predicted]: [&mut Field<P>; 3],
        price: Option<&Self>,
    ) {
        for column in 0..values.columns.len() {
            let system = SpotSystem::new(simd, &step.coefficients, (index, column), THETA * step.dt);
            let columns = Columns {
                values: &mut values.columns[column],
                multiplier: &mut self.multiplier.columns[column],
                guess: &mut self.guess.columns[column],
                sums: &mut sums.columns[column],
                predicted: &mut predicted.columns[column],
                pivots: &mut self.pivots.columns[column],
                first_pass: &mut self.first_pass,
            };
            let held = price.and_then(|price| Some((&price.pivots, price.held.as_ref()?)));
            let held = held.map(|(pivots, [links, couplings])| {
                let [pivots, links, couplings] = [pivots, links, couplings].map(|field| &field.columns[column][..]);
                Held { pivots, links, couplings }
            });
            match held {
                None if PREDICTOR => system.predict(columns, SOLVED_SHARE),
                None => system.correct(columns, step.trend),
                Some(held) if PREDICTOR => system.predict_held(columns, held, SOLVED_SHARE),
                Some(held) => system.correct_held(columns, held, step.trend),
            }
        }
    }
}
