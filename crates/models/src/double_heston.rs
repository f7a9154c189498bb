//! Two variance factors.

use num_complex::Complex64;

use crate::{Characteristic, JumpDiffusion, Strip, Variance};

/// The model of Christoffersen, Heston & Jacobs (2009): dS/S = (r - q) dt + √v₁ dW₁ + √v₂ dW₂.
///
/// The two factors are independent, and each is correlated with its own W.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DoubleHeston {
    factors: [Variance; 2],
}

impl DoubleHeston {
    /// The order of the factors does not matter.
    pub fn new(first: Variance, second: Variance) -> Self {
        Self { factors: [first, second] }
    }
}

impl Characteristic for DoubleHeston {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        self.factors[0].cumulant(z, time) + self.factors[1].cumulant(z, time)
    }

    fn add_cumulants(&self, points: &[Complex64], time: f64, sums: &mut [Complex64]) {
        self.factors.iter().for_each(|factor| factor.add_cumulants(points, time, sums));
    }

    fn strip(&self, time: f64) -> Strip {
        self.factors[0].strip(time).intersect(self.factors[1].strip(time))
    }

    fn state(&self) -> Option<&[Variance]> {
        Some(&self.factors)
    }
}

impl JumpDiffusion for DoubleHeston {
    fn factors(&self) -> &[Variance] {
        &self.factors
    }
}
