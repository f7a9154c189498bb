//! The law of the clock, by a Fourier series.

use std::f64::consts::TAU;

use num_complex::Complex64;
use stopline_math::{fourier::Series, tails::upper_edge, vector::exp_each};

use crate::setting::Setting;

/// The law of the clock Λ at expiry.
pub(super) enum Law {
    /// The clock varies too little to matter.
    Certain(f64),
    /// The series is that of the density times exp(`tilt` Λ), so its tail stays accurate where the payoff grows.
    Random { low: f64, high: f64, tilt: f64, series: Series, terms: usize },
}

impl Law {
    /// The law, or `None` if its characteristic function decays too slowly for a series.
    pub(super) fn new(setting: &Setting) -> Option<Self> {
        const MOST_TERMS: usize = 1 << 20;
        let mean = setting.mean_clock();
        // At a low frequency u, the real part of the cumulant is about -u² variance / 2.
        let deviation = 100.0 * mean * (-2.0 * setting.cumulant(Complex64::new(0.0, 0.01 / mean)).re).max(0.0).sqrt();
        if deviation < 3e-6 * mean {
            return Some(Self::Certain(mean));
        }
        let tilt = setting.growth().into_iter().map(|powers| setting.wedge.real_exponent(powers)).fold(0.0, f64::max);
        let high = upper_edge(|power| setting.log_moment(tilt + power), deviation, setting.negligible);
        // The lower tail can be far lighter than a normal one, so its best bound needs a far higher power. A tiny
        // deviation makes the search start there.
        let low =
            (-upper_edge(|power| setting.log_moment(-power), 1e-5 * deviation, setting.negligible)).max(1e-12 * mean);
        let (step, mut exponents) = (TAU / (high - low), Vec::new());
        for frequency in (0..=MOST_TERMS).map(|k| k as f64 * step) {
            let exponent = setting.cumulant(Complex64::new(tilt, frequency));
            if exponent.re < setting.negligible.ln() {
                break;
            }
            if exponents.len() == MOST_TERMS || !exponent.is_finite() {
                return None;
            }
            exponents.push(exponent - Complex64::new(0.0, frequency * low));
        }
        exp_each(&mut exponents);
        *exponents.first_mut()? *= 0.5;
        Some(Self::Random { low, high, tilt, series: Series::new(&exponents), terms: exponents.len() })
    }

    /// The clock Λ = low (high / low)^`share`, and the density of the share there.
    pub(super) fn at(&self, share: f64) -> (f64, f64) {
        match *self {
            Self::Certain(clock) => (clock, 1.0),
            Self::Random { low, high, tilt, ref series, .. } => {
                let (span, length) = ((high / low).ln(), high - low);
                let clock = low * (share * span).exp();
                (clock, 2.0 / length * series.at(-TAU * (clock - low) / length) * (-tilt * clock).exp() * clock * span)
            }
        }
    }
}
