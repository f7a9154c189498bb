//! The law of the log return at one date.

use num_complex::Complex64;
use stopline_models::{Characteristic, Strip};

/// The law of X = ln(S / F) at one date.
pub(crate) struct Law<'a, M: ?Sized> {
    model: &'a M,
    time: f64,
    pub(crate) strip: Strip,
    /// The deviation of the normal law with the same E\[√S\], which is finite under every model.
    pub(crate) deviation: f64,
}

impl<M: ?Sized> Clone for Law<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: ?Sized> Copy for Law<'_, M> {}

/// Where a tail starts: the chance of passing `edge` by a further d is at most the given one times exp(-`power` d).
#[derive(Clone, Copy)]
pub(crate) struct Tail {
    pub(crate) edge: f64,
    pub(crate) power: f64,
}

impl<'a, M: Characteristic + ?Sized> Law<'a, M> {
    pub(crate) fn new(model: &'a M, time: f64) -> Self {
        let variance = -8.0 * model.cumulant(0.5.into(), time).re;
        // A NaN from a broken model must not pass for a certain outcome.
        Self { model, time, strip: model.strip(time), deviation: if variance <= 0.0 { 0.0 } else { variance.sqrt() } }
    }

    pub(crate) fn cumulant(&self, z: Complex64) -> Complex64 {
        self.model.cumulant(z, self.time)
    }

    /// Adds the cumulant at each of `points` to the matching one of `sums`.
    pub(crate) fn add_cumulants(&self, points: &[Complex64], sums: &mut [Complex64]) {
        self.model.add_cumulants(points, self.time, sums);
    }

    /// ln E[exp(`power` X)], for a power inside the strip.
    pub(crate) fn log_moment(&self, power: f64) -> f64 {
        self.cumulant(power.into()).re
    }

    pub(crate) fn envelope(&self, z: Complex64) -> f64 {
        self.model.envelope(z, self.time)
    }

    /// The lower and upper tails that hold at most `chance` each, by Chernoff's bound. The upper power is at least 1,
    /// so the bound also holds for the value of a call struck there, as a share of its strike.
    pub(crate) fn tails(&self, chance: f64) -> [Tail; 2] {
        let rarity = -chance.ln();
        let normal_best = (2.0 * rarity).sqrt() / self.deviation;
        [(-1.0, 0.0, -self.strip.lower()), (1.0, 1.0, self.strip.upper() - 1.0)].map(|(direction, least, room)| {
            let tail = |excess: f64| {
                let power = least + 1.0 / (1.0 / excess + 1.0 / room);
                let edge = (self.log_moment(direction * power) + rarity) / power;
                Tail { edge: if edge.is_nan() { f64::INFINITY } else { edge }, power }
            };
            // The edge has one minimum. Walk down to it from a power that is too high.
            let mut excess = (2.0 * normal_best).min(20.0 * room);
            let mut best = tail(excess);
            for _ in 0..100 {
                excess /= 1.7;
                let next = tail(excess);
                if next.edge > 0.999 * best.edge && best.edge.is_finite() {
                    break;
                }
                best = next;
            }
            Tail { edge: direction * best.edge, ..best }
        })
    }
}
