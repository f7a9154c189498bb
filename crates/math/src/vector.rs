//! Elementary functions on eight lanes, for use inside a [`fearless_simd::dispatch`].
//!
//! Each reduces its argument and sums a polynomial. The error is a few units in the last place, plus whatever one
//! such unit in the argument would cause. NaN passes through.

use std::{
    f64::consts::{FRAC_2_PI, FRAC_2_SQRT_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2},
    ops::{Add, Mul, Sub},
};

use fearless_simd::{dispatch, f64x8, prelude::*, u64x8};
use num_complex::Complex64;

use crate::lanes::{WIDTH, level};

/// Adding this rounds a number to an integer, and leaves the integer in the low bits.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// ln 2 and π/2, each as a head short enough to multiply exactly, and the rest.
const LN_2_PARTS: (f64, f64) = (0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10);
const QUARTER_TURN_PARTS: (f64, f64) = (1.570_796_326_734_125_6, 6.077_100_506_506_192e-11);

/// 1 / (`first` + `stride` k)! for k from 0.
const fn inverse_factorials<const N: usize>(first: usize, stride: usize) -> [f64; N] {
    let (mut terms, mut value, mut n) = ([0.0; N], 1.0, 0);
    while n < first + stride * N {
        if n >= first && (n - first).is_multiple_of(stride) {
            terms[(n - first) / stride] = 1.0 / value;
        }
        n += 1;
        value *= n as f64;
    }
    terms
}

/// 1, 1/3, 1/5, ...
const fn inverse_odds<const N: usize>() -> [f64; N] {
    let (mut terms, mut k) = ([0.0; N], 0);
    while k < N {
        terms[k] = 1.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
}

/// A polynomial with an even number of coefficients, as two chains in x² that the processor can overlap.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64x8<S>, coefficients: [f64; N]) -> f64x8<S> {
    let (square, zero) = (x * x, f64x8::splat(x.simd, 0.0));
    let (mut even, mut odd) = (zero + coefficients[N - 2], zero + coefficients[N - 1]);
    for pair in (0..N / 2 - 1).rev() {
        (even, odd) = (even.mul_add(square, coefficients[2 * pair]), odd.mul_add(square, coefficients[2 * pair + 1]));
    }
    odd.mul_add(x, even)
}

/// The exponential. It is 0 below -708 and infinite above 709.
#[inline(always)]
pub fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // exp(x) = 2ⁿ exp(x - n ln 2), with n the nearest whole number to x / ln 2.
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let twos = shifted - ROUNDER;
    let rest = twos.mul_add(-LN_2_PARTS.1, twos.mul_add(-LN_2_PARTS.0, x));
    let value =
        polynomial(rest, const { inverse_factorials::<14>(0, 1) }) * f64x8::from_bits((shifted.to_bits() + 1023) << 52);
    x.simd_lt(-708.0)
        .select(f64x8::splat(x.simd, 0.0), x.simd_gt(709.0).select(f64x8::splat(x.simd, f64::INFINITY), value))
}

/// The logarithm of a positive, normal number.
#[inline(always)]
pub fn ln<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // Scaling by √2 first leaves a mantissa between 1/√2 and √2.
    let biased: u64x8<S> = (x * SQRT_2).to_bits() >> 52;
    let mantissa = f64x8::from_bits(x.to_bits() - ((biased - 1023) << 52));
    let twos = f64x8::from_bits(biased + ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    // ln m = 2 atanh((m - 1) / (m + 1)), by its series. The final `x * 0.0` carries a NaN through the bit operations.
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    twos.mul_add(LN_2, (ratio + ratio) * polynomial(ratio * ratio, const { inverse_odds::<10>() })) + x * 0.0
}

/// The sine and the cosine.
#[inline(always)]
pub fn sin_cos<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let shifted = x.mul_add(FRAC_2_PI, ROUNDER);
    let (quarters, bits) = (shifted - ROUNDER, shifted.to_bits());
    let rest = quarters.mul_add(-QUARTER_TURN_PARTS.1, quarters.mul_add(-QUARTER_TURN_PARTS.0, x));
    // Past 1e15 the angle means nothing, but the result must still be bounded.
    let rest = rest.abs().simd_gt(1.0).select(f64x8::splat(x.simd, 0.0), rest);
    let square = -(rest * rest);
    let sin = rest * polynomial(square, const { inverse_factorials::<8>(1, 2) });
    let cos = polynomial(square, const { inverse_factorials::<10>(0, 2) });
    // The two low bits of the count of quarter turns give the quadrant: whether to swap the two, and which signs to
    // flip.
    let is_swapped = (bits & 1).simd_eq(1);
    let (sin, cos) = (is_swapped.select(cos, sin).to_bits(), is_swapped.select(sin, cos).to_bits());
    (f64x8::from_bits(sin ^ ((bits & 2) << 62)), f64x8::from_bits(cos ^ (((bits + 1) & 2) << 62)))
}

