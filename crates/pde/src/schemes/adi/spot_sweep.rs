//! The implicit solve along the spot, with early exercise.
//!
//! Each line is a linear complementarity problem, solved exactly by the method of Brennan & Schwartz (1977): eliminate
//! towards the exercise region, then substitute out of it, taking the larger of the value and the payoff. An exercise
//! region with two edges needs a second sweep in the other direction (Le Floc'h 2022). Where a cell is so wide that a
//! weight is negative, that second sweep is not exact, but its error is far below that of the cell itself.
//!
//! Each row depends on the one before, so the loops are bound by latency and have arithmetic to spare. The weights are
//! therefore formed afresh in every pass, and not stored.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Real};

use super::coefficients::{Coefficients, Row};

/// The system for the change d in the values, on the lines of one column:
///
/// ```text
/// (1 / w - A) d = b / w + multiplier - guess.
/// ```
///
/// A is the operator along the spot, w = θΔ is its implicit weight, and the right-hand side b already holds the guess.
/// The multiplier is not negative, and is zero where the option is held.
pub(super) struct SpotSystem<'a, S: Simd, P: Pack> {
    pub(super) simd: S,
    pub(super) rows: &'a [Row<P::Real>],
    pub(super) variance: P::Vector<S>,
    pub(super) drift: P::Vector<S>,
    /// The spots at the end of the step are 1 + `growth` times those at expiry.
    growth: P::Vector<S>,
    pub(super) inverse_weight: P::Real,
    /// 1 / w + r: the diagonal, less the weights of the neighbours.
    pub(super) own: P::Real,
    /// What is taken off the payoff: zero, or infinity during a step that allows no exercise. That spares the loops a
    /// branch.
    exercise_penalty: P::Real,
}

/// One column of each field that a solve works on.
pub(super) struct Columns<'a, P> {
    pub(super) values: &'a mut [P],
    /// The rate at which exercise adds value, at the start of the step.
    pub(super) multiplier: &'a mut [P],
    /// A guess at the same at the end of the step, which the right-hand side holds.
    pub(super) guess: &'a mut [P],
    /// The explicit terms of the predictor, and later the right-hand side of the corrector.
    pub(super) sums: &'a mut [P],
    /// The right-hand side of the predictor, and later its solution.
    pub(super) predicted: &'a mut [P],
    /// The reciprocals of the pivots, which the predictor finds and the corrector reuses.
    pub(super) pivots: &'a mut [P],
    /// Scratch space for a region with two edges. It is empty if there is only one.
    pub(super) first_pass: &'a mut [[P; 2]],
}

impl<'a, S: Simd, P: Pack> SpotSystem<'a, S, P> {
    #[inline(always)]
    pub(super) fn new(
        simd: S,
        coefficients: &'a Coefficients<P>,
        (plane, column): (usize, usize),
        weight: f64,
    ) -> Self {
        let terms = coefficients.column(simd, plane, column);
        Self {
            simd,
            rows: &coefficients.rows,
            variance: terms.damping_variance,
            drift: terms.drift,
            growth: terms.growth,
            inverse_weight: P::Real::of(1.0 / weight),
            own: P::Real::of(1.0 / weight + coefficients.rate),
            exercise_penalty: P::Real::of(if coefficients.may_exercise { 0.0 } else { f64::INFINITY }),
        }
    }

    /// The least change that keeps `value` above the payoff.
    #[inline(always)]
    pub(super) fn floor(&self, row: &Row<P::Real>, value: &P) -> P::Vector<S> {
        -(self.growth.mul_add(row.spot, self.exercise_penalty) - row.intrinsic + value.load(self.simd))
    }

    /// Solves for the predicted change, and takes `share` of its right-hand side off the sums.
    #[inline(always)]
    pub(super) fn predict(&self, columns: Columns<P>, share: f64) {
        let (simd, rows, height) = (self.simd, self.rows, self.rows.len());
        let Columns { values, guess, sums, predicted, pivots, first_pass, .. } = columns;
        let (values, guess, sums) = (&values[..height], &guess[..height], &mut sums[..height]);
        let (change, pivots) = (&mut predicted[..height], &mut pivots[..height]);
        self.sweep_from_above(change, guess, values, first_pass);

        let (zero, share) = (P::splat(simd, 0.0), P::Real::of(-share));
        let (mut carried, mut inverse, mut below_next) = (zero, zero, zero);
        for row in (0..height).rev() {
            let (below, above) = rows[row].weights(self.variance, self.drift);
            inverse = P::splat(simd, 1.0) / inverse.mul_add(-(above * below_next), below + above + self.own);
            below_next = below;
            pivots[row].store(inverse);
            let (given, sum) = (change[row].load(simd), sums[row].load(simd));
            sums[row].store(given.mul_add(share, sum));
            carried =
                carried.mul_add(above * inverse, given.mul_sub(self.inverse_weight, guess[row].load(simd)) * inverse);
            change[row].store(carried);
        }

        let mut solved = zero;
        for row in 0..height {
            let floor = first_pass.get(row).map_or_else(
                #[inline(always)]
                || self.floor(&rows[row], &values[row]),
                #[inline(always)]
                |pass| pass[0].load(simd),
            );
            let coupling = rows[row].weights(self.variance, self.drift).0 * pivots[row].load(simd);
            solved = solved.mul_add(coupling, change[row].load(simd)).max(floor);
            change[row].store(solved);
        }
    }

