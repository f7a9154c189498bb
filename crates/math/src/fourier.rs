//! Fourier series, and their sums on evenly spaced points.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use num_complex::Complex64;
#[doc(hidden)]
pub use rustfft::Fft;
use rustfft::{FftDirection, FftPlanner};

use crate::lanes::{Lanes, WIDTH, level};

/// The real series Re Σ c_n exp(inθ), from n = 0, packed for vector lanes.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// The real and imaginary parts of eight coefficients at a time.
    blocks: Vec<[Lanes; 2]>,
}

impl Series {
    /// The series with these coefficients.
    pub fn new(coefficients: &[Complex64]) -> Self {
        let block = |chunk: &[Complex64]| {
            let lane = |index: usize| chunk.get(index).copied().unwrap_or_default();
            [Lanes::from_fn(|index| lane(index).re), Lanes::from_fn(|index| lane(index).im)]
        };
        Self { blocks: coefficients.chunks(WIDTH).map(block).collect() }
    }

    /// The sum at `angle`.
    pub fn at(&self, angle: f64) -> f64 {
        self.at_level(level(), angle)
    }

    /// Horner's rule in exp(8iθ), with each lane taking every eighth term.
    fn at_level(&self, level: Level, angle: f64) -> f64 {
        let (turn, stride) = (Complex64::cis(angle), Complex64::cis(WIDTH as f64 * angle));
        let (re, im) = dispatch!(level, simd => horner(simd, &self.blocks, stride));
        re.into_iter().zip(im).rev().fold(Complex64::ZERO, |sum, (re, im)| sum * turn + Complex64::new(re, im)).re
    }
}

#[inline(always)]
fn horner<S: Simd>(simd: S, blocks: &[[Lanes; 2]], stride: Complex64) -> ([f64; WIDTH], [f64; WIDTH]) {
    let (mut re, mut im) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for [real, imaginary] in blocks.iter().rev() {
        (re, im) = (
            re.mul_add(stride.re, im.mul_add(-stride.im, real.load(simd))),
            im.mul_add(stride.re, re.mul_add(stride.im, imaginary.load(simd))),
        );
    }
    (re.to_array(), im.to_array())
}

/// A plan for the sums Σ c_n exp(2πi nk / `length`), with no normalisation.
///
/// Short plans are shared, because making one costs more than running it.
#[doc(hidden)]
pub fn synthesis(length: usize) -> Arc<dyn Fft<f64>> {
    const LONGEST_SHARED: usize = 1 << 16;
    static PLANNER: LazyLock<Mutex<FftPlanner<f64>>> = LazyLock::new(|| Mutex::new(FftPlanner::new()));
    if length > LONGEST_SHARED {
        return FftPlanner::new().plan_fft(length, FftDirection::Inverse);
    }
    PLANNER.lock().unwrap_or_else(PoisonError::into_inner).plan_fft(length, FftDirection::Inverse)
}

/// The sums Σ c_n exp(inθ) at the `count` angles θ = `start` + k `step`.
///
/// This is the fractional transform of Bailey & Swarztrauber (1991): 2nk = n² + k² - (k - n)² makes it a convolution,
/// so the step is free, where a plain transform needs 2π over the length.
pub fn fractional(coefficients: &[Complex64], start: f64, step: f64, count: usize) -> Vec<Complex64> {
    let length = (coefficients.len() + count).next_power_of_two();
    // With w(j) = exp(i step j² / 2), the kth sum is w(k) Σ cₙ exp(i n start) w(n) / w(k - n).
    let chirp = |index: usize| 0.5 * step * (index as f64).powi(2);
    let mut signal: Vec<Complex64> =
        coefficients.iter().enumerate().map(|(n, c)| c * Complex64::cis(n as f64 * start + chirp(n))).collect();
    signal.resize(length, Complex64::ZERO);
    let lag = |index: usize| if index < count { index } else { length - index };
    let mut kernel: Vec<Complex64> = (0..length).map(|index| Complex64::cis(-chirp(lag(index)))).collect();

    let transform = synthesis(length);
    transform.process(&mut signal);
    transform.process(&mut kernel);
    signal.iter_mut().zip(kernel).for_each(|(value, weight)| *value *= weight / length as f64);
    // Transforming twice reverses the order.
    transform.process(&mut signal);
    (0..count).map(|k| signal[(length - k) % length] * Complex64::cis(chirp(k))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::available_levels;

    fn coefficients(count: u32) -> Vec<Complex64> {
        (0..count).map(f64::from).map(|n| Complex64::new((n * n).sin(), n.cos()) / (1.0 + n)).collect()
    }

    fn direct(coefficients: &[Complex64], angle: f64) -> Complex64 {
        (0..).zip(coefficients).map(|(n, c)| c * Complex64::cis(f64::from(n) * angle)).sum()
    }

    #[test]
    fn the_vector_sum_matches_the_direct_one() {
        for level in available_levels() {
            for (count, angle) in [(0, 1.0), (5, 0.0), (8, 3.1), (203, 0.37), (203, -2.0)] {
                let terms = coefficients(count);
                assert!((Series::new(&terms).at_level(level, angle) - direct(&terms, angle).re).abs() < 1e-14);
            }
        }
    }
}
