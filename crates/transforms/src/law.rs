//! The law of the log return at one date.

use num_complex::Complex64;
use stopline_models::{Characteristic, Strip, Tail};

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

impl<'a, M: Characteristic + ?Sized> Law<'a, M> {
    pub(crate) fn new(model: &'a M, time: f64) -> Self {
        // A normal X with E[exp(X)] = 1 has ln E[exp(X / 2)] = -variance / 8.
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

    /// A bound on the real part of the cumulant at `z` and at every higher frequency.
    pub(crate) fn envelope(&self, z: Complex64) -> f64 {
        self.model.envelope(z, self.time)
    }

    /// The lower and upper tails that each hold a probability of at most `chance`, by Chernoff's bound.
    pub(crate) fn tails(&self, chance: f64) -> [Tail; 2] {
        self.strip.tails(|power| self.log_moment(power), self.deviation, chance)
    }
}
