//! The ripple that many jumps of nearly one size leave in a price.
//!
//! With little diffusion, the payoff's kink comes back at each multiple of the jump. Coarse grids smooth that away and
//! so agree with each other. The characteristic function shows it, as a recovery of its modulus.

use std::f64::consts::{PI, TAU};

use stopline_models::{Characteristic, Complex64};

use crate::equation::Equation;

pub(crate) struct Ripple {
    /// Its lowest frequency in the log spot, and its height as a share of the strike.
    frequency: f64,
    height: f64,
    expected_jumps: f64,
    /// The deviation of the log return.
    pub(crate) deviation: f64,
}

impl Ripple {
    pub(crate) fn of(equation: &Equation) -> Option<Self> {
        let (jumps, expiry) = (equation.jumps()?, equation.expiry);
        let deviation = (equation.diffusion_variance() + equation.jump_variance()).sqrt();
        let step = 0.7 / deviation;
        let can_recover = |z: &Complex64| jumps.complex_moment(*z).is_some_and(|moment| moment.norm() * expiry > 0.5);
        let (mut trough, mut frequency, mut height) = (f64::INFINITY, None, 0.0);
        for z in (1..500).map(|index| Complex64::new(0.5, f64::from(index) * step)).take_while(can_recover) {
            let log_modulus = Characteristic::cumulant(&**equation, z, expiry).re;
            trough = trough.min(log_modulus);
            frequency = frequency.or((log_modulus > trough + 2.0).then_some(z.im));
            if frequency.is_some() {
                height += step / PI * (log_modulus - equation.rate * expiry).exp() / z.norm_sqr();
            }
        }
        // The recovery is seen to start well before its peak, but never before half of the way.
        Some(Self { frequency: 1.5 * frequency?, height, expected_jumps: equation.intensity() * expiry, deviation })
    }

    /// What a grid with this typical `gap` and these `steps` may lose unseen: all of it, until it keeps the phase.
    pub(crate) fn unseen_error(&self, gap: f64, steps: usize) -> f64 {
        let turns = [self.frequency * gap, TAU * self.expected_jumps / steps as f64];
        let phase_error = self.expected_jumps * (turns[0].powi(2) + turns[1].powi(2));
        if phase_error > 2.0 { 2.0 * self.height } else { 0.0 }
    }
}
