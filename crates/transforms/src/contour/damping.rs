//! Where the line of integration crosses the real axis.

use stopline_models::Characteristic;

use crate::law::Law;

/// The real part of a line of integration.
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

/// The candidates, on a fixed ladder so that neighbouring strikes pick the same one.
pub(super) struct Dampings<'a, M: ?Sized> {
    law: Law<'a, M>,
    between_poles: Damping,
    /// Candidates by side (true above the poles) and rung.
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
        // Below this the price underflows whatever the line.
        const NEGLIGIBLE: f64 = -800.0;
        let cost = |damping: Damping| damping.cost - damping.power * log_strike;
        let (above, deviation) = (log_strike > 0.0, self.law.deviation);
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

    /// The distance from the pole doubles with each rung, until it nears the edge of the strip at `room`.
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
