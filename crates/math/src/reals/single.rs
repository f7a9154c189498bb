//! The exponential and the normal law in single precision. They follow [`crate::vector`], with shorter polynomials.

use std::f32::consts::LOG2_E;

use fearless_simd::{f32x8, f32x16, prelude::*};

/// Defines both functions in a module of their own, for one width of vector.
macro_rules! single_functions {
    ($module:ident, $vector:ident) => {
        pub(super) mod $module {
            use super::*;

            /// A polynomial of degree 7 by Estrin's scheme, whose chains are short.
            #[inline(always)]
            fn septic<S: Simd>(x: $vector<S>, c: [f32; 8]) -> $vector<S> {
                let square = x * x;
                let low = x.mul_add(c[3], c[2]).mul_add(square, x.mul_add(c[1], c[0]));
                x.mul_add(c[7], c[6]).mul_add(square, x.mul_add(c[5], c[4])).mul_add(square * square, low)
            }

            #[inline(always)]
            pub(in crate::reals) fn exp<S: Simd>(x: $vector<S>) -> $vector<S> {
                const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
                const TAYLOR: [f32; 8] = [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
                // The floor keeps products of results clear of the subnormal numbers, which are slow.
                let x = x.max(-40.0);
                // exp(x) = 2ⁿ exp(x - n ln 2). Adding the rounder leaves the nearest whole n in the low bits.
                let shifted = x.mul_add(LOG2_E, ROUNDER);
                // ln 2 is split into 355/512, which multiplies n exactly, and a small remainder.
                let twos = shifted - ROUNDER;
                let rest = twos.mul_add(2.121_944_4e-4, twos.mul_add(-355.0 / 512.0, x));
                septic(rest, TAYLOR) * $vector::from_bits((shifted.to_bits() + 127) << 23)
            }

            #[inline(always)]
            pub(in crate::reals) fn normal<S: Simd>(x: $vector<S>) -> ($vector<S>, $vector<S>) {
                /// A polynomial in t = (x - 4) / (x + 4), fitted to (x + 4) N(-x) / n(x) for x from 0 to 14, where N
                /// and n are the normal distribution function and density.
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
