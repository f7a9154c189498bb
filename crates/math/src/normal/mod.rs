//! The standard normal distribution.

mod bivariate;

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use special::Error;

pub use self::bivariate::bivariate;

/// The density.
pub fn pdf(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The distribution function. It keeps its relative accuracy in the lower tail.
pub fn cdf(x: f64) -> f64 {
    0.5 * (-x * FRAC_1_SQRT_2).compl_error()
}

/// Mills' ratio, the upper tail over the density, for `x` of 0 or more. It serves the workspace only.
#[doc(hidden)]
pub fn mills(x: f64) -> f64 {
    if x < 30.0 {
        return cdf(-x) / pdf(x);
    }
    // The asymptotic series (1 - 1/x² + 3/x⁴ - ...) / x, whose next term is below rounding here.
    (1..=7).rev().fold(1.0, |rest, order| 1.0 - f64::from(2 * order - 1) * rest / (x * x)) / x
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
        assert_relative_eq!(mills(30.0), cdf(-30.0) / pdf(30.0), max_relative = 1e-12);
    }
}
