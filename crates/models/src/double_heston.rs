//! Two variance factors.

use num_complex::Complex64;
use stopline_core::Result;

use crate::{
    Characteristic, JumpDiffusion, Jumps, Strip, Variance,
    description::{Described, Part, Values},
};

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

impl Described for DoubleHeston {
    const NAME: &str = "double_heston";
    const PARTS: &[Part] = &[Part::Pair("factors", Variance::PARAMETERS)];

    fn values(&self) -> Values {
        Values::new(self.factors.iter().flat_map(Variance::numbers))
    }

    fn from_values(numbers: &mut impl Iterator<Item = f64>, _jumps: Jumps) -> Result<Self> {
        Ok(Self::new(Variance::from_numbers(numbers)?, Variance::from_numbers(numbers)?))
    }
}
