//! The tempered stable process of Carr, Geman, Madan & Yor (2002).

use num_complex::Complex64;
use special::Gamma;
use stopline_core::{Range, Result};
use stopline_math::complex::{exp_remainders, ln_1p};

use super::{Law, RATE_DOWN, RATE_UP};
use crate::{
    Strip,
    parameter::{Record, record},
};

/// The parameters of [`Cgmy`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CgmyParams {
    /// The overall activity, in (0, 1e6].
    pub c: f64,
    /// The decay rate of downward jumps, in (0, 1e6].
    pub g: f64,
    /// The decay rate of upward jumps, in (1, 1e6].
    pub m: f64,
    /// The fine structure, in (-10, 2). At 0 the process is variance gamma.
    pub y: f64,
}

record!(CgmyParams {
    c: (Range::above(0.0, 1e6), 0.5),
    g: (RATE_DOWN, 5.0),
    m: (RATE_UP, 10.0),
    y: (Range::open(-10.0, 2.0), 0.5),
});

/// Jumps of size x with density c exp(-m x) / x^(1 + y) upward, and the same with g downward (Carr et al. 2002).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cgmy(pub(super) CgmyParams, [(f64, f64); 2]);

impl Cgmy {
    /// Checks the parameters.
    pub fn new(params: CgmyParams) -> Result<Self> {
        let CgmyParams { c, g, m, y } = params.checked()?;
        // Each side's signed scale, and the weight of its term in the exponent.
        Ok(Self(params, [g, -m].map(|rate| (1.0 / rate, c * Gamma::gamma(2.0 - y) * rate.abs().powf(y)))))
    }
}

impl Law for Cgmy {
    /// Each side gives ((1 + x)^y - 1 - yx) / (y (y - 1)), here in forms that pass smoothly through y = 0 and y = 1.
    fn exponent(&self, z: Complex64) -> Complex64 {
        let y = self.0.y;
        let side = |(scale, weight): (f64, f64)| {
            let (x, log) = (z * scale, ln_1p(z * scale));
            if y < 0.5 {
                weight / (y - 1.0) * (log * exp_remainders(y * log).0 - x)
            } else {
                weight / y * ((1.0 + x) * log * exp_remainders((y - 1.0) * log).0 - x)
            }
        };
        side(self.1[0]) + side(self.1[1])
    }

    fn strip(&self) -> Strip {
        Strip::new(-self.0.g, self.0.m)
    }
}
