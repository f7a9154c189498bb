//! The vector types behind [`Reals`] and [`Rows`].

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{f32x8, f32x16, f64x8, prelude::*};

use super::{
    Operand, Reals, Rows,
    single::{eight, sixteen},
};
use crate::{lanes::WIDTH, vector};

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
