//! From a series on part of a range to cosine coefficients on the whole of it: the core of every recursion.
//!
//! The range maps to θ in [0, π]. A value is a real series f = Σ fₙ exp(inθ), for n of either sign, and its cosine
//! coefficients over a set of θ are Re Σ fₙ m(n + k), where m(j) is the integral of exp(ijθ) over the set. The positive n
//! make a Hankel product and the negative n a Toeplitz one. Here they are one convolution, by three FFTs. The first also
//! gives f on a grid, and the second is kept for as long as the set stays the same.

use std::{f64::consts::PI, sync::Arc};

use num_complex::Complex64;
use stopline_math::fourier::{Fft, synthesis};

/// The two ends of an interval of θ.
pub(super) type Interval = (f64, f64);

/// The plan and scratch space for one number of terms.
pub(super) struct Projection {
    terms: usize,
    transform: Arc<dyn Fft<f64>>,
    /// The value at each point of the grid, in the real part.
    on_grid: Vec<Complex64>,
    /// The intervals that the set last left out, and the transform of its integrals m(j).
    gaps: Option<Vec<Interval>>,
    weights: Vec<Complex64>,
    product: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Projection {
    pub(super) fn new(terms: usize) -> Self {
        let (transform, zeros) = (synthesis(3 * terms), || vec![Complex64::ZERO; 3 * terms]);
        let scratch = vec![Complex64::ZERO; transform.get_inplace_scratch_len()];
        Self { terms, transform, on_grid: zeros(), gaps: None, weights: zeros(), product: zeros(), scratch }
    }

    /// The spacing of the grid in θ.
    pub(super) fn cell(&self) -> f64 {
        2.0 * PI / self.on_grid.len() as f64
    }

    /// Takes the value Re Σ `series`ₙ exp(inθ).
    pub(super) fn load(&mut self, series: &[Complex64]) {
        self.on_grid.fill(Complex64::ZERO);
        self.on_grid[..self.terms].copy_from_slice(series);
        self.transform.process_with_scratch(&mut self.on_grid, &mut self.scratch);
    }

    /// That value at a point of the grid.
    pub(super) fn at(&self, index: usize) -> f64 {
        self.on_grid[index].re
    }

    /// Adds its cosine coefficients over all of [0, π] but the `gaps` to `values`.
    pub(super) fn add_outside(&mut self, gaps: &[Interval], values: &mut [f64]) {
        if self.gaps.as_deref() != Some(gaps) {
            self.set_weights(gaps);
        }
        let pairs = self.weights.iter().zip(&self.on_grid);
        self.product.iter_mut().zip(pairs).for_each(|(product, (weight, value))| *product = weight * value.re);
        self.transform.process_with_scratch(&mut self.product, &mut self.scratch);
        let scale = 2.0 / (PI * self.product.len() as f64);
        values.iter_mut().zip(&self.product).for_each(|(value, sum)| *value += scale * sum.re);
    }

    /// For j ≠ 0 an interval adds to m(j) the change in exp(ijθ) across it, over ij. It is needed for j from 1 - N to
    /// 2N - 1, and stored at the index -j.
    fn set_weights(&mut self, gaps: &[Interval]) {
        let length = self.weights.len();
        for (j, weight) in (1..2 * self.terms).zip(self.weights.iter_mut().rev()) {
            *weight = if j % 2 == 1 { -2.0 } else { 0.0 }.into();
        }
        self.weights[0] = PI.into();
        for &(from, to) in gaps {
            self.weights[0] -= to - from;
            let changes = powers(from).zip(powers(to)).skip(1).map(|(from, to)| to - from);
            self.weights[self.terms + 1..].iter_mut().rev().zip(changes).for_each(|(weight, change)| *weight -= change);
        }
        for j in 1..2 * self.terms {
            self.weights[length - j] *= Complex64::new(0.0, -1.0 / j as f64);
            if j <= self.terms {
                self.weights[j] = self.weights[length - j].conj();
            }
        }
        self.transform.process_with_scratch(&mut self.weights, &mut self.scratch);
        gaps.clone_into(self.gaps.get_or_insert_default());
    }
}

/// Adds the cosine coefficients of `cash` + A on an interval, where A is proportional to the spot and has the values
/// `asset` at its two ends. With L the `length` of the range in the log spot and u = nπ / L, the nth is the change across
/// the interval in
///
/// ```text
/// (2 / L) [ cash sin(nθ) / u + A (cos(nθ) + u sin(nθ)) / (1 + u²) ].
/// ```
pub(super) fn add_line(length: f64, (from, to): Interval, cash: f64, [low, high]: [f64; 2], values: &mut [f64]) {
    let (step, scale) = (PI / length, 2.0 / length);
    values[0] += scale * (cash * (to - from) / step + (high - low));
    for ((n, value), (start, end)) in values.iter_mut().enumerate().zip(powers(from).zip(powers(to))).skip(1) {
        let (u, asset) = (n as f64 * step, high * end - low * start);
        *value += scale * (cash * (end.im - start.im) / u + (asset.re + u * asset.im) / (1.0 + u * u));
    }
}

/// exp(inθ) for n from 0.
fn powers(angle: f64) -> impl Iterator<Item = Complex64> {
    let turn = Complex64::cis(angle);
    std::iter::successors(Some(Complex64::ONE), move |power| Some(power * turn))
}
