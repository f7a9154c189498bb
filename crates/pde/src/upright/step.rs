//! One step of the modified Craig-Sneyd scheme, with early exercise in its solves along the spot.

use std::f64::consts::FRAC_1_SQRT_2;

use fearless_simd::{Level, dispatch, prelude::*};
use stopline_math::lanes::{Pack, level};

use super::{
    exercise::Exercise,
    jumps::Jumps,
    layer::{Layer, columns, columns_mut},
    operator::Operator,
    shape::Mesh,
    sweep::{Columns, Sweep},
    terms::Terms,
};
use crate::{
    equation::Equation,
    schemes::{
        adi::{
            field::Field,
            plane_sweep::PlaneSweep,
            step::{THETA, floor},
            variance_sweep,
        },
        factorization::Factorization,
    },
};

/// The weight θ of the implicit terms.
///
/// A step in the value, as at a barrier, holds ripples of every length. At θ = 1 - √½ one time step removes the shortest
/// of them, where [`THETA`] only halves them. But the scheme is stable only from θ = (1 + |ρ|) / 6 up (in 't Hout &
/// Mishra 2013), and that bound leaves out the drift, so a margin is kept from it. So θ rises to 1/3 as |ρ| goes from
/// 0.7 to 0.94.
fn implicit_weight(equation: &Equation) -> f64 {
    let least_stable = equation.factors.iter().map(|factor| (1.0 + factor.rho().abs()) / 6.0 + 0.01);
    least_stable.fold(1.0 - FRAC_1_SQRT_2, f64::max).min(THETA)
}

/// The matrices and the scratch space of a step.
pub(super) struct Stepper<P: Pack> {
    level: Level,
    pub(super) operator: Operator<P>,
    jumps: Option<Jumps<P>>,
    exercise: Option<Exercise<P>>,
    /// The value past a wall.
    rebate: f64,
    theta: f64,
    dt: f64,
    factorizations: Vec<Factorization<P::Real>>,
    plane_sweep: PlaneSweep<P>,
    /// These four are the [`Columns`] of each sweep.
    predicted: Vec<Field<P>>,
    sums: Vec<Field<P>>,
    pivots: Vec<Field<P>>,
    couplings: Vec<P>,
    /// The changes of the layer that a knock-in follows. It is empty for any other option.
    leading: Vec<Field<P>>,
    /// Scratch space for the solve along the first factor.
    transposed: Vec<P>,
}

impl<P: Pack> Stepper<P> {
    pub(super) fn new(equation: &Equation, terms: &Terms, mesh: &Mesh) -> Self {
        let [lines, planes] = mesh.lines_by_factor();
        let padded = lines.next_multiple_of(P::WIDTH);
        Self {
            level: level(),
            operator: Operator::new(equation, terms, mesh),
            jumps: equation.jumps().map(|measure| Jumps::new(measure, mesh)),
            exercise: terms.may_exercise_from(equation.expiry).then(|| Exercise::new(terms.payoff, &mesh.nodes.spots)),
            rebate: terms.rebate(),
            theta: implicit_weight(equation),
            dt: 0.0,
            factorizations: [padded, planes].into_iter().filter(|&count| count > 0).map(Factorization::new).collect(),
            plane_sweep: PlaneSweep::new(planes, padded / P::WIDTH),
            predicted: mesh.zeros(),
            sums: mesh.zeros(),
            pivots: mesh.zeros(),
            couplings: vec![P::default(); mesh.rows()],
            leading: if terms.knocks_in() { mesh.zeros() } else { Vec::new() },
            transposed: vec![P::default(); padded],
        }
    }

    /// Moves on to a step of length `dt`, under this interest rate and yield.
    pub(super) fn advance(&mut self, dt: f64, rates: [f64; 2]) {
        self.dt = dt;
        self.operator.set_rates(rates);
        for (factorization, rows) in self.factorizations.iter_mut().zip(&self.operator.factors) {
            factorization.set(rows.iter().map(|row| row.generator), self.theta * dt);
        }
    }

