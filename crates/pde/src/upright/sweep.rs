//! The explicit terms of a stage and its solve along the spot, on the lines of one column.
//!
//! Each row of an elimination waits for the last, which leaves the processor idle. So the same loop forms the explicit
//! terms, and they cost next to nothing.

use std::ops::Range;

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Real};

use super::operator::{Across, Operator, Row};
use crate::schemes::adi::{around::Around, field::Field};

/// The equation on one column, during a step of length Δ whose implicit terms have the weight θ.
pub(super) struct Sweep<'a, S: Simd, P: Pack> {
    pub(super) simd: S,
    pub(super) operator: &'a Operator<P>,
    place: (usize, usize),
    /// How many variance factors there are, and their terms here.
    factors: usize,
    lines: Across<P>,
    plane: Across<P::Real>,
    /// The whole variance on each line.
    variance: P::Vector<S>,
    pub(super) theta: f64,
    pub(super) dt: f64,
}

/// One column of each field that a stage writes.
pub(super) struct Columns<'a, P> {
    /// The predictor adds ΔA u to these. The corrector starts from them, and leaves its solution in their place.
    pub(super) sums: &'a mut [P],
    /// The reciprocals of the pivots, which the predictor finds and the corrector reuses.
    pub(super) pivots: &'a mut [P],
    /// Scratch space for the weight of the next row in the solution at each.
    pub(super) couplings: &'a mut [P],
    /// The solution of the predictor. The corrector has none of its own.
    pub(super) predicted: &'a mut [P],
}

impl<'a, S: Simd, P: Pack> Sweep<'a, S, P> {
    #[inline(always)]
    pub(super) fn new(simd: S, operator: &'a Operator<P>, place: (usize, usize), theta: f64, dt: f64) -> Self {
        let (plane, lines) = (operator.planes.get(place.0).copied().unwrap_or_default(), operator.columns[place.1]);
        let variance = lines.variance.load(simd) + plane.variance;
        Self { simd, operator, place, factors: operator.factors.len(), lines, plane, variance, theta, dt }
    }

