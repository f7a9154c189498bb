//! One exercise date: from the value of holding to the cosine coefficients of the larger of it and the payoff.
//!
//! The range maps to θ in [0, π]. The value of holding is a real series f = Σ fₙ exp(inθ), for n of either sign, and
//! its cosine coefficients over a set of θ are Re Σ fₙ m(n + k), where m(j) is the integral of exp(ijθ) over the set.
//! The positive n make a Hankel product and the negative n a Toeplitz one. Here they are one convolution, by three
//! FFTs, of which the first also gives f on a grid, where the exercise region is looked for.

use std::{f64::consts::PI, sync::Arc};

use num_complex::Complex64;
use stopline_math::{
    fourier::{Fft, Series, synthesis},
    roots,
};

use super::window::Window;

/// The plan and scratch space for one range and number of terms.
pub(super) struct Exerciser {
    window: Window,
    terms: usize,
    transform: Arc<dyn Fft<f64>>,
    /// The payoff 1 - S at the points of the grid that lie below the strike.
    payoffs: Vec<f64>,
    /// The value of holding at each point of the grid, in the real part.
    held: Vec<Complex64>,
    /// The integrals m(j), and then their convolution with the series.
    weights: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Exerciser {
    pub(super) fn new(window: Window, terms: usize) -> Self {
        let (length, transform) = (3 * terms, synthesis(3 * terms));
        let log_spots = (0..=length / 2).map(|index| window.start + 2.0 * window.length * index as f64 / length as f64);
        Self {
            window,
            terms,
            payoffs: log_spots.take_while(|&x| x < 0.0).map(|x| -x.exp_m1()).collect(),
            held: vec![Complex64::ZERO; length],
            weights: vec![Complex64::ZERO; length],
            scratch: vec![Complex64::ZERO; transform.get_inplace_scratch_len()],
            transform,
        }
    }

    /// The cosine coefficients at expiry.
    pub(super) fn payoff(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.terms];
        self.add_payoff((0.0, self.strike_angle()), &mut values);
        values
    }

    /// Sets `values` to the cosine coefficients of the larger of the payoff and Re Σ `held`ₙ exp(inθ).
    pub(super) fn exercise(&mut self, held: &[Complex64], values: &mut [f64]) {
        let length = self.held.len();
        self.held.fill(Complex64::ZERO);
        self.held[..self.terms].copy_from_slice(held);
        self.transform.process_with_scratch(&mut self.held, &mut self.scratch);
        let regions = self.exercise_regions(held);

        // m(j) over the set where the put is held: the whole of [0, π], less the exercise regions. For j ≠ 0 each
        // interval gives the change in exp(ijθ) across it, over ij. It is needed for j from 1 - N to 2N - 1, and stored
        // at the index -j.
        for (j, weight) in (1..2 * self.terms).zip(self.weights.iter_mut().rev()) {
            *weight = if j % 2 == 1 { -2.0 } else { 0.0 }.into();
        }
        self.weights[0] = PI.into();
        for &(from, to) in &regions {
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
        self.weights.iter_mut().zip(&self.held).for_each(|(weight, held)| *weight *= held.re);
        self.transform.process_with_scratch(&mut self.weights, &mut self.scratch);

        let scale = 2.0 / (PI * length as f64);
        values.iter_mut().zip(&self.weights).for_each(|(value, sum)| *value = scale * sum.re);
        regions.into_iter().for_each(|region| self.add_payoff(region, values));
    }

    fn strike_angle(&self) -> f64 {
        (-self.window.start * self.window.step()).clamp(0.0, PI)
    }

    /// The intervals of θ on which to exercise.
    ///
    /// The value of holding is convex in the spot, so the true region is one interval. It is taken as the run of grid
    /// points with the largest total gain from exercise, which small ripples from truncating the series cannot mislead.
    /// The series also sags at the start of the range, and may show a false region there. That one is harmless, and is
    /// returned separately so that it does not hide the true one.
    fn exercise_regions(&self, held: &[Complex64]) -> Vec<(f64, f64)> {
        let gain = |index: usize| self.payoffs[index] - self.held[index].re;
        let leading = (0..self.payoffs.len()).take_while(|&index| gain(index) > 0.0).count();
        let (mut best_gain, mut best_run) = (0.0, 0..0);
        let (mut run_gain, mut run_start) = (0.0, 0);
        for index in leading..self.payoffs.len() {
            (run_gain, run_start) =
                if run_gain > 0.0 { (run_gain + gain(index), run_start) } else { (gain(index), index) };
            if run_gain > best_gain {
                (best_gain, best_run) = (run_gain, run_start..index + 1);
            }
        }
        let (series, cell) = (Series::new(held), 2.0 * PI / self.held.len() as f64);
        let gain_at = |angle: f64| -(self.window.start + angle / self.window.step()).exp_m1() - series.at(angle);
        // The gain vanishes at the boundary, so an error in the root changes the value only by its square.
        let edge = |inside: usize, direction: f64| {
            let inside = inside as f64 * cell;
            let outside = (inside + direction * cell).clamp(0.0, self.strike_angle());
            roots::bracketed(gain_at, inside, outside, 1e-6 * cell).unwrap_or(outside)
        };
        let runs = [0..leading, best_run].into_iter().filter(|run| !run.is_empty());
        runs.map(|run| (if run.start == 0 { 0.0 } else { edge(run.start, -1.0) }, edge(run.end - 1, 1.0))).collect()
    }

    /// Adds the cosine coefficients of the payoff 1 - S on an interval of θ. With L the length of the range and
    /// u = nπ / L, the nth is the change across the interval in
    ///
    /// ```text
    /// (2 / L) [ sin(nθ) / u - S (cos(nθ) + u sin(nθ)) / (1 + u²) ].
    /// ```
    fn add_payoff(&self, (from, to): (f64, f64), values: &mut [f64]) {
        let (step, scale) = (self.window.step(), 2.0 / self.window.length);
        let [low, high] = [from, to].map(|angle| (self.window.start + angle / step).min(0.0).exp());
        values[0] += scale * ((to - from) / step - (high - low));
        for ((n, value), (start, end)) in values.iter_mut().enumerate().zip(powers(from).zip(powers(to))).skip(1) {
            let (u, asset) = (n as f64 * step, high * end - low * start);
            *value += scale * ((end.im - start.im) / u - (asset.re + u * asset.im) / (1.0 + u * u));
        }
    }
}

/// exp(inθ) for n from 0.
fn powers(angle: f64) -> impl Iterator<Item = Complex64> {
    let turn = Complex64::cis(angle);
    std::iter::successors(Some(Complex64::ONE), move |power| Some(power * turn))
}
