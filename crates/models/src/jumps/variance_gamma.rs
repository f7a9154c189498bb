//! The variance gamma process of Madan, Carr & Chang (1998).

use num_complex::Complex64;
use stopline_core::{Range, Result};
use stopline_math::complex::ln_1p;

use super::Law;
use crate::{
    Strip,
    parameter::{Record, VOL_RANGE, record},
};

/// The parameters of [`VarianceGamma`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VarianceGammaParams {
    /// The volatility of the Brownian motion, in [0, 20].
    pub sigma: f64,
    /// The variance of a year on the gamma clock, in [1e-8, 100].
    pub nu: f64,
    /// The drift of the Brownian motion. The forward is finite only if it is below 1 / nu - sigma² / 2.
    pub theta: f64,
}

record!(VarianceGammaParams {
    sigma: (VOL_RANGE, 0.15).with_stand_in(0.0),
    nu: (Range::closed(1e-8, 100.0), 0.2).with_stand_in(1e-8),
    theta: (Range::open(-1e3, 1e8), -0.1).with_stand_in(-999.0),
});

/// A Brownian motion with drift, run on a gamma clock (Madan, Carr & Chang 1998).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VarianceGamma(pub(super) VarianceGammaParams);

impl VarianceGamma {
    /// Checks the parameters.
    pub fn new(params: VarianceGammaParams) -> Result<Self> {
        // Theta's own range depends on the other two, so they are checked first, beside any theta.
        let VarianceGammaParams { sigma, nu, .. } = VarianceGammaParams { theta: 0.0, ..params }.checked()?;
        Range::open(-1e3, 1.0 / nu - 0.5 * sigma * sigma).check("theta", params.theta)?;
        Ok(Self(params))
    }
}

impl Law for VarianceGamma {
    fn exponent(&self, z: Complex64) -> Complex64 {
        let VarianceGammaParams { sigma, nu, theta } = self.0;
        -ln_1p(-nu * z * (theta + 0.5 * sigma * sigma * z)) / nu
    }

    /// The process is a difference of two gamma processes, and each limits one side by its scale.
    fn strip(&self) -> Strip {
        let VarianceGammaParams { sigma, nu, theta } = self.0;
        let (product, half_gap) = (0.5 * sigma * sigma * nu, 0.5 * theta * nu);
        let larger = (half_gap * half_gap + product).sqrt() + half_gap.abs();
        let smaller = if larger > 0.0 { product / larger } else { 0.0 };
        let (down, up) = if theta < 0.0 { (larger, smaller) } else { (smaller, larger) };
        Strip::new(-1.0 / down, 1.0 / up)
    }
}
