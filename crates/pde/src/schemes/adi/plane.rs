//! The stages of a step on one plane. Each writes to no other plane, so the planes can run in parallel.

use fearless_simd::{dispatch, prelude::*};
use stopline_math::lanes::{Pack, Real};

use super::{
    explicit::{self, Shares},
    field::Field,
    spot_sweep::{Columns, SpotSystem},
    step::{Step, THETA, floor},
    tangent_sweep::TangentFactors,
    variance_sweep,
};
use crate::{
    equation::Equation,
    grid::{Grid, jump_integral::JumpIntegral},
};

/// The predictor's solve along the spot changes its right-hand side by θΔ times the spot's terms, exercise included.
/// The corrector needs (1/2 - θ)Δ times the same terms, so it takes this share of that change and does not form them.
const SOLVED_SHARE: f64 = (0.5 - THETA) / THETA;

/// The state and scratch space that no other plane reads.
#[derive(Clone)]
pub(super) struct Plane<P: Pack> {
    /// The rate at which exercise adds value, at the start of the step.
    multiplier: Field<P>,
    /// A guess at the same at the end of the step.
    guess: Field<P>,
    /// The reciprocals of the pivots of the solve along the spot.
    pivots: Field<P>,
    /// The links and the couplings of [`TangentFactors`], once a tangent has needed them.
    tangent_factors: Option<[Field<P>; 2]>,
    jumps: Option<JumpIntegral<P>>,
    /// Scratch space for the sweep along the first factor. It is empty if the variance is constant.
    transposed: Vec<P>,
    /// Scratch space for an exercise region with two edges. It is empty if there is only one.
    first_pass: Vec<[P; 2]>,
}

impl<P: Pack> Plane<P> {
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let [lines, _] = grid.lines_by_factor();
        let blank = || Field::zeros(grid.rows(), lines.max(1));
        Self {
            multiplier: blank(),
            guess: blank(),
            pivots: blank(),
            tangent_factors: None,
            jumps: JumpIntegral::on(equation, grid),
            transposed: vec![P::default(); lines.next_multiple_of(P::WIDTH)],
            first_pass: vec![[P::default(); 2]; if equation.has_two_boundaries() { grid.rows() } else { 0 }],
        }
    }

    pub(super) fn scale_multiplier(&mut self, factor: f64) {
        let fields = [&mut self.multiplier, &mut self.guess].into_iter();
        for cell in fields.flat_map(|field| field.columns.iter_mut().flatten()) {
            cell.lanes_mut().iter_mut().for_each(|lane| *lane *= P::Real::of(factor));
        }
    }

    /// Prepares the tangents' solve along the spot, from the `values` and the multiplier that the price's step left.
    pub(super) fn factor_for_tangents(&mut self, step: &Step<P>, index: usize, values: &Field<P>) {
        let [links, couplings] = self.tangent_factors.get_or_insert_with(|| [self.pivots.clone(), self.pivots.clone()]);
        for (column, pivots) in self.pivots.columns.iter_mut().enumerate() {
            let factors = [&mut pivots[..], &mut links.columns[column], &mut couplings.columns[column]];
            let found = [&values.columns[column][..], &self.multiplier.columns[column]];
            dispatch!(step.level, simd => {
                let system = SpotSystem::new(simd, &step.coefficients, (index, column), THETA * step.dt);
                system.factor_for_tangents(found, factors, !self.first_pass.is_empty());
            });
        }
    }

    /// The predictor sets `sums` to the operator applied to the `operand`, which is the values, plus the mean of the
    /// multiplier and its guess. The corrector adds the operator applied to the predicted change.
    #[inline(always)]
    pub(super) fn explicit<S: Simd, const PREDICTOR: bool>(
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
        let (half_step, floor) = (P::Real::of(0.5 * dt), floor::<P::Real>());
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
                Some(jumps) if self.transposed.is_empty() => {
                    jumps.add_to_first_lane(simd, shares.mixed, &operand[index].columns[0], sums)
                }
                Some(jumps) => jumps.add(simd, shares.mixed, &operand[index].columns[column], sums),
                None => {}
            }
        }
    }

    /// Solves along the first factor, in place unless there is a field to hold the `solution`.
    pub(super) fn across_lines(&mut self, step: &Step<P>, sums: &mut Field<P>, solution: Option<&mut Field<P>>) {
        if !self.transposed.is_empty() {
            let (factorization, scratch) = (&step.factorizations[0], &mut self.transposed);
            dispatch!(step.level, simd => variance_sweep::solve(simd, factorization, scratch, sums, solution));
        } else if let Some(solution) = solution {
            solution.columns[0].copy_from_slice(&sums.columns[0]);
        }
    }

    /// Solves along the spot. For the price that includes early exercise. A tangent passes the same plane of the
    /// `price`, and solves a linear system on its exercise region.
    #[inline(always)]
    pub(super) fn along_spot<S: Simd, const PREDICTOR: bool>(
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
            let tangent_factors = price.and_then(|price| Some((&price.pivots, price.tangent_factors.as_ref()?)));
            let tangent_factors = tangent_factors.map(|(pivots, [links, couplings])| {
                let [pivots, links, couplings] = [pivots, links, couplings].map(|field| &field.columns[column][..]);
                TangentFactors { pivots, links, couplings }
            });
            match tangent_factors {
                None if PREDICTOR => system.predict(columns, SOLVED_SHARE),
                None => system.correct(columns, step.trend),
                Some(factors) if PREDICTOR => system.predict_tangent(columns, factors, SOLVED_SHARE),
                Some(factors) => system.correct_tangent(columns, factors, step.trend),
            }
        }
    }
}
