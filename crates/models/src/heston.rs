//! Stochastic variance, with and without jumps.

use num_complex::Complex64;
use stopline_core::Result;

use crate::{
    Characteristic, JumpDiffusion, JumpMeasure, Jumps, Strip, Variance, VarianceParams,
    description::{Described, Part, Values},
};

/// The model of Heston (1993): dS/S = (r - q) dt + √v dW, where v is a square-root [`Variance`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Heston {
    variance: Variance,
}

impl Heston {
    /// Checks the parameters. For a risk premium, convert from a [`Variance`].
    pub fn new(params: VarianceParams) -> Result<Self> {
        Variance::new(params).map(Self::from)
    }

    /// Adds one source of jumps, or several.
    pub fn with_jumps(self, jumps: impl Into<Jumps>) -> Bates {
        Bates { variance: self.variance, jumps: jumps.into() }
    }
}

impl From<Variance> for Heston {
    fn from(variance: Variance) -> Self {
        Self { variance }
    }
}

impl Characteristic for Heston {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        self.variance.cumulant(z, time)
    }

    fn add_cumulants(&self, points: &[Complex64], time: f64, sums: &mut [Complex64]) {
        self.variance.add_cumulants(points, time, sums);
    }

    fn strip(&self, time: f64) -> Strip {
        self.variance.strip(time)
    }

    fn state(&self) -> Option<&[Variance]> {
        Some(self.factors())
    }
}

impl JumpDiffusion for Heston {
    fn factors(&self) -> &[Variance] {
        std::slice::from_ref(&self.variance)
    }
}

impl Described for Heston {
    const NAME: &str = "heston";
    const PARTS: &[Part] = &[Part::Numbers(Variance::PARAMETERS)];

    fn values(&self) -> Values {
        Values::new(self.variance.numbers())
    }

    fn from_values(numbers: &mut impl Iterator<Item = f64>, _jumps: Jumps) -> Result<Self> {
        Variance::from_numbers(numbers).map(Self::from)
    }
}

/// The model of Bates (1996): [`Heston`] plus independent jumps in the price. Build it with [`Heston::with_jumps`].
#[derive(Clone, Debug, PartialEq)]
pub struct Bates {
    variance: Variance,
    jumps: Jumps,
}

impl Bates {
    /// The jumps.
    pub fn jumps(&self) -> &Jumps {
        &self.jumps
    }
}

impl Characteristic for Bates {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        self.variance.cumulant(z, time) + self.jumps.cumulant(z, time)
    }

    fn strip(&self, time: f64) -> Strip {
        self.variance.strip(time).intersect(self.jumps.strip(time))
    }

    fn add_cumulants(&self, points: &[Complex64], time: f64, sums: &mut [Complex64]) {
        self.variance.add_cumulants(points, time, sums);
        self.jumps.add_cumulants(points, time, sums);
    }

    fn envelope(&self, z: Complex64, time: f64) -> f64 {
        self.variance.envelope(z, time) + self.jumps.envelope(z, time)
    }

    fn state(&self) -> Option<&[Variance]> {
        Some(self.factors())
    }
}

impl JumpDiffusion for Bates {
    fn factors(&self) -> &[Variance] {
        std::slice::from_ref(&self.variance)
    }

    fn jump_measure(&self) -> Option<&dyn JumpMeasure> {
        self.jumps.measure()
    }
}

impl Described for Bates {
    const NAME: &str = "bates";
    const PARTS: &[Part] = &[Part::Numbers(Variance::PARAMETERS), Part::Jumps { is_optional: false }];

    fn values(&self) -> Values {
        Values::new(self.variance.numbers()).with_jumps(&self.jumps)
    }

    fn from_values(numbers: &mut impl Iterator<Item = f64>, jumps: Jumps) -> Result<Self> {
        Ok(Self { variance: Variance::from_numbers(numbers)?, jumps })
    }
}
