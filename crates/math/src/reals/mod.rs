//! Eight lanes in single or in double precision, for a kernel that is written once for both.
//!
//! Single precision halves the registers and the polynomials, so where seven digits are enough it is about four times
//! as fast.

mod single;
mod vectors;

use std::ops::{Add, Div, Mul, Neg, Sub};

pub use self::vectors::{Doubles, Singles, WideSingles};
use crate::lanes::WIDTH;

/// Eight real numbers. Scalars are always given as `f64`.
pub trait Reals:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// The gap between 1 and the next number.
    const EPSILON: f64;
    /// A little more than the least normal number.
    const TINY: f64;

    /// Every lane set to `value`. Only the instruction set of `self` is used.
    #[must_use]
    fn splat(self, value: f64) -> Self;
    /// The first eight of `values`. Only the instruction set of `self` is used.
    #[must_use]
    fn load(self, values: &[f64]) -> Self;
    /// The lanes.
    fn to_array(self) -> [f64; WIDTH];
    /// One lane in every lane.
    #[must_use]
    fn spread(self, lane: usize) -> Self;
    /// `self` times `factor`, plus `term`.
    #[must_use]
    fn mul_add(self, factor: impl Operand<Self>, term: impl Operand<Self>) -> Self;
    /// The square root.
    #[must_use]
    fn sqrt(self) -> Self;
    /// The larger of the two.
    #[must_use]
    fn max(self, other: f64) -> Self;
    /// `value` in the lanes where `self` is positive, and zero in the rest.
    #[must_use]
    fn gate(self, value: Self) -> Self;
    /// The exponential.
    #[must_use]
    fn exp(self) -> Self;
    /// The standard normal distribution function, with relative accuracy in the lower tail, and the density.
    fn normal(self) -> (Self, Self);

    /// The reciprocal.
    #[inline(always)]
    #[must_use]
    fn recip(self) -> Self {
        self.splat(1.0) / self
    }
}

/// Rows of eight lanes side by side in one vector, so that several terms of a sum are found at once.
#[doc(hidden)]
pub trait Rows: Reals {
    /// The vector. What [`Reals`] says of eight lanes, it does in each row; `to_array` gives the first.
    type Wide: Reals;
    /// How many rows it has.
    const ROWS: usize;

    /// `self` in every row.
    fn in_every_row(self) -> Self::Wide;
    /// Each row filled with its own `value`. Only the instruction set of `self` is used.
    fn by_row(self, value: impl Fn(usize) -> f64) -> Self::Wide;
    /// The sum of the rows.
    fn sum_rows(wide: Self::Wide) -> Self;
}

/// A vector, or a scalar that stands for one.
pub trait Operand<V> {
    /// The vector, with the instruction set of `like`.
    fn vector(self, like: V) -> V;
}

impl<V: Reals> Operand<V> for V {
    #[inline(always)]
    fn vector(self, _like: V) -> V {
        self
    }
}

impl<V: Reals> Operand<V> for f64 {
    #[inline(always)]
    fn vector(self, like: V) -> V {
        like.splat(self)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::{
        lanes::available_levels,
        normal::{cdf, pdf},
    };

    #[test]
    fn single_precision_matches_the_scalar_functions() {
        for level in available_levels() {
            for x in (-64..64).map(|k| f64::from(k) / 8.0) {
                let values = dispatch!(level, simd => {
                    let x = Singles::zero(simd) + x;
                    [x.exp(), x.normal().0, x.normal().1].map(|value| value.to_array()[0])
                });
                for (value, expected) in values.into_iter().zip([x.exp(), cdf(x), pdf(x)]) {
                    assert!((value / expected - 1.0).abs() < 1e-6, "{level:?} at {x}: {value}");
                }
            }
        }
    }

    #[test]
    fn a_sum_by_rows_matches_the_scalar_sum() {
        let (lanes, shifts) = ([-3.0, -1.5, -0.2, 0.0, 0.4, 1.0, 2.5, 6.0], [0.25, -1.0]);
        for level in available_levels() {
            let sums = dispatch!(level, simd => {
                let x = Singles::zero(simd).load(&lanes);
                Singles::sum_rows((x.in_every_row() + x.by_row(|row| shifts[row])).normal().0).to_array()
            });
            for (sum, x) in sums.into_iter().zip(lanes) {
                assert!((sum / (cdf(x + shifts[0]) + cdf(x + shifts[1])) - 1.0).abs() < 1e-6, "{level:?} at {x}");
            }
        }
    }
}
