//! Complex functions that stay accurate where their textbook forms cancel.

use num_complex::Complex64;

/// Below this squared modulus, twelve terms of the series here reach rounding error.
const SERIES_RADIUS_SQUARED: f64 = 0.05 * 0.05;

/// The principal square root, without the trigonometry of the polar form. For moduli within 1e±150.
pub fn sqrt(z: Complex64) -> Complex64 {
    let larger = (0.5 * (z.norm_sqr().sqrt() + z.re.abs())).sqrt();
    if larger == 0.0 {
        return Complex64::ZERO;
    }
    let smaller = 0.5 * z.im.abs() / larger;
    let (re, im) = if z.re >= 0.0 { (larger, smaller) } else { (smaller, larger) };
    Complex64::new(re, im.copysign(z.im))
}

/// The principal logarithm, for moduli within 1e±150.
pub fn ln(z: Complex64) -> Complex64 {
    Complex64::new(0.5 * z.norm_sqr().ln(), z.im.atan2(z.re))
}

/// `exp(z) - 1`.
pub fn exp_m1(z: Complex64) -> Complex64 {
    let (sin, cos) = (0.5 * z.im).sin_cos();
    let (growth, versine) = (z.re.exp_m1(), 2.0 * sin * sin);
    Complex64::new(growth * (1.0 - versine) - versine, (growth + 1.0) * 2.0 * sin * cos)
}

/// `ln(1 + z)` on the principal branch.
pub fn ln_1p(z: Complex64) -> Complex64 {
    if z.norm_sqr() >= 0.25 {
        return ln(z + 1.0);
    }
    Complex64::new(0.5 * (z.re * (2.0 + z.re) + z.im * z.im).ln_1p(), z.im.atan2(1.0 + z.re))
}

/// `(exp(z) - 1) / z` and `(exp(z) - 1 - z) / z²`, which are 1 and 1/2 at zero.
pub fn exp_remainders(z: Complex64) -> (Complex64, Complex64) {
    if z.norm_sqr() < SERIES_RADIUS_SQUARED {
        let second = (3..12).rev().fold(Complex64::ONE, |sum, n| 1.0 + sum * z * (1.0 / f64::from(n))) * 0.5;
        return (1.0 + z * second, second);
    }
    let inverse = z.inv();
    let first = exp_m1(z) * inverse;
    (first, (first - 1.0) * inverse)
}

/// `(z - ln(1 + z)) / z²`, which is 1/2 at zero.
pub fn ln_remainder(z: Complex64) -> Complex64 {
    if z.norm_sqr() < SERIES_RADIUS_SQUARED {
        return (2..14).rev().fold(Complex64::ZERO, |sum, n| 1.0 / f64::from(n) - sum * z);
    }
    let inverse = z.inv();
    (1.0 - ln_1p(z) * inverse) * inverse
}

#[cfg(test)]
mod tests {
    use super::*;

    fn circle(radius: f64) -> impl Iterator<Item = Complex64> {
        (0..17).map(move |k| Complex64::from_polar(radius, 0.37 * f64::from(k)))
    }

    #[track_caller]
    fn assert_near(actual: Complex64, expected: Complex64, relative: f64) {
        assert!((actual - expected).norm() <= relative * expected.norm(), "{actual} is not {expected}");
    }

    #[test]
    fn agree_with_the_textbook_forms_where_those_are_accurate() {
        for z in [0.049, 0.051, 0.7, 3.0].into_iter().flat_map(circle) {
            assert_near(sqrt(z), z.sqrt(), 1e-15);
            assert_near(exp_m1(z), z.exp() - 1.0, 1e-14);
            assert_near(ln_1p(z), (1.0 + z).ln(), 1e-14);
            assert_near(exp_remainders(z).0, (z.exp() - 1.0) / z, 1e-14);
            assert_near(exp_remainders(z).1, (z.exp() - 1.0 - z) / (z * z), 1e-12);
            assert_near(ln_remainder(z), (z - (1.0 + z).ln()) / (z * z), 1e-12);
        }
    }

    #[test]
    fn follow_their_series_near_zero() {
        for z in circle(1e-9) {
            assert_near(exp_m1(z), z + z * z / 2.0, 1e-15);
            assert_near(ln_1p(z), z - z * z / 2.0, 1e-15);
            assert_near(exp_remainders(z).1, 0.5 + z / 6.0, 1e-15);
            assert_near(ln_remainder(z), 0.5 - z / 3.0, 1e-15);
        }
        assert_eq!(sqrt(Complex64::ZERO), Complex64::ZERO);
    }
}
