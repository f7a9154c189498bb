//! The standard normal distribution.

mod bivariate;
mod mills;

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use special::Error;

pub use self::{bivariate::bivariate, mills::mills};

/// The density.
pub fn pdf(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The distribution function. It keeps its relative accuracy in the lower tail.
pub fn cdf(x: f64) -> f64 {
    0.5 * (-x * FRAC_1_SQRT_2).compl_error()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    /// Abramowitz & Stegun (1964), Tables 26.1 and 26.2.
    #[test]
    fn matches_the_tables() {
        assert_relative_eq!(pdf(1.0), 0.241_970_724_519_143, max_relative = 1e-14);
        assert_relative_eq!(cdf(1.0), 0.841_344_746_068_543, max_relative = 1e-14);
        assert_relative_eq!(-cdf(-20.0).log10(), 88.560_10, max_relative = 1e-7);
    }
}
