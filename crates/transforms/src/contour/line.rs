//! The adaptive integral along one vertical line.

use std::{cmp::Ordering, collections::BinaryHeap, f64::consts::PI};

use num_complex::Complex64;
use stopline_models::Characteristic;
use stopline_quadrature::OscillatoryPanel;

use super::damping::Damping;
use crate::{
    european::{Claim, Kind},
    law::Law,
};

/// The work budget of one price, in evaluations of the characteristic function.
const MAX_EVALUATIONS: usize = 400_000;

/// A small price is held to this many times the tolerance as a share of itself.
const RELATIVE_SLACK: f64 = 100.0;

/// The panels fitted so far on one line. They do not depend on the strike.
pub(super) struct Line<'a, M: ?Sized> {
    law: Law<'a, M>,
    kind: Kind,
    damping: Damping,
    panels: Vec<Panel>,
    /// The panels that tile the line before any is halved, each with a bound on the integrand at its end.
    spine: Vec<(usize, f64)>,
}

struct Panel {
    ends: (f64, f64),
    fit: OscillatoryPanel,
    /// A bound on what lies between the samples unseen.
    hidden: f64,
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

    /// The value, its error and the evaluations that it needs.
    pub(super) fn integrate(&mut self, claim: Claim) -> (f64, f64, usize) {
        let Damping { power, log_moment, .. } = self.damping;
        let scale = (log_moment - power * claim.log_strike).exp() / PI;
        if scale == 0.0 {
            return (0.0, 0.0, 0);
        }
        let mut pieces: BinaryHeap<Piece> = BinaryHeap::new();
        let (mut value, mut error, mut tail) = (0.0_f64, 0.0, f64::INFINITY);
        let (mut reach, mut evaluations, mut futile) = (0, 0, 0);
        while evaluations < MAX_EVALUATIONS && futile < 30 + pieces.len() / 2 {
            let relative = (RELATIVE_SLACK * claim.tolerance).max(1e-13);
            if error + tail <= (claim.tolerance / scale).min(relative * value.abs()) || error.is_nan() {
                break;
            }
            let (added, replaced) = match pieces.pop() {
                Some(worst) if worst.error > tail => (self.halves(worst.panel).map(Some), Some(worst)),
                other => {
                    pieces.extend(other);
                    let panel = self.spine(reach);
                    (reach, tail) = (reach + 1, self.tail(reach, claim.log_strike));
                    ([Some(panel), None], None)
                }
            };
            let before = error;
            for panel in added.into_iter().flatten() {
                let estimate = self.panels[panel].fit.integrate(-claim.log_strike);
                let piece =
                    Piece { panel, value: estimate.value.re, error: estimate.error + self.panels[panel].hidden };
                (value, error) = (value + piece.value, error + piece.error);
                pieces.push(piece);
                evaluations += estimate.evaluations;
            }
            if let Some(old) = replaced {
                // Halving gains nothing once only rounding is left.
                futile += usize::from(old.error < 1e-13 * value.abs() && error - before > 0.5 * old.error);
                (value, error) = (value - old.value, error - old.error);
            }
        }
        let (value, error) = pieces.iter().fold((0.0, tail), |sum, piece| (sum.0 + piece.value, sum.1 + piece.error));
        let rounding = f64::EPSILON * (log_moment.abs() + (power * claim.log_strike).abs() + power.abs()) * value.abs();
        (scale * value, scale * (error + rounding), evaluations)
    }

    /// A bound on the integral past the end of a panel of the spine.
    fn tail(&self, index: usize, log_strike: f64) -> f64 {
        let (panel, bound) = (&self.panels[self.spine[index].0], self.spine[index].1);
        let (from, to) = panel.ends;
        if self.kind == Kind::Vanilla || bound == 0.0 {
            return bound * to;
        }
        // The other integrands need not fall as 1/u², so the bound rests on the fall seen so far, or on oscillation.
        let power = index.checked_sub(1).map_or(0.0, |last| (self.spine[last].1 / bound).ln() / (to / from).ln());
        let by_decay = if power > 1.0 { to / (power.min(2.0) - 1.0) } else { f64::INFINITY };
        bound * by_decay.min(4.0 / (panel.fit.carrier() - log_strike).abs())
    }

    fn spine(&mut self, index: usize) -> usize {
        if index == self.spine.len() {
            let first_end = (2.0 * self.damping.clearance).min(3.0 / self.law.deviation);
            let from = self.spine.last().map_or(0.0, |&(panel, _)| self.panels[panel].ends.1);
            let to = first_end.max(3.0 * from);
            let z = Complex64::new(self.damping.power, to);
            let bound = (self.law.envelope(z) - self.damping.log_moment).exp()
                * self.kind.transform(Complex64::new(0.0, to)).norm_sqr().sqrt();
            let panel = self.fit(from, to);
            self.spine.push((panel, bound));
        }
        self.spine[index].0
    }

    fn halves(&mut self, panel: usize) -> [usize; 2] {
        let (from, to) = self.panels[panel].ends;
        let middle = 0.5 * (from + to);
        let halves = self.panels[panel].halves.unwrap_or_else(|| [self.fit(from, middle), self.fit(middle, to)]);
        *self.panels[panel].halves.insert(halves)
    }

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
        let hidden = self.hidden(lowest_point, highest, to - from);
        self.panels.push(Panel { ends: (from, to), fit, hidden, halves: None });
        self.panels.len() - 1
    }

    /// Jumps of nearly one size make the modulus recover in peaks as narrow as the first. A wide panel whose `highest`
    /// exponent is well under the envelope at its `start` may have stepped over some.
    fn hidden(&self, start: Complex64, highest: f64, width: f64) -> f64 {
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
