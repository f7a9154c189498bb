//! The expected payoff under a killed density that is a sine series in the angle.
//!
//! In coordinates where the noise is isotropic and the apex is the origin, the wedge has an angle β and the drift is a
//! vector ν. From a source z at the angle θ, the density at z' with the angle θ' is
//!
//! ```text
//! exp(ν·(z' - z)) Σ Kₙ(|z'|) sin(nπθ/β) sin(nπθ'/β).
//! ```
//!
//! The caller supplies the radial *modes* Kₙ on each *ring* |z'| = r, by a fine and by a coarse quadrature. Both are
//! carried through the integral, so that their difference measures that quadrature's error in the price.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_core::MultiPayoff;
use stopline_quadrature::{Accuracy, adaptive};

use crate::setting::{Setting, Term, Value};

/// The most orders in a series.
pub(crate) const MOST_ORDERS: usize = 600;

/// The radial modes on one ring.
pub(crate) struct Modes {
    /// Kₙ by the fine rule and by the coarse, for n from 1.
    pub(crate) modes: Vec<[f64; 2]>,
    /// The absolute error in their sum that both rules share, such as rounding.
    pub(crate) noise: f64,
}

/// An expected payoff by the two rules.
#[derive(Clone, Copy, Default)]
pub(crate) struct ByTwoRules {
    /// Its error covers everything except the fine rule itself, which the gap to `coarse` measures.
    pub(crate) fine: Value,
    pub(crate) coarse: f64,
}

/// A setting in polar coordinates about the apex.
pub(crate) struct Polar<'a> {
    setting: &'a Setting<'a>,
    pub(crate) angle: f64,
    pub(crate) source: Complex64,
    pub(crate) drift: Complex64,
    /// The log returns above which nothing matters, and the radius that they reach.
    tops: [f64; 2],
    pub(crate) reach: f64,
    has_kinks: bool,
}

impl<'a> Polar<'a> {
    /// The setting has two barriers, and a correlation inside (-1, 1).
    pub(crate) fn new(setting: &'a Setting) -> Self {
        let (wedge, tops) = (&setting.wedge, [0, 1].map(|asset| setting.edge(asset, 1.0)));
        let corners = [tops, [tops[0], wedge.levels[1]], [wedge.levels[0], tops[1]]];
        let reach = corners.map(|corner| wedge.place(corner).norm()).into_iter().fold(0.0, f64::max);
        Self {
            setting,
            angle: wedge.angle(),
            source: wedge.place([0.0; 2]),
            drift: wedge.whitened(wedge.drifts),
            tops,
            reach,
            has_kinks: setting.terms().is_none(),
        }
    }

    pub(crate) fn order(&self, n: usize) -> f64 {
        n as f64 * PI / self.angle
    }

    /// α = |ν|² / 2. By Girsanov's theorem, the drift weights a driftless path by exp(ν·(z' - z) - αΛ).
    pub(crate) fn killing_rate(&self) -> f64 {
        0.5 * self.drift.norm_sqr()
    }

    /// ν·(z' - z) at z' = `place`: the rest of the log of that weight.
    pub(crate) fn log_weight(&self, place: Complex64) -> f64 {
        ((place - self.source) * self.drift.conj()).re
    }

    /// The most that the payoff's logarithm grows for a unit of distance.
    pub(crate) fn steepness(&self) -> f64 {
        let vols = self.setting.wedge.vols;
        self.setting
            .growth()
            .iter()
            .map(|powers| powers[0].abs() * vols[0] + powers[1].abs() * vols[1])
            .fold(0.0, f64::max)
    }

    /// Multiplies the nth mode by sin(nπθ/β), at the source's angle θ.
    pub(crate) fn weight_by_source(&self, modes: &mut [[f64; 2]]) {
        modes
            .iter_mut()
            .zip(sines(self.order(1) * self.source.arg()))
            .for_each(|(mode, sine)| *mode = mode.map(|mode| mode * sine));
    }

    /// The sine series at `angle`, by the fine rule and by the coarse, from `modes` already weighted by the source.
    pub(crate) fn sum(&self, modes: &[[f64; 2]], angle: f64) -> [f64; 2] {
        modes
            .iter()
            .zip(sines(self.order(1) * angle))
            .fold([0.0; 2], |sum, (mode, sine)| [sum[0] + mode[0] * sine, sum[1] + mode[1] * sine])
    }

    /// The expected payoff, where `modes` gives the modes on the ring of a given radius.
    pub(crate) fn integrate(&self, mut modes: impl FnMut(f64) -> Modes) -> ByTwoRules {
        let Setting { payoff, bases, wedge, allowed, .. } = *self.setting;
        let Some(mut terms) = self.setting.terms() else {
            // Quadrature understates its error at kinks that it has not been told of.
            const CAUTION: f64 = 4.0;
            let payoff = |x: [f64; 2]| payoff.at(&[bases[0] * x[0].exp(), bases[1] * x[1].exp()]);
            let ByTwoRules { fine, coarse } =
                self.integrate_above(wedge.levels, payoff, 0.25 * allowed / CAUTION, &mut modes);
            return ByTwoRules { fine: Value { error: CAUTION * fine.error, ..fine }, coarse };
        };
        let mut total = ByTwoRules::default();
        // Terms with the same floors are smooth on the same region, so they share one integral.
        while let Some(&Term { floors, .. }) = terms.first() {
            let alike: Vec<Term> = terms.extract_if(.., |term| term.floors == floors).collect();
            let payoff = |x: [f64; 2]| {
                alike.iter().map(|term| term.coefficient * (term.powers[0] * x[0] + term.powers[1] * x[1]).exp()).sum()
            };
            let ByTwoRules { fine, coarse } = self.integrate_above(floors, payoff, 0.1 * allowed, &mut modes);
            total = ByTwoRules { fine: total.fine.plus(1.0, fine), coarse: total.coarse + coarse };
        }
        total
    }

