//! The payoff against a killed density that is a sine series in the angle.
//!
//! In coordinates z where the noise is isotropic, with the apex as origin, the wedge has an angle β and the drift is a
//! vector ν. With orders nπ/β, the density at z' from z is
//!
//! ```text
//! exp(ν·(z' - z)) Σ Kₙ(|z'|) sin(nπθ/β) sin(nπθ'/β).
//! ```

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_core::MultiPayoff;
use stopline_quadrature::{Accuracy, adaptive};

use crate::setting::{Setting, Term, Value};

/// The most orders in a series.
pub(crate) const MOST_ORDERS: usize = 600;

/// Kₙ by a fine and by a coarse rule, for n from 1, and the absolute error that the two share in their sum.
pub(crate) type Modes = (Vec<[f64; 2]>, f64);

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

    /// The rate at which taking out the drift kills paths.
    pub(crate) fn killing(&self) -> f64 {
        0.5 * self.drift.norm_sqr()
    }

    /// The log of the weight that puts the drift back, at a place.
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

    /// Multiplies each mode by the sine at the source.
    pub(crate) fn excite(&self, modes: &mut [[f64; 2]]) {
        modes
            .iter_mut()
            .zip(sines(self.order(1) * self.source.arg()))
            .for_each(|(mode, sine)| *mode = mode.map(|mode| mode * sine));
    }

    /// The two sums of excited modes at an angle.
    pub(crate) fn sum(&self, modes: &[[f64; 2]], angle: f64) -> [f64; 2] {
        modes
            .iter()
            .zip(sines(self.order(1) * angle))
            .fold([0.0; 2], |sum, (mode, sine)| [sum[0] + mode[0] * sine, sum[1] + mode[1] * sine])
    }

    /// The expected payoff by the fine modes and by the coarse. The first has the errors of everything else.
    pub(crate) fn integrate(&self, mut modes: impl FnMut(f64) -> Modes) -> (Value, f64) {
        let Setting { payoff, bases, wedge, allowed, .. } = *self.setting;
        let Some(mut terms) = self.setting.terms() else {
            // Quadrature understates its error at kinks that it has not been told of.
            const CAUTION: f64 = 4.0;
            let payoff = |x: [f64; 2]| payoff.at(&[bases[0] * x[0].exp(), bases[1] * x[1].exp()]);
            let (fine, coarse) = self.over(wedge.levels, payoff, 0.25 * allowed / CAUTION, &mut modes);
            return (Value { error: CAUTION * fine.error, ..fine }, coarse);
        };
        let mut total = (Value::default(), 0.0);
        while let Some(&Term { floors, .. }) = terms.first() {
            let alike: Vec<Term> = terms.extract_if(.., |term| term.floors == floors).collect();
            let payoff = |x: [f64; 2]| {
                alike.iter().map(|term| term.coefficient * (term.powers[0] * x[0] + term.powers[1] * x[1]).exp()).sum()
            };
            let (fine, coarse) = self.over(floors, payoff, 0.1 * allowed, &mut modes);
            total = (total.0.plus(1.0, fine), total.1 + coarse);
        }
        total
    }

    fn over(
        &self,
        floors: [f64; 2],
        payoff: impl Fn([f64; 2]) -> f64,
        allowed: f64,
        modes: &mut impl FnMut(f64) -> Modes,
    ) -> (Value, f64) {
        let (wedge, (sin, cos)) = (&self.setting.wedge, self.angle.sin_cos());
        let heights = [0, 1].map(|asset| (floors[asset] - wedge.levels[asset]) / wedge.vols[asset]);
        // Where two kinks meet, the payoff on a ring is a sliver that no node would find.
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
            let (mut modes, noise) = modes(radius);
            self.excite(&mut modes);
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
            self.pieces(at, from, to, &breaks, 0.2 * allowed / self.reach)
        };
        // Rings start with a square root, where the arc opens or at the apex.
        let corner = wedge.place(floors).norm();
        let (radius, spread) = (self.source.norm(), 3.0 * self.setting.mean_clock().sqrt());
        let start = heights[0].max(heights[1]);
        let breaks =
            [corner, radius - spread, radius + spread, radius + 3.0 * spread].map(|radius| (radius - start).sqrt());
        let along = |root: f64| ring(start + root * root).map(|part| 2.0 * root * part);
        let [fine, coarse, error] = self.pieces(along, 0.0, (self.reach - start).max(0.0).sqrt(), &breaks, allowed);
        (Value { mean: fine, error, evaluations }, coarse)
    }

    /// The integral of two values and an error, cut at any `breaks` in range. The quadrature's own error joins the
    /// third.
    fn pieces(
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
