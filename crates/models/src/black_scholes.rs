//! Constant volatility.

use num_complex::Complex64;
use stopline_core::Result;

use crate::{
    Characteristic, JumpDiffusion, Jumps, Strip, Variance,
    characteristic::diffusion_exponent,
    description::{Described, Part, Values},
    parameter::{Parameter, Role, VOL_RANGE},
};

pub(crate) const VOL: Parameter =
    Parameter::new("vol", VOL_RANGE, 0.2).with_role(Role::Volatility).sought_in(5e-3, 4.0);

/// The model of Black & Scholes (1973): dS/S = (r - q) dt + vol dW.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BlackScholes {
    vol: f64,
}

impl BlackScholes {
    /// The volatility is per root year, in [0, 20].
    pub fn new(vol: f64) -> Result<Self> {
        Ok(Self { vol: VOL.check(vol)? })
    }

    /// The volatility.
    pub fn vol(&self) -> f64 {
        self.vol
    }
}

impl Characteristic for BlackScholes {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        diffusion_exponent(z) * (self.constant_variance() * time)
    }

    fn strip(&self, _time: f64) -> Strip {
        Strip::ALL
    }

    fn state(&self) -> Option<&[Variance]> {
        Some(&[])
    }
}

impl JumpDiffusion for BlackScholes {
    fn constant_variance(&self) -> f64 {
        self.vol * self.vol
    }
}

impl Described for BlackScholes {
    const NAME: &str = "black_scholes";
    const PARTS: &[Part] = &[Part::Numbers(&[VOL])];

    fn values(&self) -> Values {
        Values::new([self.vol])
    }

    fn from_values(numbers: &mut impl Iterator<Item = f64>, _jumps: Jumps) -> Result<Self> {
        Self::new(numbers.next().unwrap_or(f64::NAN))
    }
}
