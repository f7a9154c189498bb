//! The equation during one step, packed for vector lanes.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Real};

use super::factor_terms::{FactorTerms, Terms};
use crate::{
    equation::Equation,
    grid::{
        Grid,
        differences::{Difference, VarianceRow, spot_rows},
    },
};

pub(super) struct Coefficients<P: Pack> {
    pub(super) rows: Vec<Row<P::Real>>,
    factors: Vec<FactorTerms<P::Real>>,
    constant_variance: f64,
    /// The mean interest rate over the step.
    pub(super) rate: f64,
    /// The drift of the asset between jumps, less the speed of the frame.
    drift: f64,
    /// What the frame multiplies the spots by at the end of the step, less 1.
    frame_growth: f64,
    /// Whether exercise can pay during the step.
    pub(super) may_exercise: bool,
}

/// What depends on the row alone.
#[derive(Clone, Copy)]
pub(super) struct Row<T> {
    /// (u_yy - u_y) / 2.
    pub(super) diffusion: Difference<T>,
    /// u_y.
    pub(super) slope: Difference<T>,
    /// S and 1 - S at expiry.
    pub(super) spot: T,
    pub(super) intrinsic: T,
}

impl<P: Pack> Coefficients<P> {
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let mut rows = spot_rows(equation, grid);
        // Down to a spot of zero the value is linear in S, so u_y = u - u(0).
        rows[1].slope.below = -1.0;
        let rows = rows.iter().zip(&grid.spots).zip(&grid.intrinsic).map(|((row, &spot), &intrinsic)| Row {
            diffusion: row.diffusion.rounded(),
            slope: row.slope.rounded(),
            spot: P::Real::of(spot),
            intrinsic: P::Real::of(intrinsic),
        });
        let factors = equation.factors.iter().zip(&grid.leans).zip(&grid.variances);
        Self {
            rows: rows.collect(),
            factors: factors.map(|((&factor, &lean), nodes)| FactorTerms::new(factor, lean, nodes, P::WIDTH)).collect(),
            constant_variance: equation.constant_variance,
            rate: equation.rate,
            drift: equation.drift() - grid.frame_speed,
            frame_growth: 0.0,
            may_exercise: false,
        }
    }

    /// The differences along the factor at `index`. There are none if it is absent.
    pub(super) fn variance_rows(&self, index: usize) -> &[VarianceRow] {
        self.factors.get(index).map_or(&[], |factor| &factor.rows)
    }

    /// Moves on to the step between two times to expiry, whose implicit terms have this `weight`.
    #[inline(always)]
    pub(super) fn advance(&mut self, equation: &Equation, grid: &Grid, [from, to]: [f64; 2], weight: f64) {
        let [rate, dividend_yield] = equation.rates(from, to);
        if !equation.is_flat() {
            (self.rate, self.drift) =
                (rate, equation.drift() - equation.carry() + rate - dividend_yield - grid.frame_speed);
        }
        self.frame_growth = (-grid.frame_speed * to).exp_m1();
        // With r ≤ min(q, 0), exercise never pays. Enforcing the payoff there would only undo the correction at a kink.
        self.may_exercise = equation.is_american() && rate > dividend_yield.min(0.0);
        for factor in &mut self.factors {
            factor.advance(to, to - from, weight);
        }
    }

    /// The second factor's own terms on a plane.
    #[inline(always)]
    pub(super) fn plane(&self, plane: usize) -> Terms<P::Real> {
        self.factors.get(1).map_or(Terms::all(P::Real::default()), |factor| factor.terms.map(|term| term[plane]))
    }

    /// The terms on the lines of one column. `generator` and `mixed` are the first factor's alone. The rest also
    /// include the second factor, the constant variance and the moving frame.
    #[inline(always)]
    pub(super) fn column<S: Simd>(&self, simd: S, plane: usize, column: usize) -> Terms<P::Vector<S>> {
        let first = match self.factors.first() {
            Some(factor) => factor.terms.map(
                #[inline(always)]
                |term| P::Vector::from_slice(simd, &term[P::WIDTH * column..][..P::WIDTH]),
            ),
            None => Terms::all(P::splat(simd, 0.0)),
        };
        let second = self.plane(plane);
        let plus = |term: P::Real, constant: f64| P::Real::of(term.into() + constant);
        let growth = plus(second.growth, self.frame_growth * (1.0 + second.growth.into()));
        Terms {
            variance: first.variance + plus(second.variance, self.constant_variance),
            damping_variance: first.damping_variance + plus(second.damping_variance, self.constant_variance),
            drift: first.drift + plus(second.drift, self.drift),
            growth: first.growth.mul_add(plus(growth, 1.0), growth),
            ..first
        }
    }
}

impl<T: Real> Row<T> {
    /// The weights of the rows below and above, on lines with the given coefficients.
    #[inline(always)]
    pub(super) fn weights<S: Simd, V: SimdFloat<S, Element = T>>(&self, variance: V, drift: V) -> (V, V) {
        (
            variance.mul_add(self.diffusion.below, drift * self.slope.below),
            variance.mul_add(self.diffusion.above, drift * self.slope.above),
        )
    }
}
