//! Where the line of integration crosses the real axis.
//!
//! Any real part a inside the model's strip gives a valid price, apart from the poles at 0 and 1. But the integrand
//! peaks at exp(C(a) - a k) / |a (a - 1)|, and whatever that exceeds the price by is lost to cancellation. So the line
//! is chosen to make the peak low.

use stopline_models::Characteristic;

use crate::law::Law;

/// A line of integration, at the real part a = `power`.
#[derive(Clone, Copy)]
pub(super) struct Damping {
    pub(super) power: f64,
    /// ln E[exp(power X)].
    pub(super) log_moment: f64,
    /// The distance to the nearest pole or edge of the strip.
    pub(super) clearance: f64,
    /// The log of the integrand's peak at a log strike of zero, plus a penalty for a small clearance.
    cost: f64,
}

/// The candidate lines. They come from a fixed ladder, so that neighbouring strikes pick the same one and share its
/// panels.
pub(super) struct Dampings<'a, M: ?Sized> {
    law: Law<'a, M>,
    /// The line a = 1/2, which every model allows.
    between_poles: Damping,
    /// The candidates tried so far, each after its side (true for a > 1, false for a < 0) and its rung.
    known: Vec<(bool, f64, Damping)>,
}

impl<'a, M: Characteristic + ?Sized> Dampings<'a, M> {
    pub(super) fn new(law: Law<'a, M>) -> Self {
        let log_moment = -0.125 * law.deviation * law.deviation;
        let between_poles = Damping { power: 0.5, log_moment, clearance: 0.5, cost: log_moment + 4f64.ln() };
        Self { law, between_poles, known: Vec::new() }
    }

    /// The candidate whose integrand has about the lowest peak, and so the least cancellation.
    pub(super) fn best(&mut self, log_strike: f64) -> Damping {
        const HIGHEST_RUNG: f64 = 45.0;
        // With a log peak below this the price underflows, so a better line would gain nothing.
        const NEGLIGIBLE: f64 = -800.0;
        let cost = |damping: Damping| damping.cost - damping.power * log_strike;
        let (above, deviation) = (log_strike > 0.0, self.law.deviation);
        // How far the strip reaches beyond the pole, on the side where the option is out of the money.
        let room = if above { self.law.strip.upper() - 1.0 } else { -self.law.strip.lower() };
        if room < 1e-3 {
            return self.between_poles;
        }
        // Start from the saddle point of a normal law. The cost is convex, so walk downhill in ever shorter strides.
        let guess = (1.4 + log_strike.abs() / deviation) / deviation;
        let mut rung = guess.min(4.0 * room).log2().round().clamp(-10.0, HIGHEST_RUNG);
        let (mut best, mut stride) = (self.candidate(above, room, rung), 1.0);
        for _ in 0..200 {
            let [down, up] = [rung - stride, rung + stride].map(|rung| (rung, self.candidate(above, room, rung)));
            let up_is_better = cost(up.1) < cost(down.1) && up.0 <= HIGHEST_RUNG;
            let (better, worse) = if up_is_better { (up, down) } else { (down, up) };
            if cost(best) < NEGLIGIBLE {
                break;
            } else if cost(better.1) < cost(best) || cost(best) == f64::INFINITY {
                (rung, best) = better;
            } else if cost(worse.1) > cost(best) + 4.0 && stride > 1e-3 {
                stride *= 0.5;
            } else {
                break;
            }
        }
        if cost(best) < cost(self.between_poles) { best } else { self.between_poles }
    }

    /// The line at a distance of 1 / (2^-`rung` + 1 / `room`) from the pole. That doubles with each rung at first, and
    /// then levels off short of the edge of the strip.
    fn candidate(&mut self, above: bool, room: f64, rung: f64) -> Damping {
        if let Some(known) = self.known.iter().find(|known| (known.0, known.1) == (above, rung)) {
            return known.2;
        }
        let distance = 1.0 / ((-rung).exp2() + 1.0 / room);
        let power = if above { 1.0 + distance } else { -distance };
        let (log_moment, clearance) = (self.law.log_moment(power), distance.min(room - distance));
        let cost = log_moment - (clearance * (1.0 + distance)).ln();
        let damping = Damping { power, log_moment, clearance, cost: if cost.is_nan() { f64::INFINITY } else { cost } };
        self.known.push((above, rung, damping));
        damping
    }
}
