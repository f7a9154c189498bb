//! Mills' ratio, with no exponential.
//!
//! It falls smoothly from √(π/2) to 1/x, so one ratio of polynomials serves the whole half-line. The coefficients are a
//! least-squares fit of the relative error, in 120 digits, at 160 Chebyshev points of (x - 4) / (x + 4). That error is
//! 1e-17. All of them are positive, so nothing cancels, and rounding adds at most 5 ε.

/// From the constant up.
const NUMERATOR: [f64; 11] = [
    1.2533141373155003,
    2.1478741445417597,
    1.8186579963230938,
    0.9858924166417986,
    0.3758545775879537,
    0.10490002166242303,
    0.02169306836786301,
    0.003288903841128902,
    0.00035157550283571027,
    2.413787726998364e-5,
    8.209845898691465e-7,
];
const DENOMINATOR: [f64; 12] = [
    1.0,
    2.5116401792803993,
    2.9550780579867832,
    2.154580926914318,
    1.0844560325972097,
    0.396852704014843,
    0.10814064976768466,
    0.02204300190122191,
    0.0033130417184017475,
    0.00035239648742556507,
    2.4137877269983666e-5,
    8.209845898691465e-7,
];

/// The upper tail over the density, for `x` of 0 or more. It serves the workspace only.
#[doc(hidden)]
#[inline]
pub fn mills(x: f64) -> f64 {
    let polynomial = |coefficients: &[f64]| coefficients.iter().rfold(0.0, |higher, own| higher * x + own);
    // Far out it is 1/x to within rounding, and the powers would overflow.
    if x > 1e9 { x.recip() } else { polynomial(&NUMERATOR) / polynomial(&DENOMINATOR) }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::normal::{cdf, pdf};

    #[test]
    fn is_the_tail_over_the_density() {
        for x in (0..300).map(|step| 0.01 * f64::from(step)) {
            assert_relative_eq!(mills(x), cdf(-x) / pdf(x), max_relative = 4e-15);
        }
    }

    /// 1 / (x + 1 / (x + 2 / (x + ...))), from Abramowitz & Stegun (1964), 26.2.14.
    #[test]
    fn matches_its_continued_fraction_however_far_out() {
        for x in (0..200).map(|step| 2.0 * 1.2_f64.powi(step)).chain([1e300]) {
            let fraction = (1..400).rfold(x, |rest, order| x + f64::from(order) / rest).recip();
            assert_relative_eq!(mills(x), fraction, epsilon = 0.0, max_relative = 2e-15);
        }
    }
}
