//! The implicit solve along the spot for a tangent, which is zero wherever the price is exercised.
//!
//! Unlike the time value, a tangent meets the boundary with a slope, so moving the boundary to the nearest node would
//! be an error of first order. Instead, the last exercised node gets the value of a straight line that is zero at the
//! true boundary.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Real};

use super::spot_sweep::{Columns, SpotSystem};

/// The factored matrix of the tangents' solve, on one column.
#[derive(Clone, Copy)]
pub(super) struct TangentFactors<'a, P> {
    /// The reciprocals of the pivots, and zero where the price is exercised.
    pub(super) pivots: &'a [P],
    /// What each row takes in from the one above during elimination.
    pub(super) links: &'a [P],
    /// What each takes in from the one below during substitution.
    pub(super) couplings: &'a [P],
}

impl<S: Simd, P: Pack> SpotSystem<'_, S, P> {
    /// Turns the `pivots` of the price's step into those of [`TangentFactors`], and sets its `links` and `couplings`.
    /// The price's pivots are still right above the exercise region. Only below one that `has_two_edges` must they be
    /// formed again.
    #[inline(always)]
    pub(super) fn factor_for_tangents(
        &self,
        [values, multiplier]: [&[P]; 2],
        [pivots, links, couplings]: [&mut [P]; 3],
        has_two_edges: bool,
    ) {
        let (simd, zero) = (self.simd, P::splat(self.simd, 0.0));
        let excess_at = {
            #[inline(always)]
            |row: usize| -self.floor(&self.rows[row], &values[row])
        };
        let rounding = P::splat(simd, 4.0 * <P::Real as Real>::EPSILON);
        // The pivot's reciprocal and the coupling on the row above, and the excess over the payoff on the two above.
        let (mut inverse, mut coupling, mut near, mut far) = (zero, zero, zero, zero);
        for row in (0..self.rows.len()).rev() {
            let ((below, above), excess) = (self.rows[row].weights(self.variance, self.drift), excess_at(row));
            let (mut is_exercised, mut held_inverse) =
                (multiplier[row].load(simd).simd_gt(zero), pivots[row].load(simd));
            let (is_under_held, mut from_below) = (inverse.simd_gt(zero), zero);
            if has_two_edges {
                // Below the far edge the multiplier is rounding noise.
                is_exercised &= excess.simd_lt(rounding);
                held_inverse = P::splat(simd, 1.0) / (below + above + self.own - above * coupling);
                let [near, far] = [excess_at(row.saturating_sub(1)), excess_at(row.saturating_sub(2))];
                from_below =
                    (near.simd_gt(rounding) & !is_under_held).select(share_of_neighbour::<S, P>(near, far), zero);
            }
            let from_above = is_under_held.select(share_of_neighbour::<S, P>(near, far), zero);
            links[row].store(
                is_exercised.select(from_above / (P::splat(simd, 1.0) - from_above * coupling), above * held_inverse),
            );
            (inverse, coupling) =
                (is_exercised.select(zero, held_inverse), is_exercised.select(from_below, below * held_inverse));
            pivots[row].store(inverse);
            couplings[row].store(coupling);
            (near, far) = (excess, near);
        }
    }

    /// [`Self::predict`] for a tangent.
    #[inline(always)]
    pub(super) fn predict_tangent(&self, columns: Columns<P>, factors: TangentFactors<P>, share: f64) {
        let Columns { values, guess, sums, predicted, pivots: eliminated, .. } = columns;
        self.eliminate(predicted, guess, values, factors, eliminated);
        let (simd, share, mut solved) = (self.simd, P::Real::of(-share), P::splat(self.simd, 0.0));
        let rows = factors.couplings[..self.rows.len()].iter().zip(&*eliminated).zip(predicted).zip(sums);
        for (((coupling, eliminated), change), sum) in rows {
            sum.store(change.load(simd).mul_add(share, sum.load(simd)));
            solved = solved.mul_add(coupling.load(simd), eliminated.load(simd));
            change.store(solved);
        }
    }

    /// [`Self::correct`] for a tangent. Its multiplier is whatever keeps it in place where the price is exercised.
    #[inline(always)]
    pub(super) fn correct_tangent(&self, columns: Columns<P>, factors: TangentFactors<P>, trend: f64) {
        let (simd, rows, height) = (self.simd, self.rows, self.rows.len());
        let Columns { values, multiplier, guess, sums, pivots: eliminated, .. } = columns;
        self.eliminate(sums, guess, values, factors, eliminated);
        let (values, multiplier, guess) = (&mut values[..height], &mut multiplier[..height], &mut guess[..height]);
        let (given, pivots, eliminated, zero) =
            (&sums[..height], &factors.pivots[..height], &eliminated[..height], P::splat(simd, 0.0));
        // A row's residual needs the next row's change, so it trails by one.
        let (mut solved, mut partial, mut above_last) = (zero, zero, zero);
        for row in 0..height {
            let ((below, above), solved_below) = (rows[row].weights(self.variance, self.drift), solved);
            solved = solved.mul_add(factors.couplings[row].load(simd), eliminated[row].load(simd));
            values[row].store(values[row].load(simd) + solved);
            if let Some(last) = row.checked_sub(1) {
                let renewed = pivots[last].load(simd).simd_eq(zero).select(partial - above_last * solved, zero);
                guess[last].store((renewed - multiplier[last].load(simd)).mul_add(P::Real::of(trend), renewed));
                multiplier[last].store(renewed);
            }
            let source = given[row].load(simd).mul_sub(self.inverse_weight, guess[row].load(simd));
            (partial, above_last) =
                (solved.mul_sub(below + above + self.own, below.mul_add(solved_below, source)), above);
        }
    }

    /// The downward pass for the right-hand side `given`. An exercised row has no equation of its own: its change takes
    /// it to the value that the boundary dictates.
    #[inline(always)]
    fn eliminate(&self, given: &[P], guess: &[P], values: &[P], factors: TangentFactors<P>, eliminated: &mut [P]) {
        let (simd, height, zero) = (self.simd, self.rows.len(), P::splat(self.simd, 0.0));
        let (given, guess, values) = (&given[..height], &guess[..height], &values[..height]);
        let (pivots, links) = (&factors.pivots[..height], &factors.links[..height]);
        let (mut carried, mut coupling, mut value_above) = (zero, zero, zero);
        for (row, eliminated) in eliminated[..height].iter_mut().enumerate().rev() {
            let (inverse, link, value) = (pivots[row].load(simd), links[row].load(simd), values[row].load(simd));
            let if_held = given[row].load(simd).mul_sub(self.inverse_weight, guess[row].load(simd)) * inverse;
            let if_exercised = link.mul_sub(value_above - coupling * value, value);
            (coupling, value_above) = (factors.couplings[row].load(simd), value);
            let if_exercised = coupling.mul_add(values[row.saturating_sub(1)].load(simd), if_exercised);
            carried = carried.mul_add(link, inverse.simd_eq(zero).select(if_exercised, if_held));
            eliminated.store(carried);
        }
    }
}

/// A tangent on the last exercised node, as a share of that on the first held one.
///
/// The price's excess over the payoff is `near` on that held node and `far` on the next. The excess is a parabola with
/// its vertex on the boundary, and the tangent is a straight line that is zero there, which makes the share
/// 4 near / far - 1. It is clamped to keep the boundary within half a cell of the exercised node.
#[inline(always)]
fn share_of_neighbour<S: Simd, P: Pack>(near: P::Vector<S>, far: P::Vector<S>) -> P::Vector<S> {
    let ratio = near / far.max(P::Real::of(1e-30));
    ratio.mul_sub(P::Real::of(4.0), P::Real::of(1.0)).max(P::Real::of(-1.0)).min(P::Real::of(1.0 / 3.0))
}
