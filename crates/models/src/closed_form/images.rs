//! A Brownian motion with drift between two absorbing levels, by the method of images.
//!
//! With the drift μ, the variance σ² a year and s² = σ²T, paths from 0 that stay within (l, u) end at y with the density
//!
//! ```text
//! Σ ± exp(μc / σ²) φ((y - c - μT) / s) / s,
//! ```
//!
//! with + for the centres c = 2n(u - l) and - for c = 2l + 2n(u - l) (Kunitomo & Ikeda 1992). One level leaves two terms,
//! which give the formulas of Reiner & Rubinstein (1991).
//!
//! Each integral is then a sum of terms exp(E) N(z). At a tiny volatility the first factor overflows as the second
//! underflows. So a tail is taken as exp(E - z²/2) times Mills' ratio, with that exponent in a form that does not cancel.

use std::f64::consts::TAU;

use stopline_core::risk::Uncertain;
use stopline_math::normal;
use stopline_quadrature::{Accuracy, adaptive};

/// A term whose exponent is this far below that of the free motion is lost in rounding.
const NEGLIGIBLE: f64 = 42.0;

/// A value and its first two derivatives in the start of the motion, each with its rounding error.
#[derive(Clone, Copy, Default)]
pub(super) struct Jet(pub(super) [Uncertain; 3]);

impl Jet {
    pub(super) fn add(&mut self, weight: f64, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own = *own + other * weight);
    }

    /// Adds `weight` exp(`exponent`), whose exponent has the derivative `rate`.
    fn add_whole(&mut self, weight: f64, exponent: f64, rate: f64) {
        let value = rounded(weight * exponent.exp(), exponent);
        self.add(1.0, Self([value, value * rate, value * rate * rate]));
    }

    /// Adds `weight` exp(E) N(`z`), less the whole of exp(E) if `z` is positive. `exponent` is E - z²/2, and E and z have
    /// the derivatives `rate` and `slope`.
    #[inline(always)]
    fn add_tail(&mut self, weight: f64, exponent: f64, z: f64, [rate, slope]: [f64; 2]) {
        if exponent > -700.0 && z.is_finite() {
            let density = rounded(weight * exponent.exp() * TAU.sqrt().recip(), exponent + (z * z).min(1e3));
            let value = density * if z > 0.0 { -normal::mills(z) } else { normal::mills(-z) };
            let first = value * rate + density * slope;
            self.add(
                1.0,
                Self([value, first, first * rate + density * (slope * rate) - density * (z * slope * slope)]),
            );
        }
    }
}

/// A `value` that is an exponential, which magnifies the rounding of its `exponent`.
fn rounded(value: f64, exponent: f64) -> Uncertain {
    Uncertain::new(value, f64::EPSILON * (8.0 + exponent.abs().min(1e3)) * value.abs())
}

/// The log of the spot over today's, and the levels that absorb it.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub(super) drift: f64,
    pub(super) variance: f64,
    pub(super) expiry: f64,
    /// One below 0 and one above. Either may be infinite.
    pub(super) levels: [f64; 2],
}

/// Which paths an expectation counts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Paths {
    All,
    Untouched,
    Touched,
}

impl Motion {
    fn width(&self) -> f64 {
        self.levels[1] - self.levels[0]
    }

    /// The time by which all but exp(-78) of the paths have touched one of two levels.
    fn lifetime(&self) -> f64 {
        16.0 * self.width().powi(2) / self.variance
    }

    /// The multiples of twice the width by which the images that matter are shifted.
    fn shifts(&self) -> impl Iterator<Item = f64> + use<> {
        let (width, reach) = (self.width(), (0.5 * NEGLIGIBLE * self.variance * self.expiry).sqrt());
        let most = if width.is_finite() { (reach / width) as i32 + 2 } else { 0 };
        (-most..=most).map(move |count| if count == 0 { 0.0 } else { 2.0 * f64::from(count) * width })
    }

    /// The expectation of exp(`power` y) over the `paths` that end with y between `from` and `to`.
    pub(super) fn moment(&self, paths: Paths, power: f64, [from, to]: [f64; 2]) -> Jet {
        let (mut sum, [lower, upper]) = (Jet::default(), self.levels);
        let mut add = |weight, image, range: [f64; 2]| self.add_image(&mut sum, weight, image, power, range);
        let (inside, has_survivors) = ([from.max(lower), to.min(upper)], self.expiry < self.lifetime());
        match paths {
            Paths::Untouched if !has_survivors => return sum,
            Paths::Untouched => add(1.0, (0.0, false), inside),
            Paths::Touched if has_survivors => {
                add(1.0, (0.0, false), [from, to.min(lower)]);
                add(1.0, (0.0, false), [from.max(upper), to]);
            }
            _ => {
                add(1.0, (0.0, false), [from, to]);
                return sum;
            }
        }
        let (sign, mirror) =
            (if paths == Paths::Untouched { 1.0 } else { -1.0 }, if lower.is_finite() { lower } else { upper });
        for shift in self.shifts() {
            add(-sign, (2.0 * mirror + shift, true), inside);
            if shift != 0.0 {
                add(sign, (shift, false), inside);
            }
        }
        sum
    }