/// The angle of the point (`x`, `y`), which must not be the origin.
#[inline(always)]
pub fn atan2<S: Simd>(y: f64x8<S>, x: f64x8<S>) -> f64x8<S> {
    let is_steep = y.abs().simd_gt(x.abs());
    let (small, large) = (is_steep.select(x, y).abs(), is_steep.select(y, x).abs());
    // Turning by an eighth and then halving the angle leaves a tangent below 0.2.
    let is_turned = small.simd_gt(large * (SQRT_2 - 1.0));
    let (rise, run) = (is_turned.select(small - large, small), is_turned.select(small + large, large));
    let tangent = rise / (run + rise.mul_add(rise, run * run).sqrt());
    let angle = (tangent + tangent) * polynomial(-(tangent * tangent), const { inverse_odds::<12>() });
    let angle = is_turned.select(angle + FRAC_PI_4, angle);
    let angle = is_steep.select(-angle + FRAC_PI_2, angle);
    x.simd_lt(0.0).select(-angle + PI, angle).copysign(y)
}

/// The standard normal distribution function and density. The first keeps its relative accuracy in the lower tail.
#[inline(always)]
pub fn normal<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    /// A polynomial in t = (x - 5) / (x + 5) for (x + 5) N(-x) / n(x), where N and n are the distribution function and
    /// the density. It interpolates that at the Chebyshev points of t, computed in 50 digits.
    const MILLS: [f64; 24] = [
        1.9280810471531575,
        -1.66786659518896,
        1.2415470615738775,
        -0.7859110755465564,
        0.4136447157321585,
        -0.17325473408686237,
        0.05212550242204108,
        -0.007503282824110726,
        -0.001999962068763271,
        0.0013658591836822514,
        -0.00014883252059344195,
        -0.00012473575030704642,
        4.1812674011026156e-05,
        9.975019887056722e-06,
        -6.940506858753588e-06,
        -8.364769829555506e-07,
        1.0865133209531299e-06,
        9.714014063729512e-08,
        -1.6895078588786814e-07,
        -1.7716963082651302e-08,
        2.3233082810126316e-08,
        3.314020668482012e-09,
        -1.9658975117262993e-09,
        -3.5573872689803867e-10,
    ];
    let (inverse, density) = ((x.abs() + 5.0).recip(), exp(x * x * -0.5) * (0.5 * FRAC_2_SQRT_PI / SQRT_2));
    let tail = density * inverse * polynomial(inverse.mul_add(-10.0, 1.0), MILLS);
    (x.simd_lt(0.0).select(tail, -tail + 1.0), density)
}

/// Eight complex numbers, of modulus within 1e±150.
#[derive(Clone, Copy, Debug)]
pub struct Complexes<S: Simd> {
    /// The real parts.
    pub re: f64x8<S>,
    /// The imaginary parts.
    pub im: f64x8<S>,
}

impl<S: Simd> Complexes<S> {
    /// Up to eight numbers, with the first repeated in any spare lanes. There must be at least one.
    #[inline(always)]
    pub fn load(simd: S, numbers: &[Complex64]) -> Self {
        let (mut re, mut im) = ([numbers[0].re; WIDTH], [numbers[0].im; WIDTH]);
        for ((re, im), number) in re.iter_mut().zip(&mut im).zip(numbers) {
            (*re, *im) = (number.re, number.im);
        }
        Self { re: f64x8::load_array(simd, re), im: f64x8::load_array(simd, im) }
    }

    /// Writes as many lanes as there is room for.
    #[inline(always)]
    pub fn store(self, numbers: &mut [Complex64]) {
        for ((number, re), im) in numbers.iter_mut().zip(self.re.to_array()).zip(self.im.to_array()) {
            *number = Complex64::new(re, im);
        }
    }

    /// `factor` times these numbers, plus `offset`.
    #[inline(always)]
    #[must_use]
    pub fn affine(self, factor: f64, offset: f64) -> Self {
        Self { re: self.re.mul_add(factor, offset), im: self.im * factor }
    }

