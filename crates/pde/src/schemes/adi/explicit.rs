//! The explicit part of a stage: the differential operator applied to a field.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Real};

use super::{around::Around, coefficients::Coefficients, field::Field};

/// How much of each part of the operator to take.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    /// The terms along one axis, which the sweeps then correct.
    pub(super) axial: f64,
    /// The terms that stay explicit: the mixed derivatives and the jumps.
    pub(super) mixed: f64,
    /// The field itself, with no derivative.
    pub(super) own: f64,
}

/// Sets one column of `sums` to the operator applied to `fields`, plus what `start` makes of a row and its old sum.
///
/// Only the `PREDICTOR` takes the terms along the spot. `PLANES` says whether there is a second factor.
#[inline(always)]
pub(super) fn apply<S: Simd, P: Pack, const PREDICTOR: bool, const PLANES: bool>(
    simd: S,
    coefficients: &Coefficients<P>,
    shares: Shares,
    fields: &[Field<P>],
    (plane, column): (usize, usize),
    sums: &mut [P],
    start: impl Fn(usize, P::Vector<S>) -> P::Vector<S>,
) {
    let (rows, height) = (&coefficients.rows[..], coefficients.rows.len());
    let sums = &mut sums[..height];
    let around = Around::new(simd, fields, (plane, column), [height, coefficients.variance_rows(0).len()]);

    let [axial_share, mixed_share, own_share] = [shares.axial, shares.mixed, shares.own].map(P::Real::of);
    let (terms, second) = (coefficients.column(simd, plane, column), coefficients.plane(plane));
    let (variance, drift) = (terms.variance * axial_share, terms.drift * axial_share);
    let generator = (terms.generator.below * axial_share, terms.generator.above * axial_share);
    let mixed = (terms.mixed.below * mixed_share, terms.mixed.above * mixed_share);
    let second_generator = (second.generator.below * axial_share, second.generator.above * axial_share);
    let second_mixed = (second.mixed.below * mixed_share, second.mixed.above * mixed_share);
    // For one row: its value, the terms that need no other row, and the variance differences whose slope along the spot
    // is the mixed term.
    let across = {
        #[inline(always)]
        |row: usize| {
            let (value, (down, up)) = (around.value(row), around.across_lines(row));
            let local = down.mul_add(generator.0, up.mul_add(generator.1, value * own_share));
            let mixed_part = down.mul_add(mixed.0, up * mixed.1);
            if !PLANES {
                return (value, local, mixed_part);
            }
            let (down, up) = around.across_planes(row);
            let local = down.mul_add(second_generator.0, up.mul_add(second_generator.1, local));
            (value, local, down.mul_add(second_mixed.0, up.mul_add(second_mixed.1, mixed_part)))
        }
    };

    let zero = P::splat(simd, 0.0);
    let (mut value, mut local, mut mixed_part) = across(0);
    let (mut rise_below, mut flux_below) = (zero, zero);
    for row in 0..height {
        let next = across((row + 1).min(height - 1));
        let (weights, rise) = (&rows[row], next.0 - value);
        // The change from row to row of all that the operator takes the slope of.
        let flux = if PREDICTOR { rise.mul_add(drift, next.2 - mixed_part) } else { next.2 - mixed_part };
        let sum = flux.mul_add(
            weights.slope.above,
            start(row, sums[row].load(simd)) - flux_below.mul_sub(weights.slope.below, local),
        );
        let bend = rise.mul_sub(weights.diffusion.above, rise_below * weights.diffusion.below);
        sums[row].store(if PREDICTOR { bend.mul_add(variance, sum) } else { sum });
        (value, local, mixed_part) = next;
        (rise_below, flux_below) = (rise, flux);
    }
}
