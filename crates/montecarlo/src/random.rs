//! Random numbers.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma, Open01, Poisson, StandardNormal};

/// One seeded stream of random numbers. A draw whose parameters leave no randomness gives the certain outcome.
pub struct Random(ChaCha8Rng);

impl Random {
    pub(crate) fn new(seed: u64, stream: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(stream);
        Self(generator)
    }

    /// Uniform, strictly between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.sample(Open01)
    }

    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Poisson with this mean.
    pub fn poisson(&mut self, mean: f64) -> f64 {
        Poisson::new(mean).map_or(mean, |law| law.sample(&mut self.0))
    }

    /// Gamma with this shape and a scale of 1.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(shape, |law| law.sample(&mut self.0))
    }

    /// Inverse Gaussian with this mean and variance.
    ///
    /// The method is that of Michael, Schucany & Haas (1976), with the root written so that it does not cancel when
    /// the law is very skewed, as it is over short steps.
    pub fn inverse_gaussian(&mut self, mean: f64, variance: f64) -> f64 {
        if variance <= 0.0 || mean <= 0.0 {
            return mean;
        }
        let w = 0.5 * (self.normal() / mean).powi(2) * variance;
        let ratio = 1.0 + w + (w * (w + 2.0)).sqrt();
        if self.uniform() * (1.0 + ratio) <= ratio { mean / ratio } else { mean * ratio }
    }
}