    /// Adds the integral of exp(`power` y) against the image at `centre`. A mirrored one moves against the start.
    fn add_image(&self, sum: &mut Jet, weight: f64, (centre, is_mirrored): (f64, bool), power: f64, range: [f64; 2]) {
        let (spread, mean) = (self.variance * self.expiry, self.drift * self.expiry);
        // The log of the free density over the image's, which is never negative between the levels.
        let fading = |y: f64| if centre == 0.0 { 0.0 } else { 0.5 * centre * (centre - 2.0 * y) / spread };
        if range[0] >= range[1] || self.width().is_finite() && fading(range[0]).min(fading(range[1])) > NEGLIGIBLE {
            return;
        }
        let (deviation, turn) = (spread.sqrt(), if is_mirrored { -1.0 } else { 1.0 });
        let rate = turn * power + (turn - 1.0) * self.drift / self.variance;
        let score = |y: f64| (y - centre - mean - power * spread) / deviation;
        let (low, high) = (score(range[0]), score(range[1]));
        if low <= 0.0 && high > 0.0 {
            let exponent = self.drift * centre / self.variance + power * (centre + mean + 0.5 * power * spread);
            sum.add_whole(weight, exponent, rate);
        }
        for (y, z, weight) in [(range[0], low, -weight), (range[1], high, weight)] {
            let exponent = power * y - 0.5 * (y - mean).powi(2) / spread - fading(y);
            sum.add_tail(weight, exponent, z, [rate, -turn / deviation]);
        }
    }

    /// The value of 1 at the first touch, if that comes by expiry, under this interest `rate`.
    pub(super) fn touch(&self, rate: f64) -> Jet {
        if self.expiry > self.lifetime() {
            let mut value = Self { expiry: self.lifetime(), ..*self }.touch(rate);
            let late = |time: f64| (-78.0 * time / self.lifetime() - rate * time).exp();
            value.0[0].error += late(self.lifetime()).max(late(self.expiry));
            return value;
        }
        let squared = self.drift.powi(2) + 2.0 * rate * self.variance;
        if squared < 0.0 {
            return self.touch_by_parts(rate);
        }
        // Discounting turns the drift into this speed. It exceeds the drift's size by `gain` times the variance.
        let (speed, spread) = (squared.sqrt(), self.variance * self.expiry);
        let gain = if rate == 0.0 { 0.0 } else { 2.0 * rate / (speed + self.drift.abs()) };
        let (mut sum, deviation) = (Jet::default(), spread.sqrt());
        for level in self.levels.into_iter().filter(|level| level.is_finite()) {
            for signed in self.shifts().map(|shift| level.abs() + shift) {
                let (distance, sign) = (signed.abs(), signed.signum());
                let fading = 0.5 * (distance - level) * (distance + level) / spread;
                if fading > NEGLIGIBLE {
                    continue;
                }
                let exponent = -0.5 * (level - self.drift * self.expiry).powi(2) / spread - fading - rate * self.expiry;
                // How the distance changes with the start.
                let turn = -level.signum() * sign;
                for way in [1.0, -1.0] {
                    let z = (way * speed * self.expiry - distance) / deviation;
                    let own_rate = -(self.drift + way * turn * self.drift.abs()) / self.variance - way * turn * gain;
                    sum.add_tail(sign, exponent, z, [own_rate, -turn / deviation]);
                    if z > 0.0 {
                        let against = (self.drift * level - distance * self.drift.abs()) / self.variance;
                        sum.add_whole(sign, against - distance * gain, own_rate);
                    }
                }
            }
        }
        sum
    }

    /// [`Self::touch`] where a negative rate makes the speed imaginary. With P(t) the chance of a touch by t, it is
    ///
    /// ```text
    /// exp(-rT) P(T) + r ∫ exp(-rt) P(t) dt.
    /// ```
    fn touch_by_parts(&self, rate: f64) -> Jet {
        let discounted = |share: f64| {
            let (expiry, mut value) = (share * self.expiry, Jet::default());
            value.add((-rate * expiry).exp(), Self { expiry, ..*self }.touch(0.0));
            value
        };
        // In the log of the time, the chance rises over a like distance however near the level is. Each derivative is
        // scaled to be about 1.
        let scales = [0, 1, 2].map(|order| (self.variance * self.expiry).sqrt().powi(order));
        let integrand = |log_share: f64| {
            let Jet(jet) = discounted(log_share.exp());
            [0, 1, 2].map(|order| log_share.exp() * jet[order].value * scales[order])
        };
        let integral = Accuracy::either(1e-14, 1e-12).and_then(|accuracy| adaptive(integrand, -40.0, 0.0, accuracy));
        let (values, error) = integral.map_or(([0.0; 3], f64::INFINITY), |integral| (integral.value, integral.error));
        let mut sum = discounted(1.0);
        sum.add(
            rate * self.expiry,
            Jet([0, 1, 2].map(|order| Uncertain::new(values[order], error) * scales[order].recip())),
        );
        sum
    }
}
