//! The explicit part of a stage: the differential operator applied to a field.

use fearless_simd::{f64x8, prelude::*};
use stopline_math::lanes::Lanes;

use super::coefficients::Coefficients;
use crate::field::Field;

/// How much of each part of the operator to add.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    /// The terms along one axis, which the sweeps then correct.
    pub(super) axial: f64,
    /// The terms that stay explicit.
    pub(super) mixed: f64,
}

/// Adds one column of the operator applied to `field` to `sums`.
#[inline(always)]
pub(super) fn apply<S: Simd>(
    simd: S,
    coefficients: &Coefficients,
    shares: Shares,
    field: &Field,
    column: usize,
    sums: &mut [Lanes],
) {
    let lines = &coefficients.columns[column];
    let height = sums.len();
    let here = &field.column(column)[..height];
    let lower = &field.column(column.saturating_sub(1))[..height];
    let upper = &field.column((column + 1).min(coefficients.columns.len() - 1))[..height];
    let rows = &coefficients.rows[..height];

    let variance = lines.variance.load(simd);
    let generator = (lines.generator.below.load(simd), lines.generator.above.load(simd));
    let mixed = (lines.mixed.below.load(simd) * shares.mixed, lines.mixed.above.load(simd) * shares.mixed);
    // A row's value, its terms that need no other row, and its share of the mixed term.
    let across = {
        #[inline(always)]
        |row: usize| {
            let value = here[row].load(simd);
            // The lowest line's difference is one-sided: it reaches two lines up in place of one down.
            let before = if column == 0 { f64x8::splat(simd, here[row].0[2]) } else { lower[row].load(simd) };
            let (down, up) = (before.slide::<7>(value) - value, value.slide::<1>(upper[row].load(simd)) - value);
            let local = down.mul_add(generator.0, up.mul_add(generator.1, value * -coefficients.rate));
            (value, local, down.mul_add(mixed.0, up * mixed.1))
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
