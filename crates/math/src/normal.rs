//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use special::Error;

/// The density.
pub fn pdf(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The distribution function. It keeps its relative accuracy in the lower tail.
pub fn cdf(x: f64) -> f64 {
    0.5 * (-x * FRAC_1_SQRT_2).compl_error()
}

/// The chance that two standard normals with this `correlation` are below `limits`, which may be infinite. The error is
/// about 1e-15, and never more than the smaller marginal.
pub fn bivariate([h, k]: [f64; 2], correlation: f64) -> f64 {
    const CERTAIN: f64 = 8.5;
    let (first, second) = (cdf(h), cdf(k));
    let (least, most) = ((first - cdf(-k)).max(0.0), first.min(second));
    match correlation {
        _ if h.max(k) > CERTAIN || h.min(k) < -2.0 * CERTAIN => first * second,
        0.0 => first * second,
        1.0.. => most,
        ..=-1.0 => least,
        _ => mv_norm::bvnd(-h, -k, correlation).max(least).min(most),
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    /// Sheppard's formula for the orthant.
    #[test]
    fn the_bivariate_orthant() {
        for correlation in [-1.0, -0.999, -0.5, 0.0, 0.3, 0.95, 1.0_f64] {
            assert!((bivariate([0.0; 2], correlation) - 0.25 - correlation.asin() / TAU).abs() < 1e-15);
            assert_eq!(bivariate([f64::INFINITY, 1.0], correlation), cdf(1.0));
        }
    }

    /// Abramowitz & Stegun (1964), Tables 26.1 and 26.2.
    #[test]
    fn matches_the_tables() {
        assert_relative_eq!(pdf(1.0), 0.241_970_724_519_143, max_relative = 1e-14);
        assert_relative_eq!(cdf(1.0), 0.841_344_746_068_543, max_relative = 1e-14);
        assert_relative_eq!(-cdf(-20.0).log10(), 88.560_10, max_relative = 1e-7);
    }
}
