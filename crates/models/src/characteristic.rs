//! The capability that transforms ask for.

use num_complex::Complex64;

use crate::Variance;

/// A model whose log return has a known characteristic function.
///
/// The log return is X = ln(S / F), where S is the asset at some time and F is its forward price for that time, so
/// E\[exp(X)\] = 1.
pub trait Characteristic {
    /// The cumulant function ln E\[exp(z X)\] over `time` years, for `z` with its real part inside the
    /// [`strip`](Self::strip). The characteristic function at u is the exponential of this at z = iu.
    ///
    /// Any branch of the logarithm gives the right price. A continuous one gives it sooner.
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64;

    /// The real powers p for which E\[exp(p X)\] is finite over `time` years.
    fn strip(&self, time: f64) -> Strip;

    /// Adds the cumulant at each of `points` to the matching one of `sums`. Override this to use vector lanes.
    fn add_cumulants(&self, points: &[Complex64], time: f64, sums: &mut [Complex64]) {
        sums.iter_mut().zip(points).for_each(|(sum, &z)| *sum += self.cumulant(z, time));
    }

    /// An upper bound on the real part of the cumulant at `z` and at every point above it, which tells a transform
    /// where to stop.
    ///
    /// The default suits a characteristic function whose modulus only falls. Override it if the modulus can recover,
    /// as it does when jumps cluster around one size.
    fn envelope(&self, z: Complex64, time: f64) -> f64 {
        self.cumulant(z, time).re
    }

    /// What the future depends on besides the spot, which early exercise and joint densities need to know.
    ///
    /// `Some(factors)` says that the log return is the sum of those factors' shares and a part with independent,
    /// stationary increments. For a Lévy model the list is empty. The default makes no such claim.
    fn state(&self) -> Option<&[Variance]> {
        None
    }

    /// The price of a bond that pays 1 at `time`, if the model has its own interest rates. The cumulant is then under
    /// the measure that has this bond as numéraire.
    fn discount(&self, _time: f64) -> Option<f64> {
        None
    }
}

/// An open interval of powers whose moments are finite. It always reaches from 0 to 1, and either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strip {
    lower: f64,
    upper: f64,
}

impl Strip {
    /// Every moment is finite.
    pub const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// The powers between `lower` and `upper`, widened if need be to reach from 0 to 1.
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower: lower.min(0.0), upper: upper.max(1.0) }
    }

    /// The lower end, at most 0.
    pub fn lower(self) -> f64 {
        self.lower
    }

    /// The upper end, at least 1.
    pub fn upper(self) -> f64 {
        self.upper
    }

    /// Whether `power` lies strictly inside.
    pub fn contains(self, power: f64) -> bool {
        self.lower < power && power < self.upper
    }

    /// The lower and upper tails that hold at most `chance` each, by Chernoff's bound, of a law with this strip, the
    /// real cumulant `log_moment` and about this `deviation`.
    ///
    /// The upper power is at least 1, so the bound also holds for a call struck there, as a share of its strike.
    pub fn tails(self, log_moment: impl Fn(f64) -> f64, deviation: f64, chance: f64) -> [Tail; 2] {
        // With K the cumulant, P(X > x) ≤ exp(K(p) - p x) at any power p > 0. Setting that to `chance` gives the edge
        // x = (K(p) - ln chance) / p, and the best power is the one whose edge is nearest.
        let neg_log_chance = -chance.ln();
        let normal_best = (2.0 * neg_log_chance).sqrt() / deviation;
        [(-1.0, 0.0, -self.lower), (1.0, 1.0, self.upper - 1.0)].map(|(direction, least, room)| {
            let tail = |excess: f64| {
                let power = least + 1.0 / (1.0 / excess + 1.0 / room);
                let edge = (log_moment(direction * power) + neg_log_chance) / power;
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

    /// The strip of a sum of two independent parts.
    #[must_use]
    pub fn intersect(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }
}

/// Where a tail of the log return starts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tail {
    /// The log return at which it starts.
    pub edge: f64,
    /// The chance of passing the edge by a further d is at most the tail's own times exp(-`power` d).
    pub power: f64,
}

/// The cumulant of a martingale diffusion, per unit of variance.
pub(crate) fn diffusion_exponent(z: Complex64) -> Complex64 {
    0.5 * z * (z - 1.0)
}
