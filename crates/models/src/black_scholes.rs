//! Constant volatility.

use num_complex::Complex64;
use stopline_core::{Range, Result};

use crate::{Characteristic, JumpDiffusion, Strip, Variance, characteristic::diffusion_exponent};

pub(crate) const VOL: Range = Range::closed(0.0, 20.0);

/// The model of Black & Scholes (1973): dS/S = (r - q) dt + vol dW.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BlackScholes {
    vol: f64,
}

impl BlackScholes {
    /// The volatility is per root year, in [0, 20].
    pub fn new(vol: f64) -> Result<Self> {
        Ok(Self { vol: VOL.check("vol", vol)? })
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
