//! The normal inverse Gaussian process of Barndorff-Nielsen (1997).

use num_complex::Complex64;
use stopline_core::{Range, Result};
use stopline_math::complex::sqrt;

use super::Law;
use crate::{
    Strip,
    parameter::{Record, record},
};

/// The parameters of [`Nig`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NigParams {
    /// The steepness of the tails, in (0.5, 1e6].
    pub alpha: f64,
    /// The asymmetry, in (-alpha, alpha - 1).
    pub beta: f64,
    /// The scale, in (0, 1e6].
    pub delta: f64,
}

record!(NigParams {
    alpha: (Range::above(0.5, 1e6), 15.0).with_stand_in(1e6),
    beta: (Range::open(-1e6, 1e6), -0.5),
    delta: (Range::above(0.0, 1e6), 0.5),
});

/// The normal inverse Gaussian process (Barndorff-Nielsen 1997).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nig(pub(super) NigParams);

impl Nig {
    /// Checks the parameters.
    pub fn new(params: NigParams) -> Result<Self> {
        let alpha = NigParams::PARAMETERS[0].check(params.alpha)?;
        Range::open(-alpha, alpha - 1.0).check("beta", params.beta)?;
        params.checked().map(Self)
    }
}

impl Law for Nig {
    fn exponent(&self, z: Complex64) -> Complex64 {
        let NigParams { alpha, beta, delta } = self.0;
        let root = |tilt: Complex64| sqrt((alpha - tilt) * (alpha + tilt));
        // The difference of the two roots, in a form that does not cancel.
        delta * z * (2.0 * beta + z) / (root(beta.into()) + root(beta + z))
    }

    fn strip(&self) -> Strip {
        Strip::new(-self.0.alpha - self.0.beta, self.0.alpha - self.0.beta)
    }
}
