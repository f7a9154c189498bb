//! The adaptive integral along one vertical line.
//!
//! A *spine* of panels, each ending three times as far out as the last, covers the frequencies from zero. Each round
//! either halves the panel with the largest error or, if the bound on the tail is larger still, extends the spine.

use std::{cmp::Ordering, collections::BinaryHeap, f64::consts::PI};

use num_complex::Complex64;
use stopline_core::risk::Uncertain;
use stopline_models::Characteristic;
use stopline_quadrature::OscillatoryPanel;

use super::damping::Damping;
use crate::{
    european::{Claim, Kind},
    law::Law,
};

/// The work budget of one price, in evaluations of the characteristic function.
const MAX_EVALUATIONS: usize = 400_000;

/// A price must also meet a relative tolerance of this many times the absolute one, so that a tiny price keeps some
/// digits.
const RELATIVE_SLACK: f64 = 100.0;

/// The panels fitted so far on one line. They do not depend on the strike.
pub(super) struct Line<'a, M: ?Sized> {
    law: Law<'a, M>,
    kind: Kind,
    damping: Damping,
    panels: Vec<Panel>,
    /// The panels that tile the line before any is halved.
    spine: Vec<SpinePanel>,
}

struct SpinePanel {
    /// Its index in [`Line::panels`].
    panel: usize,
    /// A bound on the integrand's modulus at its far end.
    bound: f64,
}

struct Panel {
    from: f64,
    to: f64,
    fit: OscillatoryPanel,
    /// A bound on any peaks of the integrand that fall between the samples.
    missed_peaks: f64,
    /// The indices of its two halves, once they have been fitted.
    halves: Option<[usize; 2]>,
}

/// One panel's share of an integral, ordered by its error.
struct Piece {
    panel: usize,
    value: f64,
    error: f64,
}

impl<'a, M: Characteristic + ?Sized> Line<'a, M> {
    pub(super) fn new(law: Law<'a, M>, kind: Kind, damping: Damping) -> Self {
        Self { law, kind, damping, panels: Vec::new(), spine: Vec::new() }
    }

    /// The integral for `claim`, and the evaluations that it needs. Those of cached panels count too, so that the
    /// result does not depend on earlier claims.
    pub(super) fn integrate(&mut self, claim: Claim) -> (Uncertain, usize) {
        let Damping { power, log_moment, .. } = self.damping;
        let scale = (log_moment - power * claim.log_strike).exp() / PI;
        if scale == 0.0 {
            return (Uncertain::ZERO, 0);
        }
        let mut pieces: BinaryHeap<Piece> = BinaryHeap::new();
        let (mut value, mut error, mut tail) = (0.0_f64, 0.0, f64::INFINITY);
        let (mut spine_length, mut evaluations, mut futile_halvings) = (0, 0, 0);
        while evaluations < MAX_EVALUATIONS && futile_halvings < 30 + pieces.len() / 2 {
            let relative = (RELATIVE_SLACK * claim.tolerance).max(1e-13);
            if error + tail <= (claim.tolerance / scale).min(relative * value.abs()) || error.is_nan() {
                break;
            }
            let (added, replaced) = match pieces.pop() {
                Some(worst) if worst.error > tail => (self.halves(worst.panel).map(Some), Some(worst)),
                other => {
                    pieces.extend(other);
                    let panel = self.spine(spine_length);
                    (spine_length, tail) = (spine_length + 1, self.tail(spine_length, claim.log_strike));
                    ([Some(panel), None], None)
                }
            };
            let before = error;
            for panel in added.into_iter().flatten() {
                let estimate = self.panels[panel].fit.integrate(-claim.log_strike);
                let piece =
                    Piece { panel, value: estimate.value.re, error: estimate.error + self.panels[panel].missed_peaks };
                (value, error) = (value + piece.value, error + piece.error);
                pieces.push(piece);
                evaluations += estimate.evaluations;
            }
            if let Some(old) = replaced {
                // Halving gains nothing once only rounding is left.
                futile_halvings += usize::from(old.error < 1e-13 * value.abs() && error - before > 0.5 * old.error);
                (value, error) = (value - old.value, error - old.error);
            }
        }
        let (value, error) = pieces.iter().fold((0.0, tail), |sum, piece| (sum.0 + piece.value, sum.1 + piece.error));
        let rounding = f64::EPSILON * (log_moment.abs() + (power * claim.log_strike).abs() + power.abs()) * value.abs();
        (Uncertain::new(scale * value, scale * (error + rounding)), evaluations)
    }

