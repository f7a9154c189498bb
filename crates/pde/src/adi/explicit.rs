//! The explicit part of a stage: the differential operator applied to a field.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Lanes, Real, WIDTH};

use super::{coefficients::Coefficients, field::Field};
use crate::operator::neighbours;

/// How much of each part of the operator to add.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    /// The terms along one axis, which the sweeps then correct.
    pub(super) axial: f64,
    /// The terms that stay explicit.
    pub(super) mixed: f64,
}

/// Sets one column of `sums` to the operator applied to `fields`, plus what `start` makes of a row and its old sum.
/// `PLANES` says whether there is a second factor.
#[inline(always)]
pub(super) fn apply<S: Simd, T: Real, const PLANES: bool>(
    simd: S,
    coefficients: &Coefficients<T>,
    shares: Shares,
    fields: &[Field<T>],
    (plane, column): (usize, usize),
    sums: &mut [Lanes<T>],
    start: impl Fn(usize, T::Vector<S>) -> T::Vector<S>,
) {
    let (lines, height) = (&coefficients.columns[column], sums.len());
    let of = |plane: usize, column: usize| &fields[plane].columns[column.min(coefficients.columns.len() - 1)][..height];
    let (here, lower, upper) = (of(plane, column), of(plane, column.saturating_sub(1)), of(plane, column + 1));
    let [behind, ahead] =
        if PLANES { neighbours(plane, fields.len()).map(|plane| of(plane, column)) } else { [here; 2] };
    // The two end lines are one-sided, so each has one neighbour that is not in the lane beside it.
    let top = coefficients.lines.len().saturating_sub(1);
    let (inward, inward_lane) = (of(plane, top.saturating_sub(2) / WIDTH), top.saturating_sub(2) % WIDTH);
    let is_top = T::Vector::from_fn(simd, |lane| T::from(WIDTH * column + lane == top)).simd_eq(T::from(true));
    let second = coefficients.planes.get(plane).copied().unwrap_or_default();
    let (second_generator, second_mixed) =
        (second.generator.rounded::<T>(), second.mixed.times(shares.mixed).rounded::<T>());
    let (axial_share, mixed_share, decay) = (T::of(shares.axial), T::of(shares.mixed), T::of(-coefficients.rate));
    let rows = &coefficients.rows[..height];

    let variance = coefficients.variance(simd, plane, column, 0.0);
    let generator = (lines.generator.below.load(simd), lines.generator.above.load(simd));
    let mixed = (lines.mixed.below.load(simd) * mixed_share, lines.mixed.above.load(simd) * mixed_share);
    // A row's value, its terms that need no other row, and its share of the mixed term.
    let across = {
        #[inline(always)]
        |row: usize| {
            let value = here[row].load(simd);
            let before = if column == 0 { T::Vector::splat(simd, here[row][2]) } else { lower[row].load(simd) };
            let after = is_top
                .select(T::Vector::splat(simd, inward[row][inward_lane]), value.slide::<1>(upper[row].load(simd)));
            let (down, up) = (before.slide::<7>(value) - value, after - value);
            let local = down.mul_add(generator.0, up.mul_add(generator.1, value * decay));
            let tilt = down.mul_add(mixed.0, up * mixed.1);
            if !PLANES {
                return (value, local, tilt);
            }
            let (down, up) = (behind[row].load(simd) - value, ahead[row].load(simd) - value);
            let local = down.mul_add(second_generator.below, up.mul_add(second_generator.above, local));
            (value, local, down.mul_add(second_mixed.below, up.mul_add(second_mixed.above, tilt)))
        }
    };

    let zero = T::splat(simd, 0.0);
    let (mut value, mut local, mut tilt) = across(0);
    let (mut rise_below, mut twist_below) = (zero, zero);
    for row in 0..height {
        let next = across((row + 1).min(height - 1));
        let (rise, twist) = (next.0 - value, next.2 - tilt);
        let weights = &rows[row];
        let (below, above) = weights.along(variance);
        let axial = rise.mul_add(above, local - rise_below * below);
        let cross =
            twist.mul_add(weights.slope.above, start(row, sums[row].load(simd)) - twist_below * weights.slope.below);
        sums[row].store(axial.mul_add(axial_share, cross));
        (value, local, tilt) = next;
        (rise_below, twist_below) = (rise, twist);
    }
}
