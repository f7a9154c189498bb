//! The jumps of Kou (2002).

use num_complex::Complex64;
use stopline_core::{Range, Result};

use super::{INTENSITY, Law, RATE_DOWN, RATE_UP};
use crate::{
    JumpMeasure, Strip,
    parameter::{Record, record},
};

/// The parameters of [`DoubleExponentialJumps`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DoubleExponentialJumpParams {
    /// The expected number of jumps a year, in [0, 10000].
    pub intensity: f64,
    /// The chance that a jump is upward, in [0, 1].
    pub p_up: f64,
    /// One over the mean size of an upward jump in the log price, in (1, 1e6].
    pub eta_up: f64,
    /// One over the mean size of a downward jump, in (0, 1e6].
    pub eta_down: f64,
}

record!(DoubleExponentialJumpParams {
    intensity: (INTENSITY, 0.5).sought_in(1e-3, 50.0),
    p_up: (Range::closed(0.0, 1.0), 0.4).sought_in(0.0, 1.0),
    eta_up: (RATE_UP, 20.0).sought_in(1.5, 300.0),
    eta_down: (RATE_DOWN, 10.0).sought_in(0.5, 300.0),
});

/// Poisson jumps whose size in the log price is exponential on either side (Kou 2002).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DoubleExponentialJumps(pub(super) DoubleExponentialJumpParams);

impl DoubleExponentialJumps {
    /// Checks the parameters.
    pub fn new(params: DoubleExponentialJumpParams) -> Result<Self> {
        params.checked().map(Self)
    }

    /// The direction, intensity and rate of each side that ever jumps.
    fn sides(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        let DoubleExponentialJumpParams { intensity, p_up, eta_up, eta_down } = self.0;
        [(1.0, intensity * p_up, eta_up), (-1.0, intensity * (1.0 - p_up), eta_down)]
            .into_iter()
            .filter(|side| side.1 > 0.0)
    }
}

impl Law for DoubleExponentialJumps {
    fn exponent(&self, z: Complex64) -> Complex64 {
        self.sides().map(|(direction, intensity, rate)| intensity * z / (direction * rate - z)).sum()
    }

    fn strip(&self) -> Strip {
        let limit = |(direction, _, rate): (f64, f64, f64)| {
            if direction > 0.0 { Strip::new(f64::NEG_INFINITY, rate) } else { Strip::new(-rate, f64::INFINITY) }
        };
        self.sides().map(limit).fold(Strip::ALL, Strip::intersect)
    }

    fn measure(&self) -> Option<&dyn JumpMeasure> {
        Some(self)
    }
}

impl JumpMeasure for DoubleExponentialJumps {
    fn add_moments(&self, power: f64, edges: &[f64], cells: &mut [f64]) {
        for (direction, intensity, rate) in self.sides() {
            let decay = rate - direction * power;
            for (cell, ends) in cells.iter_mut().zip(edges.windows(2)) {
                let [a, b] = [ends[0], ends[1]].map(|edge| (direction * edge).max(0.0));
                let (near, length) = (a.min(b), (b - a).abs());
                if length > 0.0 {
                    let span = if decay == 0.0 { length } else { -(-decay * length).exp_m1() / decay };
                    *cell += intensity * rate * (-decay * near).exp() * span;
                }
            }
        }
    }
}
