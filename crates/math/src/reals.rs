//! Eight lanes in single or in double precision, for a kernel that is written once for both.
//!
//! Single precision halves the registers and the polynomials, so where seven digits are enough it is about four times
//! as fast.

use std::{
    f32::consts::LOG2_E,
    ops::{Add, Div, Mul, Neg, Sub},
};

use fearless_simd::{f32x8, f32x16, f64x8, prelude::*};

use crate::{lanes::WIDTH, vector};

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

impl<S: Simd> Rows for Doubles<S> {
    type Wide = Self;
    const ROWS: usize = 1;

    #[inline(always)]
    fn in_every_row(self) -> Self {
        self
    }

    #[inline(always)]
    fn by_row(self, value: impl Fn(usize) -> f64) -> Self {
        self.splat(value(0))
    }

    #[inline(always)]
    fn sum_rows(wide: Self) -> Self {
        wide
    }
}

impl<S: Simd> Rows for Singles<S> {
    type Wide = WideSingles<S>;
    const ROWS: usize = 2;

    #[inline(always)]
    fn in_every_row(self) -> WideSingles<S> {
        WideSingles(self.0.combine(self.0))
    }

    #[inline(always)]
    fn by_row(self, value: impl Fn(usize) -> f64) -> WideSingles<S> {
        WideSingles(self.splat(value(0)).0.combine(self.splat(value(1)).0))
    }

    #[inline(always)]
    fn sum_rows(wide: WideSingles<S>) -> Self {
        let (first, second) = wide.0.split();
        Self(first + second)
    }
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

macro_rules! operators {
    ($name:ident: $($operator:ident $method:ident),*) => {$(
        impl<S: Simd, T: Operand<Self>> $operator<T> for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0.$method(other.vector(self).0))
            }
        }
    )*};
}

macro_rules! reals {
    ($(#[$doc:meta])* $name:ident($vector:ident, [$scalar:ident; $lanes:literal]), $exp:path, $normal:path) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name<S: Simd>($vector<S>);

        impl<S: Simd> $name<S> {
            /// Eight zeros.
            #[inline(always)]
            pub fn zero(simd: S) -> Self {
                Self($vector::splat(simd, 0.0))
            }
        }

        operators!($name: Add add, Sub sub, Mul mul, Div div);

        impl<S: Simd> Neg for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl<S: Simd> Reals for $name<S> {
            const EPSILON: f64 = $scalar::EPSILON as f64;
            const TINY: f64 = 1e4 * $scalar::MIN_POSITIVE as f64;

            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                Self($vector::splat(self.0.simd, value as $scalar))
            }

            #[inline(always)]
            fn load(self, values: &[f64]) -> Self {
                let mut lanes = [0.0; $lanes];
                for row in lanes.chunks_exact_mut(WIDTH) {
                    row.iter_mut().zip(&values[..WIDTH]).for_each(|(lane, &value)| *lane = value as $scalar);
                }
                Self($vector::load_array(self.0.simd, lanes))
            }

            #[inline(always)]
            fn to_array(self) -> [f64; WIDTH] {
                let lanes = self.0.to_array();
 std::array::from_fn(|lane| f64::from(lanes[lane]))
            }

            #[inline(always)]
            fn spread(self, lane: usize) -> Self {
                Self($vector::splat(self.0.simd, self.0[lane]))
            }

            #[inline(always)]
            fn mul_add(self, factor: impl Operand<Self>, term: impl Operand<Self>) -> Self {
                Self(self.0.mul_add(factor.vector(self).0, term.vector(self).0))
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0.sqrt())
            }

            #[inline(always)]
            fn max(self, other: f64) -> Self {
                Self(self.0.max(self.splat(other).0))
            }

            #[inline(always)]
            fn gate(self, value: Self) -> Self {
                Self(self.0.simd_gt(0.0).select(value.0, self.splat(0.0).0))
            }

            #[inline(always)]
            fn exp(self) -> Self {
                Self($exp(self.0))
            }

            #[inline(always)]
            fn normal(self) -> (Self, Self) {
                let (cdf, pdf) = $normal(self.0);
                (Self(cdf), Self(pdf))
            }
        }
    };
}

reals!(
    /// Double precision.
    Doubles(f64x8, [f64; 8]), vector::exp, vector::normal
);
reals!(
    /// Single precision. The functions are good to 1e-6, and the exponential takes arguments up to 80.
    Singles(f32x8, [f32; 8]), eight::exp, eight::normal
);
reals!(
    /// Two rows of [`Singles`].
    #[doc(hidden)]
    WideSingles(f32x16, [f32; 16]), sixteen::exp, sixteen::normal
);

/// The exponential and the normal law in single precision, as a module for one width of vector.
macro_rules! single_functions {
    ($module:ident, $vector:ident) => {
        mod $module {
            use super::*;

            /// A polynomial of degree 7 by Estrin's scheme, whose chains are short.
            #[inline(always)]
            fn septic<S: Simd>(x: $vector<S>, c: [f32; 8]) -> $vector<S> {
                let square = x * x;
                let low = x.mul_add(c[3], c[2]).mul_add(square, x.mul_add(c[1], c[0]));
                x.mul_add(c[7], c[6]).mul_add(square, x.mul_add(c[5], c[4])).mul_add(square * square, low)
            }

            #[inline(always)]
            pub(super) fn exp<S: Simd>(x: $vector<S>) -> $vector<S> {
                const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
                const TAYLOR: [f32; 8] = [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
                // The floor keeps products of results clear of the subnormal numbers, which are slow.
                let x = x.max(-40.0);
                let shifted = x.mul_add(LOG2_E, ROUNDER);
                // ln 2 as a head short enough to multiply exactly, and the rest.
                let twos = shifted - ROUNDER;
                let rest = twos.mul_add(2.121_944_4e-4, twos.mul_add(-355.0 / 512.0, x));
                septic(rest, TAYLOR) * $vector::from_bits((shifted.to_bits() + 127) << 23)
            }

            #[inline(always)]
            pub(super) fn normal<S: Simd>(x: $vector<S>) -> ($vector<S>, $vector<S>) {
                /// (x + 4) times Mills' ratio in t = (x - 4) / (x + 4), fitted for x up to 14.
                const MILLS: [f32; 8] = [
                    1.893_219_2,
                    -1.523_762_1,
                    0.970_389_84,
                    -0.467_712_55,
                    0.151_569_66,
                    -0.017_976_277,
                    -0.008_990_283,
                    0.002_385_439,
                ];
                let (inverse, density) = ((x.abs() + 4.0).recip(), exp(x * x * -0.5) * 0.398_942_3);
                let tail = density * inverse * septic(inverse.mul_add(-8.0, 1.0), MILLS);
                (x.simd_lt(0.0).select(tail, -tail + 1.0), density)
            }
        }
    };
}

single_functions!(eight, f32x8);
single_functions!(sixteen, f32x16);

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
