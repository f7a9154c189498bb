//! The cosine series of a European put.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_core::{MethodName, risk::Uncertain};
use stopline_math::fourier::Series;
use stopline_models::Tail;

use crate::{european::Kind, spectral::Expansion};

/// The cosine expansion of the density on one range of the log return.
pub(super) struct Cosines {
    kind: Kind,
    start: f64,
    length: f64,
}

/// The put as a function of the log strike's distance d from the start of the range.
///
/// With Aₙ the density's cosine coefficients, u the nth frequency, and Σ' a sum whose first term is halved,
///
/// ```text
/// digital = Σ' Aₙ sin(ud) / u,
/// put     = Σ' Aₙ (sin(ud) / u - cos(ud) + exp(-d)) / (1 + u²).
/// ```
///
/// So each is one Fourier series in d, plus multiples of d and exp(-d).
pub(super) struct Sum {
    waves: Series,
    /// Half of A₀.
    mean: f64,
    /// The weight of exp(-d), from the terms after the first.
    decaying: f64,
    rounding: f64,
}

impl Expansion for Cosines {
    const NAME: MethodName = MethodName::Cos;

    type Sum = Sum;

    fn new(kind: Kind, [lower, upper]: [Tail; 2]) -> Self {
        Self { kind, start: lower.edge, length: upper.edge - lower.edge }
    }

    fn power(&self) -> f64 {
        0.0
    }

    fn step(&self) -> f64 {
        PI / self.length
    }

    fn origin(&self) -> f64 {
        self.start
    }

    fn sum(&self, transform: impl Iterator<Item = Complex64>) -> Sum {
        let (mut decaying, mut rounding) = (0.0, 8.0 * self.length.min(1.0));
        let wave = |(n, value): (usize, Complex64)| {
            let (u, coefficient) = (n as f64 * self.step(), 2.0 / self.length * value.re);
            let wave = match self.kind {
                _ if n == 0 => Complex64::ZERO,
                Kind::Vanilla => Complex64::new(-1.0, -1.0 / u) * (coefficient / (1.0 + u * u)),
                _ => Complex64::new(0.0, -coefficient / u),
            };
            decaying -= wave.re;
            rounding += wave.l1_norm() * (8.0 + 4.0 * n as f64);
            wave
        };
        let waves = Series::new(&transform.enumerate().map(wave).collect::<Vec<_>>());
        let floor = if self.kind == Kind::Vanilla { 0.0 } else { 8.0 };
        Sum { waves, mean: 1.0 / self.length, decaying, rounding: f64::EPSILON * (rounding + floor) }
    }

    fn put(&self, sum: &mut Sum, log_strike: f64) -> Uncertain {
        let distance = log_strike - self.start;
        let fall = if self.kind == Kind::Vanilla { (-distance).exp_m1() } else { 0.0 };
        let value = sum.mean * (distance + fall) + sum.decaying * (1.0 + fall) + sum.waves.at(distance * self.step());
        Uncertain::new(value, sum.rounding)
    }
}
