//! The range of the log spot on which the value is expanded in cosines.

use std::f64::consts::PI;

use stopline_models::Characteristic;

use super::{payout::after, put::UnitPut};
use crate::law::Law;

/// The range of the log spot x. The series runs over the angle θ = π (x - `start`) / `length`.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) start: f64,
    pub(super) length: f64,
    /// The probability left in each tail outside the range. It counts towards the error of the price.
    pub(super) tail_probability: f64,
    /// The deviation of the log return to expiry.
    pub(super) deviation: f64,
    /// A small step in the log spot. Levels are compared this far to either side of the spot too, so that they cannot
    /// agree by chance at one point.
    pub(super) nudge: f64,
}

impl Window {
    /// A range that paths from `log_spot` leave with a probability well below `tolerance`, or `None` if the log return
    /// is not random.
    ///
    /// The probability is rounded down to a power of 16 and the centre to a coarse lattice. So nearby spots and
    /// tolerances get the very same range, and can share a recursion.
    pub(super) fn around(put: &UnitPut<impl Characteristic + ?Sized>, log_spot: f64, tolerance: f64) -> Option<Self> {
        let law = Law::new(put, put.expiry);
        if law.deviation == 0.0 {
            return None;
        }
        let tail_probability = (4.0 * (0.25 * (tolerance / 40.0).clamp(1e-15, 1e-5).log2()).floor()).exp2();
        let [lower, upper] = law.tails(tail_probability).map(|tail| tail.edge);
        let (drift, margin) = (put.carry * put.expiry, (upper - lower) / 12.0);
        let centre = 2.0 * margin * (0.5 * log_spot / margin).round();
        let (start, length) = (centre + lower + drift.min(0.0) - margin, upper - lower + drift.abs() + 2.0 * margin);
        let (start, length) = if put.payouts.is_empty() {
            (start, length)
        } else {
            // Cash dividends can take the spot to zero, where its log has no bound. So few paths end below this log
            // spot that the value there may be taken as linear in the spot.
            let lowest = (3.0 * (tail_probability * centre.exp().min(1.0)).sqrt()).ln();
            // For a call they can take the put's spot to infinity, but above this log spot the put is worthless.
            let highest = margin - lower + drift.abs();
            let [low, high] = [start, start + length].map(|end| after(&put.payouts, end.exp()).spot.ln());
            let (start, end) = (start.min(low.max(lowest)), (start + length).max(high.min(highest)));
            (start, end - start)
        };
        Some(Self { start, length, tail_probability, deviation: law.deviation, nudge: 0.04 * law.deviation.min(1.0) })
    }

    /// The range, in a form that can be hashed.
    pub(super) fn bits(&self) -> [u64; 2] {
        [self.start.to_bits(), self.length.to_bits()]
    }

    /// The spacing of the frequencies.
    pub(super) fn step(&self) -> f64 {
        PI / self.length
    }
}