    /// Takes `layer` back by the step. Its given rows stay as they are, or become those of a layer that it `follows`,
    /// which must have just taken the same step.
    pub(super) fn step(&mut self, layer: &mut Layer<P>, follows: Option<&Layer<P>>) {
        if follows.is_some() {
            std::mem::swap(&mut self.leading, &mut self.predicted);
        }
        self.stage::<true>(layer, follows.is_some());
        dispatch!(self.level, simd => self.set_given_changes(simd, layer, follows));
        self.stage::<false>(layer, follows.is_some());
        dispatch!(self.level, simd => self.add_changes(simd, layer));
        follows.into_iter().for_each(|other| layer.follow(other));
    }

    /// Finds the change in the values. The spot goes first. Otherwise the variance would spread a ripple to its line at
    /// zero, where nothing damps it.
    fn stage<const PREDICTOR: bool>(&mut self, layer: &Layer<P>, follows: bool) {
        dispatch!(self.level, simd => self.along_spot::<_, PREDICTOR>(simd, layer, follows));
        let changes = if PREDICTOR { &mut self.predicted } else { &mut self.sums };
        if let Some(first) = self.factorizations.first() {
            for field in changes.iter_mut() {
                dispatch!(self.level, simd => variance_sweep::solve(simd, first, &mut self.transposed, field, None));
            }
        }
        if let Some(second) = self.factorizations.get(1) {
            self.plane_sweep.solve(self.level, second, changes, false);
        }
    }

    /// Sets the changes on the given rows, for the corrector. Each stage of a knock-in takes them from the same stage of
    /// the layer that it `follows`. The final change alone would leave a bias, where a step in the payoff lies beside the
    /// barrier and spreads faster than the first steps can tell.
    #[inline(always)]
    fn set_given_changes<S: Simd>(&mut self, simd: S, layer: &Layer<P>, follows: Option<&Layer<P>>) {
        let Some(other) = follows else {
            for predicted in columns_mut(&mut self.predicted) {
                layer.given_rows().for_each(|row| predicted[row] = P::default());
            }
            return;
        };
        let changes = columns_mut(&mut self.predicted).zip(columns_mut(&mut self.leading));
        for ((predicted, leading), (from, to)) in changes.zip(columns(&layer.values).zip(columns(&other.values))) {
            for row in layer.given_rows() {
                predicted[row] = leading[row];
                leading[row].store(to[row].load(simd) - from[row].load(simd));
            }
        }
    }

    #[inline(always)]
    fn along_spot<S: Simd, const PREDICTOR: bool>(&mut self, simd: S, layer: &Layer<P>, follows: bool) {
        for plane in 0..layer.values.len() {
            for column in 0..self.operator.columns.len() {
                let sweep = Sweep::new(simd, &self.operator, (plane, column), self.theta, self.dt);
                let edges = if follows { sweep.edges(&self.leading, &layer.solved) } else { [P::splat(simd, 0.0); 2] };
                let (operand, predicted) = match PREDICTOR {
                    true => (&layer.values, &mut self.predicted[plane].columns[column][..]),
                    false => (&self.predicted, &mut [][..]),
                };
                let (sums, pivots) = (&mut self.sums[plane].columns[column], &mut self.pivots[plane].columns[column]);
                if PREDICTOR {
                    sums.iter_mut().for_each(|sum| sum.store(P::Vector::splat(simd, floor::<P::Real>())));
                }
                if let Some(jumps) = &mut self.jumps {
                    let (share, beyond) = if PREDICTOR { (1.0, self.rebate) } else { (0.5, 0.0) };
                    jumps.add(simd, share * self.dt, &operand[plane].columns[column], beyond, sums);
                }
                let columns = Columns { sums, pivots, couplings: &mut self.couplings, predicted };
                sweep.solve::<PREDICTOR>(operand, layer.solved.clone(), edges, columns);
                if let Some(exercise) = self.exercise.as_mut().filter(|_| layer.may_exercise) {
                    let changes = if PREDICTOR { &mut self.predicted } else { &mut self.sums };
                    let (values, change) = (&layer.values[plane].columns[column], &mut changes[plane].columns[column]);
                    exercise.lift(&sweep, layer.solved.clone(), values, change, &mut self.couplings);
                }
            }
        }
    }

    #[inline(always)]
    fn add_changes<S: Simd>(&self, simd: S, Layer { values, solved, .. }: &mut Layer<P>) {
        for (values, changes) in columns_mut(values).zip(columns(&self.sums)) {
            for (value, change) in values[solved.clone()].iter_mut().zip(&changes[solved.clone()]) {
                value.store(value.load(simd) + change.load(simd));
            }
        }
    }
}