    /// Solves for the corrected change, adds it to the values, and renews the multiplier. The next guess is the new
    /// multiplier plus `trend` times its change.
    #[inline(always)]
    pub(super) fn correct(&self, columns: Columns<P>, trend: f64) {
        let (simd, rows, height) = (self.simd, self.rows, self.rows.len());
        let Columns { values, multiplier, guess, sums, pivots, first_pass, .. } = columns;
        let (values, multiplier, guess) = (&mut values[..height], &mut multiplier[..height], &mut guess[..height]);
        let (change, pivots) = (&mut sums[..height], &pivots[..height]);
        self.sweep_from_above(change, guess, values, first_pass);

        let zero = P::splat(simd, 0.0);
        let mut carried = zero;
        for row in (0..height).rev() {
            let (above, inverse) = (rows[row].weights(self.variance, self.drift).1, pivots[row].load(simd));
            let source = change[row].load(simd).mul_sub(self.inverse_weight, guess[row].load(simd));
            carried = carried.mul_add(above * inverse, source * inverse);
            change[row].store(carried);
        }

        // A row's lift is how far the payoff raised its solution. The multiplier is the eliminated matrix applied to
        // the lifts. That needs the next row's lift, so each pass of the loop finishes the row before.
        let (mut solved, mut lift_last, mut diagonal_last, mut above_last) = (zero, zero, zero, zero);
        for row in 0..height {
            let floor = first_pass.get(row).map_or_else(
                #[inline(always)]
                || self.floor(&rows[row], &values[row]),
                #[inline(always)]
                |pass| pass[0].load(simd),
            );
            let (below, above) = rows[row].weights(self.variance, self.drift);
            let coupling = below * pivots[row].load(simd);
            let free = solved.mul_add(coupling, change[row].load(simd));
            solved = free.max(floor);
            let (lift, value) = (solved - free, values[row].load(simd));
            values[row].store(value + solved);
            let residual = diagonal_last.mul_sub(lift_last, above_last * coupling.mul_add(lift_last, lift));
            if let Some(last) = row.checked_sub(1) {
                let renewed = residual.max(zero);
                guess[last].store((renewed - multiplier[last].load(simd)).mul_add(P::Real::of(trend), renewed));
                multiplier[last].store(renewed);
            }
            (lift_last, diagonal_last, above_last) = (lift, below + above + self.own, above);
        }
    }

    /// The extra sweep for an exercise region with a lower edge, which substitutes from high spots to low. Its solution
    /// is exact from the region down, and goes into `first_pass` as the floor of the main sweep. It does nothing if
    /// `first_pass` is empty.
    #[inline(always)]
    fn sweep_from_above(&self, given: &[P], guess: &[P], values: &[P], first_pass: &mut [[P; 2]]) {
        let simd = self.simd;
        let (mut carried, mut linked) = (P::splat(simd, 0.0), P::splat(simd, 0.0));
        for (row, [eliminated, coupling]) in first_pass.iter_mut().enumerate() {
            let (below, above) = self.rows[row].weights(self.variance, self.drift);
            let inverse = P::splat(simd, 1.0) / (below + above + self.own - below * linked);
            let source = given[row].load(simd).mul_sub(self.inverse_weight, guess[row].load(simd));
            (carried, linked) = (carried.mul_add(below, source) * inverse, above * inverse);
            eliminated.store(carried);
            coupling.store(linked);
        }
        // Above the region this sweep is not exact, and may be too high on a line where the drift outweighs the
        // diffusion. So the floor stays the payoff until the first exercised row is met.
        let zero = P::splat(simd, 0.0);
        let mut largest_lift = zero;
        for (row, [solved, coupling]) in first_pass.iter_mut().enumerate().rev() {
            let (free, floor) =
                (carried.mul_add(coupling.load(simd), solved.load(simd)), self.floor(&self.rows[row], &values[row]));
            (carried, largest_lift) = (free.max(floor), largest_lift.max(floor - free));
            solved.store(largest_lift.simd_gt(zero).select(carried, floor));
        }
    }
}
