//! The bivariate normal distribution, from the formulas of Drezner & Wesolowsky (1990) and Genz (2004).
//!
//! Its derivative in the correlation is its density. So it is an integral of that density, from a correlation at which
//! it is known: from 0, or from ±1 if that is near.

use std::{f64::consts::TAU, num::NonZeroUsize, sync::LazyLock};

use gauss_quad::GaussLegendre;

use super::cdf;

/// The chance that two standard normals with this `correlation` are below `limits`, which may be infinite. The error is
/// about 1e-15, and never more than the smaller marginal.
pub fn bivariate([h, k]: [f64; 2], correlation: f64) -> f64 {
    const CERTAIN: f64 = 8.5;
    let (first, second) = (cdf(h), cdf(k));
    let (least, most) = ((first - cdf(-k)).max(0.0), first.min(second));
    let chance = match correlation {
        _ if h.max(k) > CERTAIN || h.min(k) < -2.0 * CERTAIN => return first * second,
        0.0 => return first * second,
        1.0.. => most,
        ..=-1.0 => least,
        0.925.. => most - rise_to_one(h, k, correlation),
        ..=-0.925 => least + rise_to_one(h, -k, -correlation),
        _ => first * second + rise_from_zero(h, k, correlation),
    };
    chance.max(least).min(most)
}

/// How much the chance grows as the correlation goes from 0 to `correlation` = sin θ:
///
/// ```text
/// ∫ exp(-(h² + k² - 2hk sin t) / (2 cos² t)) dt / 2π,    t from 0 to θ.
/// ```
fn rise_from_zero(h: f64, k: f64, correlation: f64) -> f64 {
    let density = |angle: f64| {
        let sine = angle.sin();
        ((h * k * sine - 0.5 * (h * h + k * k)) / (1.0 - sine * sine)).exp()
    };
    rule_for(correlation).integrate(0.0, correlation.asin(), density) / TAU
}

/// How much it grows from a positive `correlation` to 1. With r = √(1 - x²), that is
///
/// ```text
/// ∫ exp(-(h - k)² / 2x²) exp(-hk / (1 + r)) / r dx / 2π,    x from 0 to √(1 - correlation²).
/// ```
///
/// The first factor is too steep for a Gauss rule. So three terms of the rest, as a series in x², are integrated
/// against it exactly, and the rule takes only the remainder.
fn rise_to_one(h: f64, k: f64, correlation: f64) -> f64 {
    let (end, gap, product) = (((1.0 - correlation) * (1.0 + correlation)).sqrt(), (h - k).abs(), h * k);
    let steep = |x: f64| (-0.5 * (gap / x).powi(2)).exp();
    let series = [1.0, (4.0 - product) / 8.0, (4.0 - product) * (12.0 - product) / 128.0];

    // The integral of each even power of x times the steep factor follows from the one before, by parts.
    let at_end = end * steep(end);
    let zeroth = at_end - gap * TAU.sqrt() * cdf(-gap / end);
    let second = (end.powi(2) * at_end - gap * gap * zeroth) / 3.0;
    let fourth = (end.powi(4) * at_end - gap * gap * second) / 5.0;

    let remainder = |x: f64| {
        let (square, r) = (x * x, (1.0 - x * x).sqrt());
        let rest = (-0.5 * product * square / (1.0 + r).powi(2)).exp() / r;
        steep(x) * (rest - series[0] - square * (series[1] + square * series[2]))
    };
    let exact = series[0] * zeroth + series[1] * second + series[2] * fourth;
    (-0.5 * product).exp() * (exact + rule_for(correlation).integrate(0.0, end, remainder)) / TAU
}

/// The shortest rule that reaches double precision.
fn rule_for(correlation: f64) -> &'static GaussLegendre {
    static RULES: LazyLock<[GaussLegendre; 3]> =
        LazyLock::new(|| [6, 12, 20].map(|points| GaussLegendre::new(NonZeroUsize::MIN.saturating_add(points - 1))));
    &RULES[[0.3, 0.75].partition_point(|&limit| limit <= correlation.abs())]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::normal::pdf;

    /// Sheppard's formula.
    #[test]
    fn the_orthant() {
        for correlation in [-1.0, -0.999, -0.5, 0.0, 0.3, 0.95, 1.0_f64] {
            assert!((bivariate([0.0; 2], correlation) - 0.25 - correlation.asin() / TAU).abs() < 1e-15);
            assert_eq!(bivariate([f64::INFINITY, 1.0], correlation), cdf(1.0));
        }
    }

    /// Given the first variable, the second is normal. That gives an integral which shares nothing with the formulas.
    #[test]
    fn matches_the_integral_over_one_variable() {
        let (limits, rule) = ([-6.0, -2.5, -0.7, -0.01, 0.0, 0.3, 1.4, 4.0], rule_for(1.0));
        for size in [0.1, 0.299, 0.5, 0.749, 0.85, 0.924, 0.925, 0.97, 0.999_f64] {
            let cases = limits.into_iter().flat_map(|h| limits.map(|k| [(h, k, size), (h, k, -size)])).flatten();
            for (h, k, correlation) in cases {
                let given = |x: f64| pdf(x) * cdf((k - correlation * x) / (1.0 - size * size).sqrt());
                let panel =
                    |index: i32| rule.integrate(h - f64::from(index + 1) / 8.0, h - f64::from(index) / 8.0, given);
                let error = bivariate([h, k], correlation) - (0..112).rev().map(panel).sum::<f64>();
                assert!(error.abs() < 1.5e-15, "{error:e} at {h}, {k}, {correlation}");
            }
        }
    }
}
