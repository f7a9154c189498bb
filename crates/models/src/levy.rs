//! Independent, stationary increments.

use num_complex::Complex64;
use stopline_core::Result;

use crate::{
    BlackScholes, Characteristic, JumpDiffusion, JumpMeasure, Jumps, Strip, Variance,
    black_scholes::VOL,
    description::{Described, Part, Values},
};

/// A constant volatility plus [`Jumps`]. With one law of jumps it is the model of Merton or Kou, or the variance
/// gamma, NIG or CGMY model.
#[derive(Clone, Debug, PartialEq)]
pub struct Levy {
    diffusion: BlackScholes,
    jumps: Jumps,
}

impl Levy {
    /// The volatility lies in [0, 20].
    pub fn new(vol: f64, jumps: impl Into<Jumps>) -> Result<Self> {
        Ok(Self { diffusion: BlackScholes::new(vol)?, jumps: jumps.into() })
    }

    /// The volatility of the diffusion.
    pub fn vol(&self) -> f64 {
        self.diffusion.vol()
    }

    /// The jumps.
    pub fn jumps(&self) -> &Jumps {
        &self.jumps
    }
}

impl Characteristic for Levy {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        self.diffusion.cumulant(z, time) + self.jumps.cumulant(z, time)
    }

    fn strip(&self, time: f64) -> Strip {
        self.jumps.strip(time)
    }

    fn envelope(&self, z: Complex64, time: f64) -> f64 {
        self.diffusion.envelope(z, time) + self.jumps.envelope(z, time)
    }

    fn state(&self) -> Option<&[Variance]> {
        Some(&[])
    }
}

impl JumpDiffusion for Levy {
    fn constant_variance(&self) -> f64 {
        self.diffusion.constant_variance()
    }

    fn jump_measure(&self) -> Option<&dyn JumpMeasure> {
        self.jumps.measure()
    }
}

impl Described for Levy {
    const NAME: &str = "levy";
    const PARTS: &[Part] = &[Part::Numbers(&[VOL.with_default(0.0)]), Part::Jumps { is_optional: false }];

    fn values(&self) -> Values {
        Values::new([self.vol()]).with_jumps(&self.jumps)
    }

    fn from_values(numbers: &mut impl Iterator<Item = f64>, jumps: Jumps) -> Result<Self> {
        Self::new(numbers.next().unwrap_or(f64::NAN), jumps)
    }
}