    #[inline(always)]
    fn around<'f>(&self, fields: &'f [Field<P>]) -> Around<'f, S, P> {
        let lines = self.operator.factors.first().map_or(0, Vec::len);
        Around::new(self.simd, fields, self.place, [self.operator.rows.len(), lines])
    }

    /// At one row: the value u, A₂ u, and the differences in the variances whose slope along the spot is A₀ u.
    #[inline(always)]
    fn across(&self, around: &Around<S, P>, row: usize) -> [P::Vector<S>; 3] {
        let (simd, value, Across { generator, mixed, .. }) = (self.simd, around.value(row), &self.lines);
        if self.factors == 0 {
            return [value, P::splat(simd, 0.0), P::splat(simd, 0.0)];
        }
        let (down, up) = around.across_lines(row);
        let local = down.mul_add(generator.below.load(simd), up * generator.above.load(simd));
        let mixed_part = down.mul_add(mixed.below.load(simd), up * mixed.above.load(simd));
        if self.factors == 1 {
            return [value, local, mixed_part];
        }
        let (Across { generator, mixed, .. }, (down, up)) = (self.plane, around.across_planes(row));
        let local = down.mul_add(generator.below, up.mul_add(generator.above, local));
        [value, local, down.mul_add(mixed.below, up.mul_add(mixed.above, mixed_part))]
    }

    /// The weights in A₁ of the rows below and above.
    #[inline(always)]
    pub(super) fn weights(&self, row: &Row<P::Real>) -> (P::Vector<S>, P::Vector<S>) {
        let shortfall = (-self.variance + row.least_variance).max(P::Real::default());
        let variance = shortfall.mul_add(row.upwinding, self.variance);
        (variance.mul_add(row.diffusion.below, row.drift.below), variance.mul_add(row.diffusion.above, row.drift.above))
    }

    /// What the solve along the spot must find at the given row beside each end of the `solved` ones, so that the solves
    /// along the variances make it the `given` change g. That is (1 - θΔA₂) g.
    #[inline(always)]
    pub(super) fn edges(&self, given: &[Field<P>], solved: &Range<usize>) -> [P::Vector<S>; 2] {
        let (around, mut edges) = (self.around(given), [P::splat(self.simd, 0.0); 2]);
        for (edge, row) in edges.iter_mut().zip([solved.start.wrapping_sub(1), solved.end]) {
            if row < self.operator.rows.len() {
                let [change, local, _] = self.across(&around, row);
                *edge = local.mul_add(P::Real::of(-self.theta * self.dt), change);
            }
        }
        edges
    }

    /// Solves (1 - θΔA₁) x = b on the `solved` rows, between the two `edges`. For the `PREDICTOR` the `operand` is the
    /// values u, and b gains ΔA u. Otherwise it is the predicted change d, and b gains θΔA₀ d + (1/2 - θ)ΔA d.
    #[inline(always)]
    pub(super) fn solve<const PREDICTOR: bool>(
        &self,
        operand: &[Field<P>],
        solved: Range<usize>,
        edges: [P::Vector<S>; 2],
        Columns { sums, pivots, couplings, predicted }: Columns<P>,
    ) {
        let (simd, rows, around) = (self.simd, &self.operator.rows[..], self.around(operand));
        let (height, rate) = (rows.len(), self.operator.rates[0]);
        let (sums, pivots) = (&mut sums[..height], &mut pivots[..height]);
        let (couplings, predicted) = (&mut couplings[..height], &mut predicted[..if PREDICTOR { height } else { 0 }]);
        if solved.is_empty() || solved.end > height {
            return;
        }
        let [axial_share, mixed_share] = if PREDICTOR { [1.0, 1.0] } else { [0.5 - self.theta, 0.5] };
        let [axial_share, mixed_share, weight] = [axial_share, mixed_share, self.theta].map(|share| share * self.dt);
        let [axial_share, mixed_share, weight, own, rate] =
            [axial_share, mixed_share, weight, 1.0 + weight * rate, rate].map(P::Real::of);

        let [mut value, mut local, mut mixed_part] = self.across(&around, solved.start);
        let before = self.across(&around, solved.start.saturating_sub(1));
        let (mut rise_below, mut flux_below) = (value - before[0], mixed_part - before[2]);
        let (mut carried, mut inverse, mut above_last) = (edges[0], P::splat(simd, 0.0), P::splat(simd, 0.0));
        for row in solved.clone() {
            let next = self.across(&around, (row + 1).min(height - 1));
            let (rise, flux, (below, above)) = (next[0] - value, next[2] - mixed_part, self.weights(&rows[row]));
            let axial = rise.mul_sub(above, rise_below.mul_add(below, value.mul_sub(rate, local)));
            let mixed = flux.mul_sub(rows[row].slope.above, flux_below * rows[row].slope.below);
            let sum = axial.mul_add(axial_share, mixed.mul_add(mixed_share, sums[row].load(simd)));
            ([value, local, mixed_part], rise_below, flux_below) = (next, rise, flux);

            let (below, above) = (below * weight, above * weight);
            if PREDICTOR {
                inverse = P::splat(simd, 1.0) / inverse.mul_add(-(below * above_last), below + above + own);
                above_last = above;
                pivots[row].store(inverse);
                sums[row].store(sum);
            } else {
                inverse = pivots[row].load(simd);
            }
            carried = carried.mul_add(below * inverse, sum * inverse);
            (if PREDICTOR { &mut predicted[row] } else { &mut sums[row] }).store(carried);
            couplings[row].store(above * inverse);
        }
        let solution = if PREDICTOR { predicted } else { sums };
        carried = edges[1];
        for (own, coupling) in solution[solved.clone()].iter_mut().zip(&couplings[solved]).rev() {
            carried = carried.mul_add(coupling.load(simd), own.load(simd));
            own.store(carried);
        }
    }
}
