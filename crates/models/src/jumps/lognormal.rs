//! The jumps of Merton (1976).

use fearless_simd::{dispatch, f64x8, prelude::*};
use num_complex::Complex64;
use stopline_core::{Range, Result};
use stopline_math::{
    complex::exp_m1,
    lanes::{WIDTH, level},
    vector,
};

use super::{INTENSITY, Law};
use crate::{
    JumpMeasure, Strip,
    parameter::{Record, record},
};

/// The parameters of [`LognormalJumps`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LognormalJumpParams {
    /// The expected number of jumps a year, in [0, 10000].
    pub intensity: f64,
    /// The mean of the jump in the log price, in [-10, 10].
    pub mean: f64,
    /// Its standard deviation, in [0, 5].
    pub std_dev: f64,
}

record!(LognormalJumpParams {
    intensity: (INTENSITY, 0.5).sought_in(1e-3, 50.0),
    mean: (Range::closed(-10.0, 10.0), -0.1).sought_in(-2.0, 1.0),
    std_dev: (Range::closed(0.0, 5.0), 0.1).sought_in(5e-3, 2.0),
});

impl LognormalJumpParams {
    /// ln E\[exp(z Y)\] for one jump Y.
    fn cumulant_of_one(&self, z: Complex64) -> Complex64 {
        z * (self.mean + 0.5 * self.std_dev * self.std_dev * z)
    }

    /// The modulus of ∫ exp(z y) ν(dy).
    pub(super) fn moment_modulus(&self, z: Complex64) -> f64 {
        self.intensity * self.cumulant_of_one(z).re.exp()
    }
}

/// Poisson jumps that are normal in the log price (Merton 1976).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LognormalJumps(pub(super) LognormalJumpParams);

impl LognormalJumps {
    /// Checks the parameters.
    pub fn new(params: LognormalJumpParams) -> Result<Self> {
        params.checked().map(Self)
    }
}

impl Law for LognormalJumps {
    fn exponent(&self, z: Complex64) -> Complex64 {
        self.0.intensity * exp_m1(self.0.cumulant_of_one(z))
    }

    fn strip(&self) -> Strip {
        Strip::ALL
    }

    fn envelope(&self, z: Complex64) -> f64 {
        self.0.intensity * self.0.cumulant_of_one(z).re.exp_m1()
    }

    fn measure(&self) -> Option<&dyn JumpMeasure> {
        Some(self)
    }
}

impl JumpMeasure for LognormalJumps {
    fn add_moments(&self, power: f64, edges: &[f64], cells: &mut [f64]) {
        // Beyond this many deviations a tail is below rounding error.
        const NEGLIGIBLE: f64 = 8.5;
        let LognormalJumpParams { intensity, mean, std_dev } = self.0;
        // Weighting a normal law by exp(power y) scales it and shifts its mean.
        let shift = power * std_dev * std_dev;
        let total = intensity * (power * (mean + 0.5 * shift)).exp();
        let (centre, reach) = (mean + shift, NEGLIGIBLE * std_dev);
        // The distribution function is a step, plus the nearer tail. Taking the two apart keeps far cells from
        // cancelling.
        let step = edges.partition_point(|&edge| edge < centre);
        if let Some(cell) = step.checked_sub(1).filter(|_| step < edges.len()).and_then(|cell| cells.get_mut(cell)) {
            *cell += total;
        }
        let near =
            edges.partition_point(|&edge| edge <= centre - reach)..edges.partition_point(|&edge| edge < centre + reach);
        for first in near.clone().step_by(WIDTH) {
            let distances =
                std::array::from_fn(|lane| -(edges[(first + lane).min(near.end - 1)] - centre).abs() / std_dev);
            let tails = dispatch!(level(), simd => vector::normal(f64x8::load_array(simd, distances)).0.to_array());
            for (edge, tail) in (first..near.end).zip(tails) {
                let signed = if edge < step { total * tail } else { -total * tail };
                if let Some(below) = edge.checked_sub(1) {
                    cells[below] += signed;
                }
                if let Some(above) = cells.get_mut(edge) {
                    *above -= signed;
                }
            }
        }
    }

    fn lognormal_sources(&self) -> Option<Vec<LognormalJumpParams>> {
        Some(vec![self.0])
    }

    fn smooth_scale(&self) -> f64 {
        self.0.std_dev
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use stopline_math::normal;

    use super::*;

    #[test]
    fn cell_moments_match_the_midpoint_rule() {
        let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 3.0, mean: -0.1, std_dev: 0.2 }).unwrap();
        let (edges, mut cells) = ([-0.5, -0.2, 0.1, 1.0], [0.0; 3]);
        jumps.add_moments(0.5, &edges, &mut cells);
        for (cell, ends) in cells.iter().zip(edges.windows(2)) {
            let h = (ends[1] - ends[0]) / 1e5;
            let points = (0..100_000).map(|k| ends[0] + (f64::from(k) + 0.5) * h);
            let sum: f64 = points.map(|y| (0.5 * y).exp() * 3.0 * normal::pdf((y + 0.1) / 0.2) / 0.2 * h).sum();
            assert_relative_eq!(*cell, sum, max_relative = 1e-9);
        }
    }

    #[test]
    fn a_jump_of_fixed_size_falls_in_one_cell() {
        let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 3.0, mean: 0.1, std_dev: 0.0 }).unwrap();
        let mut cells = [0.0; 3];
        jumps.add_moments(0.0, &[f64::NEG_INFINITY, 0.0, 0.1, f64::INFINITY], &mut cells);
        assert_eq!(cells, [0.0, 3.0, 0.0]);
    }
}