    /// A bound on the integral past the end U of a panel of the spine. A call's or put's integrand falls at least as
    /// 1/u², so for those it is U times the bound on the integrand at U.
    fn tail(&self, index: usize, log_strike: f64) -> f64 {
        let (panel, bound) = (&self.panels[self.spine[index].panel], self.spine[index].bound);
        let Panel { from, to, .. } = *panel;
        if self.kind == Kind::Vanilla || bound == 0.0 {
            return bound * to;
        }
        // A digital or a density need not fall that fast. Take the better of two bounds: from the power of decay seen
        // over the last panel, and from the cancellation of an oscillating integrand.
        let power = index.checked_sub(1).map_or(0.0, |last| (self.spine[last].bound / bound).ln() / (to / from).ln());
        let by_decay = if power > 1.0 { to / (power.min(2.0) - 1.0) } else { f64::INFINITY };
        bound * by_decay.min(4.0 / (panel.fit.carrier() - log_strike).abs())
    }

    /// The index in `panels` of a panel of the spine, which is fitted if it is the next one.
    fn spine(&mut self, index: usize) -> usize {
        if index == self.spine.len() {
            let first_end = (2.0 * self.damping.clearance).min(3.0 / self.law.deviation);
            let from = self.spine.last().map_or(0.0, |last| self.panels[last.panel].to);
            let to = first_end.max(3.0 * from);
            let z = Complex64::new(self.damping.power, to);
            let bound = (self.law.envelope(z) - self.damping.log_moment).exp()
                * self.kind.transform(Complex64::new(0.0, to)).norm_sqr().sqrt();
            let panel = self.fit(from, to);
            self.spine.push(SpinePanel { panel, bound });
        }
        self.spine[index].panel
    }

    fn halves(&mut self, panel: usize) -> [usize; 2] {
        let Panel { from, to, .. } = self.panels[panel];
        let middle = 0.5 * (from + to);
        let halves = self.panels[panel].halves.unwrap_or_else(|| [self.fit(from, middle), self.fit(middle, to)]);
        *self.panels[panel].halves.insert(halves)
    }

    /// Fits a new panel and returns its index.
    fn fit(&mut self, from: f64, to: f64) -> usize {
        let points = OscillatoryPanel::nodes(from, to).map(|u| Complex64::new(self.damping.power, u));
        let mut exponents = points.map(|_| Complex64::from(-self.damping.log_moment));
        self.law.add_cumulants(&points, &mut exponents);
        let fit = OscillatoryPanel::from_samples(
            from,
            to,
            std::array::from_fn(|j| (exponents[j], self.kind.transform(points[j]))),
        );
        let highest = exponents.iter().map(|exponent| exponent.re).fold(f64::NEG_INFINITY, f64::max);
        let lowest_point = points.into_iter().min_by(|a, b| a.im.total_cmp(&b.im)).unwrap_or_default();
        let missed_peaks = self.missed_peaks(lowest_point, highest, to - from);
        self.panels.push(Panel { from, to, fit, missed_peaks, halves: None });
        self.panels.len() - 1
    }

    /// Jumps of nearly one size make the characteristic function rise again in peaks as narrow as the one at zero, and
    /// a wide panel can step over them. The sign of that is a `highest` sampled log modulus well below the envelope at
    /// the panel's `start`. The whole panel is then bounded by the envelope.
    fn missed_peaks(&self, start: Complex64, highest: f64, width: f64) -> f64 {
        if width * self.law.deviation < 8.0 {
            return 0.0;
        }
        let envelope = self.law.envelope(start) - self.damping.log_moment;
        if envelope > highest + 1.0 { width * envelope.exp() * self.kind.transform(start).norm() } else { 0.0 }
    }
}

impl Ord for Piece {
    fn cmp(&self, other: &Self) -> Ordering {
        self.error.total_cmp(&other.error)
    }
}

impl PartialOrd for Piece {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Piece {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Piece {}
