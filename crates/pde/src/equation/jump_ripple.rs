//! The ripple that many jumps of nearly one size leave in a price, as a function of the log spot.
//!
//! With little diffusion, the payoff's kink comes back at each multiple of the jump. Coarse grids smooth that away and
//! so agree with each other, and an estimate that compares them would be too small. The characteristic function φ shows
//! the ripple: its modulus falls with the frequency, and then recovers. In Lewis's integral for the price, a band of
//! frequencies of width Δω around ω adds a wave whose height is
//!
//! ```text
//! exp(-rT) |φ(1/2 + iω)| Δω / (π (1/4 + ω²)).
//! ```

use std::f64::consts::{PI, TAU};

use stopline_models::{Characteristic, Complex64};

use super::put::Equation;

pub(crate) struct JumpRipple {
    /// From the lowest frequency up.
    waves: Vec<Wave>,
    expected_jumps: f64,
    /// The deviation of the log return.
    pub(crate) deviation: f64,
}

struct Wave {
    /// In radians per unit of log spot.
    frequency: f64,
    /// As a share of the strike.
    height: f64,
}

impl JumpRipple {
    /// The ripple of `equation`, if the modulus recovers anywhere to e² times its lowest value so far.
    pub(crate) fn of(equation: &Equation) -> Option<Self> {
        let (jumps, expiry) = (equation.jumps()?, equation.expiry);
        let deviation = equation.deviation();
        let step = 0.7 / deviation;
        let can_recover = |z: &Complex64| jumps.complex_moment(*z).is_some_and(|moment| moment.norm() * expiry > 0.5);
        let (mut trough, mut waves) = (f64::INFINITY, Vec::new());
        for z in (1..500).map(|index| Complex64::new(0.5, f64::from(index) * step)).take_while(can_recover) {
            let log_modulus = Characteristic::cumulant(&**equation, z, expiry).re;
            trough = trough.min(log_modulus);
            if log_modulus > trough + 2.0 {
                let height = step / PI * (log_modulus - equation.rate * expiry).exp() / z.norm_sqr();
                waves.push(Wave { frequency: z.im, height });
            }
        }
        (!waves.is_empty()).then(|| Self { waves, expected_jumps: equation.intensity() * expiry, deviation })
    }

    /// The error that comparing grids may miss, on a grid with this typical `gap` between nodes and these time `steps`.
    /// It is twice the height of every wave whose phase the grid gets wrong by more than two radians.
    pub(crate) fn unseen_error(&self, gap: f64, steps: usize) -> f64 {
        // The frequency of the first peak is estimated from where the recovery starts, which is well below the peak but
        // never below half of it.
        let (lowest, jumps) = (1.5 * self.waves[0].frequency, self.expected_jumps);
        let phase_error = jumps * ((lowest * gap).powi(2) + (TAU * jumps / steps as f64).powi(2));
        let is_lost = |wave: &&Wave| phase_error * (wave.frequency / lowest).max(1.0).powi(2) > 2.0;
        2.0 * self.waves.iter().filter(is_lost).map(|wave| wave.height).sum::<f64>()
    }
}
