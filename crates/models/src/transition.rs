//! The joint law of a variance factor and its share of the log return.

use num_complex::Complex64;
use stopline_math::{
    bessel::ReducedBessel,
    complex::{exp_remainders, ln, sqrt},
};

use crate::{Variance, characteristic::diffusion_exponent};

/// E\[exp(z X); variance ends in dw\] / dw, over one period and for one z, as a function of the variance v at the
/// start and w at the end. At z = 0 it is the noncentral chi-square density. Build it with [`Variance::transition`].
///
/// With k = β - ρξz, Ω² = k² - ξ² z (z - 1), E = exp(-Ωt), c = 2Ω / (ξ² (1 - E)) and ν = 2α / ξ² - 1, it is
///
/// ```text
/// exp((k - Ω)(v - w + αt) / ξ² - c (w + vE)) c^(ν + 1) w^ν B(c² v w E),
/// ```
///
/// where B is the [`ReducedBessel`] function. This is equation 5.39 of Chiarella, Kang & Meyer (2015), rearranged so
/// that nothing overflows or crosses a branch cut.
#[derive(Clone, Copy, Debug)]
pub struct Transition {
    bessel: ReducedBessel,
    order: f64,
    constant: Complex64,
    per_start: Complex64,
    per_end: Complex64,
    coupling: Complex64,
}

impl Variance {
    /// The joint law over `time` years. There is none if the variance has no density: if `xi`, `alpha` or `time` is 0.
    pub fn transition(&self, z: Complex64, time: f64) -> Option<Transition> {
        let xi_squared = self.xi() * self.xi();
        let order = self.feller_ratio() - 1.0;
        if !(time > 0.0 && order > -1.0 && order.is_finite()) {
            return None;
        }
        let k = self.beta() - self.rho() * self.xi() * z;
        let root = sqrt(k * k - 2.0 * xi_squared * diffusion_exponent(z));
        let (limit, decay) = ((k - root) / xi_squared, (-root * time).exp());
        let c = 2.0 / (xi_squared * time * exp_remainders(-root * time).0);
        Some(Transition {
            bessel: ReducedBessel::new(order),
            order,
            constant: limit * self.alpha() * time + (order + 1.0) * ln(c),
            per_start: limit - c * decay,
            per_end: -limit - c,
            coupling: c * c * decay,
        })
    }
}

impl Transition {
    /// The density in ln w, which unlike that in w stays finite at zero when the Feller condition fails.
    pub fn in_log_variance(&self, start: f64, log_end: f64) -> Complex64 {
        let end = log_end.exp();
        let (exponent, factor) = self.bessel.at(self.coupling * (start * end));
        if factor == Complex64::ZERO {
            return factor;
        }
        factor
            * (exponent + self.constant + self.per_start * start + self.per_end * end + (self.order + 1.0) * log_end)
                .exp()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Characteristic, Complex64, Variance, VarianceParams};

    #[test]
    fn integrates_to_the_characteristic_function() {
        for (xi, kappa, time) in [(0.1, 4.0, 0.25), (0.9, 1.0, 0.02), (1.0, 0.5, 3.0)] {
            let factor = Variance::new(VarianceParams { v0: 0.04, kappa, theta: 0.09, xi, rho: -0.6 }).unwrap();
            for z in [0.0, 1.0, 8.0, 30.0].map(|u| Complex64::new(0.0, u)) {
                let transition = factor.transition(z, time).unwrap();
                let log_ends = (-30_000..400).map(|k| f64::from(k) * 0.01);
                let total: Complex64 = log_ends.map(|log_end| 0.01 * transition.in_log_variance(0.04, log_end)).sum();
                let w = Complex64::new(-1.0, 3.0);
                let ends = (-30_000..400).map(|k| f64::from(k) * 0.01);
                let weighted: Complex64 = ends
                    .map(|log_end| 0.01 * transition.in_log_variance(0.04, log_end) * (w * log_end.exp()).exp())
                    .sum();
                assert!(
                    (weighted - factor.joint_cumulant(z, w, time).exp()).norm() < 1e-10,
                    "xi {xi} at {z}: {weighted}"
                );
                assert!((total - factor.cumulant(z, time).exp()).norm() < 1e-10, "xi {xi} at {z}: {total}");
            }
        }
    }
}