    /// The squared modulus.
    #[inline(always)]
    pub fn norm_sqr(self) -> f64x8<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// The reciprocal.
    #[inline(always)]
    #[must_use]
    pub fn inv(self) -> Self {
        let scale = self.norm_sqr().recip();
        Self { re: self.re * scale, im: -self.im * scale }
    }

    /// The principal square root, except of zero.
    #[inline(always)]
    #[must_use]
    pub fn sqrt(self) -> Self {
        let larger = ((self.norm_sqr().sqrt() + self.re.abs()) * 0.5).sqrt();
        let (smaller, is_left) = (self.im.abs() * 0.5 / larger, self.re.simd_lt(0.0));
        Self { re: is_left.select(smaller, larger), im: is_left.select(larger, smaller).copysign(self.im) }
    }

    /// The exponential.
    #[inline(always)]
    #[must_use]
    pub fn exp(self) -> Self {
        let (modulus, (sin, cos)) = (exp(self.re), sin_cos(self.im));
        Self { re: modulus * cos, im: modulus * sin }
    }

    /// ln(1 + z) on the principal branch.
    #[inline(always)]
    #[must_use]
    pub fn ln_1p(self) -> Self {
        let (excess, sum) = (self.re.mul_add(self.re + 2.0, self.im * self.im), self.affine(1.0, 1.0));
        // Near 1, put back what the squared modulus lost to rounding.
        let (square, is_near) = (sum.norm_sqr(), excess.abs().simd_lt(0.5));
        let lost = is_near.select((excess - (square - 1.0)) / square, f64x8::splat(excess.simd, 0.0));
        Self { re: (ln(square) + lost) * 0.5, im: atan2(sum.im, sum.re) }
    }
}

impl<S: Simd> Add for Complexes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complexes<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Complexes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.re.mul_sub(other.re, self.im * other.im), im: self.re.mul_add(other.im, self.im * other.re) }
    }
}

/// Replaces each number by its exponential.
pub fn exp_each(numbers: &mut [Complex64]) {
    dispatch!(level(), simd => {
        for chunk in numbers.chunks_mut(WIDTH) {
            Complexes::load(simd, chunk).exp().store(chunk);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{complex, lanes::available_levels};

    #[test]
    fn every_instruction_set_matches_the_scalar_functions() {
        for level in available_levels() {
            for modulus in [1e-12, 1e-3, 0.3, 0.999, 1.7, 40.0, 700.0] {
                for start in (0..400).step_by(WIDTH) {
                    let z: [Complex64; WIDTH] =
                        std::array::from_fn(|lane| Complex64::from_polar(modulus, 0.0157 * (start + lane) as f64));
                    let mut results = [z; 3];
                    dispatch!(level, simd => {
                        let z = Complexes::load(simd, &z);
                        z.exp().store(&mut results[0]);
                        z.sqrt().store(&mut results[1]);
                        z.ln_1p().store(&mut results[2]);
                    });
                    for (lane, z) in z.into_iter().enumerate() {
                        for (result, expected) in results.iter().zip([z.exp(), z.sqrt(), complex::ln_1p(z)]) {
                            assert!(
                                (result[lane] - expected).norm() < 1e-15 * expected.norm(),
                                "{level:?} at {z}: {}",
                                result[lane]
                            );
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn the_normal_law_matches_the_scalar_one() {
        for level in available_levels() {
            for x in (-300..300).map(|k| f64::from(k) / 10.0) {
                let values =
                    dispatch!(level, simd => { let (cdf, pdf) = normal(f64x8::splat(simd, x)); [cdf[0], pdf[0]] });
                for (value, expected) in values.into_iter().zip([crate::normal::cdf(x), crate::normal::pdf(x)]) {
                    assert!((value / expected - 1.0).abs() < 1e-15 * (3.0 + x * x), "{level:?} at {x}: {value}");
                }
            }
        }
    }

    #[test]
    fn the_exponential_underflows_and_keeps_nan() {
        let mut numbers = [Complex64::new(-1e9, 1e300), Complex64::new(f64::NAN, 0.0), Complex64::new(0.0, f64::NAN)];
        exp_each(&mut numbers);
        assert!(numbers[0] == Complex64::ZERO && numbers[1].is_nan() && numbers[2].is_nan(), "{numbers:?}");
    }
}
