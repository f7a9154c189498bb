//! One exercise date: from the value of holding to the cosine coefficients of the larger of it and the payoff.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_math::{fourier::Series, roots};

use super::window::Window;
use crate::cos::projection::{Interval, Projection, add_line};

/// The plan and scratch space for one range and number of terms.
pub(super) struct Exerciser {
    window: Window,
    terms: usize,
    projection: Projection,
    /// The payoff 1 - S at the points of the projection's grid that lie below the strike.
    payoffs: Vec<f64>,
}

impl Exerciser {
    pub(super) fn new(window: Window, terms: usize) -> Self {
        let length = 3 * terms;
        let log_spots = (0..=length / 2).map(|index| window.start + 2.0 * window.length * index as f64 / length as f64);
        let payoffs = log_spots.take_while(|&x| x < 0.0).map(|x| -x.exp_m1()).collect();
        Self { window, terms, projection: Projection::new(terms), payoffs }
    }

    /// The cosine coefficients at expiry.
    pub(super) fn payoff(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.terms];
        self.add_payoff((0.0, self.strike_angle()), &mut values);
        values
    }

    /// Sets `values` to the cosine coefficients of the larger of the payoff and Re Σ `held`ₙ exp(inθ).
    pub(super) fn exercise(&mut self, held: &[Complex64], values: &mut [f64]) {
        self.projection.load(held);
        let regions = self.exercise_regions(held);
        values.fill(0.0);
        self.projection.add_outside(&regions, values);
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
    fn exercise_regions(&self, held: &[Complex64]) -> Vec<Interval> {
        let gain = |index: usize| self.payoffs[index] - self.projection.at(index);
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
        let (series, cell) = (Series::new(held), self.projection.cell());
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

    /// Adds the cosine coefficients of the payoff 1 - S on an interval of θ.
    fn add_payoff(&self, (from, to): Interval, values: &mut [f64]) {
        let asset = [from, to].map(|angle| -(self.window.start + angle / self.window.step()).min(0.0).exp());
        add_line(self.window.length, (from, to), 1.0, asset, values);
    }
}
