//! The law of a step in the log spot, in a form that is cheap to evaluate at many boundaries.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_math::{complex::ln, normal};

/// The probability and the partial expectation below a point, and the density at it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Below {
    pub(crate) chance: f64,
    /// E[exp(X); X below the point].
    pub(crate) growth: f64,
    pub(crate) density: f64,
}

/// A law with a total mass of 1.
pub(crate) enum Distribution {
    Normal { mean: f64, deviation: f64 },
    Series(Series),
}

/// A density on `centre` ± `reach`, as a Fourier series in the odd harmonics of twice that range. Its integrals are the
/// midpoint rule for the inversion of Gil-Pelaez (1951).
pub(crate) struct Series {
    centre: f64,
    reach: f64,
    /// The transform of X - centre at each frequency.
    transform: Vec<Complex64>,
    /// The antiderivative of exp(x) times the density, at the lower and upper ends of the range.
    ends: [f64; 2],
}

/// How finely to expand a law.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    /// The half-width of the range, in standard deviations.
    pub(crate) deviations: f64,
    pub(crate) most_terms: usize,
    /// Terms that add less than this to a chance are left out.
    pub(crate) negligible: f64,
}

impl Distribution {
    /// The law with the characteristic function `transform`, given guesses at its mean and deviation, and the lengths
    /// over which its lower and upper `tails` fall by a factor of e.
    pub(crate) fn new(
        mut transform: impl FnMut(f64) -> Complex64,
        guess: (f64, f64),
        tails: [f64; 2],
        detail: Detail,
    ) -> Self {
        // At a low frequency u, ln φ(u) is about i u mean - u² deviation² / 2, which corrects both guesses.
        let refine = |(mean, deviation): (f64, f64), _| {
            let frequency = 0.3 / deviation;
            let log = ln(transform(frequency) * Complex64::cis(-frequency * mean));
            (
                mean + log.im / frequency,
                ((-2.0 * log.re).max(0.0).sqrt() / frequency).max(0.2 * deviation).min(5.0 * deviation),
            )
        };
        let (mean, deviation) = (0..2).fold(guess, refine);
        let [below, above] = tails.map(|tail| detail.deviations * deviation.hypot(0.2 * detail.deviations * tail));
        let (centre, reach) = (mean + 0.5 * (above - below), 0.5 * (above + below));
        let terms = (0..detail.most_terms).map(|k| {
            let frequency = (k as f64 + 0.5) * PI / reach;
            (k as f64, transform(frequency) * Complex64::cis(-frequency * centre))
        });
        let transform = terms
            .take_while(|(k, term)| term.l1_norm() > detail.negligible * (k + 0.5))
            .map(|(_, term)| term)
            .collect();
        let mut series = Series { centre, reach, transform, ends: [0.0; 2] };
        series.ends = [-reach, reach].map(|end| series.sums(end).growth);
        Self::Series(series)
    }

    /// The evaluations of the transform that it took, for the count of work.
    pub(crate) fn terms(&self) -> usize {
        if let Self::Series(series) = self { series.transform.len() + 2 } else { 1 }
    }

    pub(crate) fn below(&self, point: f64) -> Below {
        match self {
            &Self::Normal { mean, deviation } => {
                let z = (point - mean) / deviation;
                let growth = (mean + 0.5 * deviation * deviation).exp() * normal::cdf(z - deviation);
                Below { chance: normal::cdf(z), growth, density: normal::pdf(z) / deviation }
            }
            Self::Series(series) => match point - series.centre {
                offset if offset <= -series.reach => Below::default(),
                offset if offset >= series.reach => {
                    Below { chance: 1.0, growth: series.ends[1] - series.ends[0], density: 0.0 }
                }
                offset => {
                    let sums = series.sums(offset);
                    Below { growth: sums.growth - series.ends[0], ..sums }
                }
            },
        }
    }
}

impl Series {
    /// The series at `offset` from the centre. With L the reach, uₖ = (k + 1/2) π / L and tₖ = φ(uₖ) exp(-i uₖ `offset`),
    ///
    /// ```text
    /// density = Σ Re tₖ / L,    chance = 1/2 - Σ Im tₖ / (uₖ L).
    /// ```
    ///
    /// The growth is only an antiderivative, from which the caller takes its value at the lower end.
    fn sums(&self, offset: f64) -> Below {
        let step = PI / self.reach;
        let mut wave = Complex64::cis(-0.5 * step * offset);
        let (turn, mut sums) = (wave * wave, Below::default());
        for (k, coefficient) in self.transform.iter().enumerate() {
            let (frequency, term) = ((k as f64 + 0.5) * step, coefficient * wave);
            sums.chance -= term.im / frequency;
            sums.growth += (term.re - frequency * term.im) / (1.0 + frequency * frequency);
            sums.density += term.re;
            wave *= turn;
        }
        let scale = 1.0 / self.reach;
        Below {
            chance: 0.5 + scale * sums.chance,
            growth: scale * sums.growth * (self.centre + offset).exp(),
            density: scale * sums.density,
        }
    }
}