    /// The integral of `payoff` over the log returns above `floors`: along each ring, and then over the radius.
    fn integrate_above(
        &self,
        floors: [f64; 2],
        payoff: impl Fn([f64; 2]) -> f64,
        allowed: f64,
        modes: &mut impl FnMut(f64) -> Modes,
    ) -> ByTwoRules {
        let (wedge, (sin, cos)) = (&self.setting.wedge, self.angle.sin_cos());
        let heights = [0, 1].map(|asset| (floors[asset] - wedge.levels[asset]) / wedge.vols[asset]);
        // Near the point where two kinks meet, the payoff is nonzero on only a sliver of the ring, which the nodes
        // could all miss. So each ring is cut where it crosses a strike.
        let strike = match self.setting.payoff {
            MultiPayoff::Max(_, strike) | MultiPayoff::Min(_, strike) => *strike,
            _ => f64::NAN,
        };
        let kinks =
            [0, 1].map(|asset| ((strike / self.setting.bases[asset]).ln() - wedge.levels[asset]) / wedge.vols[asset]);
        let mut evaluations = 0;
        let mut ring = |radius: f64| {
            // The arc above both floors.
            let [first, second] = heights.map(|height| (height / radius).min(1.0).asin());
            let (from, to) = (second.max(self.angle - PI + first), (self.angle - first).min(PI - second));
            if from >= to {
                return [0.0; 3];
            }
            let Modes { mut modes, noise } = modes(radius);
            self.weight_by_source(&mut modes);
            evaluations += modes.len();
            let at = |angle: f64| {
                let place = Complex64::from_polar(radius, angle);
                let x = [
                    wedge.levels[0] + wedge.vols[0] * (sin * place.re - cos * place.im),
                    wedge.levels[1] + wedge.vols[1] * place.im,
                ];
                let is_in_reach = x[0] < self.tops[0] && x[1] < self.tops[1] && !modes.is_empty();
                let weight = if is_in_reach { radius * payoff(x) * self.log_weight(place).exp() } else { 0.0 };
                let [fine, coarse] = self.sum(&modes, angle);
                [weight * fine, weight * coarse, weight.abs() * noise]
            };
            let [first, second] = kinks.map(|height| (height / radius).asin());
            let breaks = [self.source.arg(), second, PI - second, self.angle - first, self.angle - PI + first];
            self.integrate_in_pieces(at, from, to, &breaks, 0.2 * allowed / self.reach)
        };
        // The integral along a ring grows as a square root from the radius at which its arc opens. The substitution
        // radius = start + root² makes that smooth.
        let corner = wedge.place(floors).norm();
        let (radius, spread) = (self.source.norm(), 3.0 * self.setting.mean_clock().sqrt());
        let start = heights[0].max(heights[1]);
        let breaks =
            [corner, radius - spread, radius + spread, radius + 3.0 * spread].map(|radius| (radius - start).sqrt());
        let along = |root: f64| ring(start + root * root).map(|part| 2.0 * root * part);
        let [fine, coarse, error] =
            self.integrate_in_pieces(along, 0.0, (self.reach - start).max(0.0).sqrt(), &breaks, allowed);
        ByTwoRules { fine: Value { mean: fine, error, evaluations }, coarse }
    }

    /// Integrates the triple (fine, coarse, error), cut at any `breaks` in range. The quadrature's own error is added
    /// to the third part.
    fn integrate_in_pieces(
        &self,
        mut integrand: impl FnMut(f64) -> [f64; 3],
        from: f64,
        to: f64,
        breaks: &[f64],
        allowed: f64,
    ) -> [f64; 3] {
        let mut ends: Vec<f64> =
            breaks.iter().copied().filter(|&place| from < place && place < to).chain([from, to]).collect();
        ends.sort_by(f64::total_cmp);
        let accuracy = Accuracy::either(allowed / ends.len() as f64, 1e-13).map(|accuracy| {
            if self.has_kinks {
                accuracy.with_kinks().with_max_evaluations(2000)
            } else {
                accuracy.with_max_evaluations(700)
            }
        });
        ends.windows(2).fold([0.0; 3], |sum, ends| {
            match accuracy.clone().and_then(|accuracy| adaptive(&mut integrand, ends[0], ends[1], accuracy)) {
                Ok(part) => [sum[0] + part.value[0], sum[1] + part.value[1], sum[2] + part.value[2] + part.error],
                Err(_) => [f64::NAN; 3],
            }
        })
    }
}

/// sin(n `angle`) for n from 1.
fn sines(angle: f64) -> impl Iterator<Item = f64> {
    let turn = Complex64::cis(angle);
    std::iter::successors(Some(turn), move |wave| Some(wave * turn)).map(|wave| wave.im)
}
