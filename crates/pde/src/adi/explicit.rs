//! The explicit part of a stage: the differential operator applied to a field.

use fearless_simd::{f64x8, prelude::*};
use stopline_math::lanes::{Lanes, WIDTH};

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

/// Adds one column of the operator applied to `fields` to `sums`. `PLANES` says whether there is a second factor.
#[inline(always)]
pub(super) fn apply<S: Simd, const PLANES: bool>(
    simd: S,
    coefficients: &Coefficients,
    shares: Shares,
    fields: &[Field],
    (plane, column): (usize, usize),
    sums: &mut [Lanes],
) {
    let (lines, height) = (&coefficients.columns[column], sums.len());
    let of = |plane: usize, column: usize| &fields[plane].columns[column.min(coefficients.columns.len() - 1)][..height];
    let (here, lower, upper) = (of(plane, column), of(plane, column.saturating_sub(1)), of(plane, column + 1));
    let [behind, ahead] = neighbours(plane, fields.len()).map(|plane| of(plane, column));
    // The two end lines are one-sided, so each has one neighbour that is not in the lane beside it.
    let top = coefficients.lines.len().saturating_sub(1);
    let (inward, inward_lane) = (of(plane, top.saturating_sub(2) / WIDTH), top.saturating_sub(2) % WIDTH);
    let is_top = f64x8::from_fn(simd, |lane| (WIDTH * column + lane) as f64).simd_eq(top as f64);
    let second = coefficients.planes.get(plane).copied().unwrap_or_default();
    let second_mixed = second.mixed.times(shares.mixed);
    let rows = &coefficients.rows[..height];

    let variance = coefficients.variance(simd, plane, column, 0.0);
    let generator = (lines.generator.below.load(simd), lines.generator.above.load(simd));
    let mixed = (lines.mixed.below.load(simd) * shares.mixed, lines.mixed.above.load(simd) * shares.mixed);
    // A row's value, its terms that need no other row, and its share of the mixed term.
    let across = {
        #[inline(always)]
        |row: usize| {
            let value = here[row].load(simd);
            let before = if column == 0 { f64x8::splat(simd, here[row].0[2]) } else { lower[row].load(simd) };
            let after =
                is_top.select(f64x8::splat(simd, inward[row].0[inward_lane]), value.slide::<1>(upper[row].load(simd)));
            let (down, up) = (before.slide::<7>(value) - value, after - value);
            let local = down.mul_add(generator.0, up.mul_add(generator.1, value * -coefficients.rate));
            let tilt = down.mul_add(mixed.0, up * mixed.1);
            if !PLANES {
                return (value, local, tilt);
            }
            let (down, up) = (behind[row].load(simd) - value, ahead[row].load(simd) - value);
            let local = down.mul_add(second.generator.below, up.mul_add(second.generator.above, local));
            (value, local, down.mul_add(second_mixed.below, up.mul_add(second_mixed.above, tilt)))
        }
    };

    let zero = f64x8::splat(simd, 0.0);
    let (mut value, mut local, mut tilt) = across(0);
    let (mut rise_below, mut twist_below) = (zero, zero);
    for row in 0..height {
        let next = across((row + 1).min(height - 1));
        let (rise, twist) = (next.0 - value, next.2 - tilt);
        let weights = &rows[row];
        let (below, above) = weights.along(variance);
        let axial = rise.mul_add(above, local - rise_below * below);
        let cross = twist.mul_add(weights.slope.above, sums[row].load(simd) - twist_below * weights.slope.below);
        sums[row].store(axial.mul_add(shares.axial, cross));
        (value, local, tilt) = next;
        (rise_below, twist_below) = (rise, twist);
    }
}
