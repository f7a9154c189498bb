//! The modified Bessel function of the first kind, in the form that square-root processes need.

use std::{f64::consts::TAU, sync::LazyLock};

use num_complex::Complex64;
use special::Gamma;

use crate::complex::{ln, sqrt};

/// The number of terms in Debye's asymptotic expansion.
const TERMS: usize = 10;
/// The value of |ν² + 4y|^½ from which those terms reach 1e-12. Below it the power series is summed.
const DEBYE_FROM: f64 = 30.0;

/// Row k holds u_k(p) / p^k as a polynomial in p², from the recurrence 10.41.9 of the NIST DLMF.
static DEBYE: LazyLock<[[f64; TERMS]; TERMS]> = LazyLock::new(|| {
    let mut rows = [[0.0; TERMS]; TERMS];
    rows[0][0] = 1.0;
    for k in 0..TERMS - 1 {
        for j in 0..=k {
            let (coefficient, power) = (rows[k][j], (k + 2 * j) as f64);
            rows[k + 1][j] += coefficient * (0.5 * power + 0.125 / (power + 1.0));
            rows[k + 1][j + 1] -= coefficient * (0.5 * power + 0.625 / (power + 3.0));
        }
    }
    rows
});

/// B(y) = Σ yⁿ / (n! Γ(n + ν + 1)) = y^(-ν/2) I_ν(2√y), for one order ν > -1.
///
/// B is entire, so unlike I_ν it has no branch to track. The error is about 1e-12 of B(|y|), at any order. That is
/// relative accuracy near the positive axis, and all that an integral over a characteristic function can use.
#[derive(Clone, Copy, Debug)]
pub struct ReducedBessel {
    order: f64,
    log_gamma: f64,
}

impl ReducedBessel {
    /// The function of the given order.
    pub fn new(order: f64) -> Self {
        Self { order, log_gamma: Gamma::ln_gamma(order + 1.0).0 }
    }

    /// exp(-`x`) I_ν(`x`) for a positive `x`, to about 1e-12 of itself.
    pub fn scaled_i(&self, x: f64) -> f64 {
        let (order, root) = (self.order, self.order.hypot(x));
        if root >= DEBYE_FROM {
            let (inverse, p_squared) = (1.0 / root, (order / root).powi(2));
            let term = |k: usize| DEBYE[k][..=k].iter().rev().fold(0.0, |sum, c| sum * p_squared + c);
            let series = (0..TERMS).rev().fold(0.0, |sum, k| sum * inverse + term(k));
            return series * (order * (order / (root + x) + (x / (order + root)).ln())).exp() * (inverse / TAU).sqrt();
        }
        let (mut term, mut sum, mut n) = (1.0, 1.0, 1.0);
        while term > 1e-14 * sum {
            term *= 0.25 * x * x / (n * (n + order));
            (sum, n) = (sum + term, n + 1.0);
        }
        sum * (order * (0.5 * x).ln() - self.log_gamma - x).exp()
    }

    /// B(`y`) as exp(e) g, given as the pair (e, g) because B itself may overflow.
    pub fn at(&self, y: Complex64) -> (Complex64, Complex64) {
        let order = self.order;
        let square = order * order + 4.0 * y;
        if square.norm_sqr() >= DEBYE_FROM.powi(4) {
            let root = sqrt(square);
            let inverse = root.inv();
            let p_squared = (order * inverse).powi(2);
            let term = |k: usize| DEBYE[k][..=k].iter().rev().fold(Complex64::ZERO, |sum, c| sum * p_squared + c);
            let terms = if square.norm_sqr() > 200f64.powi(4) { TERMS / 2 } else { TERMS };
            let series = (0..terms).rev().fold(Complex64::ZERO, |sum, k| sum * inverse + term(k));
            return (root - order * ln(0.5 * (order + root)), series * sqrt(inverse / TAU));
        }
        if order > 2.0 * DEBYE_FROM {
            // Beside the turning point on the negative axis, B(y) is below 1e-13 of B(|y|).
            return (Complex64::ZERO, Complex64::ZERO);
        }
        let (mut term, mut sum, mut largest) = (Complex64::ONE, Complex64::ONE, 1.0_f64);
        for n in (1..200).map(f64::from) {
            term *= y * (1.0 / (n * (n + order)));
            sum += term;
            largest = largest.max(term.l1_norm());
            if term.l1_norm() < 1e-15 * largest {
                break;
            }
        }
        ((-self.log_gamma).into(), sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The oracle is a port of Amos (1986), whose scaled form takes out exp(|Re z|).
    #[test]
    fn matches_amos() {
        for order in [-0.96, -0.4, 0.0, 0.5, 3.0, 29.0, 31.0, 71.0, 150.0] {
            for modulus in [3.0, 12.0, 29.0, 31.0, 70.9, 190.0, 210.0, 5000.0] {
                let scale = complex_bessel::besseli_scaled(order, Complex64::from(modulus)).unwrap().re;
                assert!(
                    (ReducedBessel::new(order).scaled_i(modulus) - scale).abs() <= 5e-12 * scale.abs(),
                    "{order} at {modulus}"
                );
                for angle in [0.0, 0.3, -0.9, 1.4, 1.57] {
                    let z = Complex64::from_polar(modulus, angle);
                    let expected = complex_bessel::besseli_scaled(order, z).unwrap() * (z.re - modulus).exp();
                    let (exponent, factor) = ReducedBessel::new(order).at(0.25 * z * z);
                    let actual = if factor == Complex64::ZERO {
                        factor
                    } else {
                        factor * (exponent + order * (0.5 * z).ln() - modulus).exp()
                    };
                    assert!(
                        (actual - expected).norm() < 5e-12 * scale.abs(),
                        "order {order} at {z}: {actual}, {expected}"
                    );
                }
            }
        }
    }
}
