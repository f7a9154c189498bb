//! The transforms of a square-root variance factor.
//!
//! Each is exponential-affine: its logarithm is alpha A(t) + v0 D(t), where D solves a [`Riccati`] equation and A' = D.

use fearless_simd::{Simd, dispatch};
use num_complex::Complex64;
use stopline_math::{
    lanes::{WIDTH, level},
    roots,
    vector::Complexes,
};

use crate::{
    Characteristic, Strip, Variance,
    characteristic::diffusion_exponent,
    riccati::{Riccati, solve_lanes},
};

impl Variance {
    /// ln E\[exp(`psi` ∫ v dt + `tilt` ∫ √v dZ - `tilt`² ∫ v dt / 2)\].
    pub(crate) fn tilted_cumulant(&self, psi: Complex64, tilt: Complex64, time: f64) -> Complex64 {
        let (a, d) = Riccati { xi: self.xi(), k: self.beta() - self.xi() * tilt, psi }.solve(time);
        self.alpha() * a + self.v0() * d
    }

    /// Whether that is finite.
    pub(crate) fn has_tilted_moment(&self, psi: f64, tilt: f64, time: f64) -> bool {
        self.is_zero()
            || Riccati { xi: self.xi(), k: (self.beta() - self.xi() * tilt).into(), psi: psi.into() }.explosion_rate()
                * time
                < 1.0
    }

    /// ln E\[exp(z X + w v)\], for this factor's share X of the log return and its variance v, both at `time`.
    pub fn joint_cumulant(&self, z: Complex64, w: Complex64, time: f64) -> Complex64 {
        let (a, d) = self.riccati(z).solve_from(w, time);
        self.alpha() * a + self.v0() * d
    }

    /// Whether E\[exp(`power` X)\] is finite over `time` years, for this factor's share X of the log return.
    pub fn has_moment(&self, power: f64, time: f64) -> bool {
        self.riccati(power.into()).explosion_rate() * time < 1.0
    }

    #[inline(always)]
    fn add_cumulants_by_lanes<S: Simd>(&self, simd: S, points: &[Complex64], time: f64, sums: &mut [Complex64]) {
        for (points, sums) in points.chunks(WIDTH).zip(sums.chunks_mut(WIDTH)) {
            let z = Complexes::load(simd, points);
            let (a, d, is_accurate) =
                solve_lanes(self.xi(), z.affine(-self.rho() * self.xi(), self.beta()), z * z.affine(0.5, -0.5), time);
            let mut cumulants = [Complex64::ZERO; WIDTH];
            (a.affine(self.alpha(), 0.0) + d.affine(self.v0(), 0.0)).store(&mut cumulants);
            for (lane, (sum, &z)) in sums.iter_mut().zip(points).enumerate() {
                *sum += if is_accurate[lane] { cumulants[lane] } else { self.cumulant(z, time) };
            }
        }
    }

    fn riccati(&self, z: Complex64) -> Riccati {
        Riccati { xi: self.xi(), k: self.beta() - self.rho() * self.xi() * z, psi: diffusion_exponent(z) }
    }
}

impl Characteristic for Variance {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        if self.is_zero() {
            return Complex64::ZERO;
        }
        let (a, d) = self.riccati(z).solve(time);
        self.alpha() * a + self.v0() * d
    }

    fn add_cumulants(&self, points: &[Complex64], time: f64, sums: &mut [Complex64]) {
        dispatch!(level(), simd => self.add_cumulants_by_lanes(simd, points, time, sums));
    }

    fn strip(&self, time: f64) -> Strip {
        strip_before_explosion(|power| self.riccati(power.into()).explosion_rate() * time)
    }
}

/// The powers around [0, 1] at which `progress`, the share of the time to explosion that has passed, is below 1.
pub(crate) fn strip_before_explosion(progress: impl Fn(f64) -> f64) -> Strip {
    // The search is in the logarithm of the distance from [0, 1], and ends a little inside.
    const NEAREST: f64 = -30.0;
    const FARTHEST: f64 = 30.0;
    const PRECISION: f64 = 1e-4;
    let reach = |start: f64, direction: f64| {
        let excess = |log_distance: f64| progress(start + direction * log_distance.exp()).clamp(1e-3, 1e3).ln();
        match roots::bracketed(excess, NEAREST, FARTHEST, PRECISION) {
            Some(edge) => (edge - 2.0 * PRECISION).exp(),
            None if excess(FARTHEST) < 0.0 => FARTHEST.exp(),
            None => 0.0,
        }
    };
    Strip::new(-reach(0.0, -1.0), 1.0 + reach(1.0, 1.0))
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::VarianceParams;

    fn factor() -> Variance {
        Variance::new(VarianceParams { v0: 0.03, kappa: 1.2, theta: 0.05, xi: 0.8, rho: -0.7 }).unwrap()
    }

    #[test]
    fn the_mean_log_return_is_half_the_mean_variance() {
        let expected = 0.05 * 2.0 + (0.03 - 0.05) * (1.0 - (-2.4f64).exp()) / 1.2;
        assert_relative_eq!(factor().mean_integral(2.0), expected, max_relative = 1e-14);
        let slope = factor().cumulant(Complex64::new(0.0, 1e-9), 2.0).im / 1e-9;
        assert_relative_eq!(slope, -0.5 * expected, max_relative = 1e-12);
    }

    #[test]
    fn vector_lanes_match_the_scalar_cumulant() {
        let cases =
            [(0.8, 1.2, 2.0), (1e-6, 1.2, 2.0), (0.0, 0.0, 1.0), (0.8, -1.5, 0.5), (0.3, 0.0, 1e-4), (2.0, 5.0, 30.0)];
        for level in stopline_math::lanes::available_levels() {
            for (xi, beta, time) in cases {
                let factor = Variance::new(VarianceParams { xi, ..factor().params() })
                    .unwrap()
                    .with_risk_premium(beta - 1.2)
                    .unwrap();
                let points: Vec<_> =
                    (0..29).map(|k| Complex64::new(0.5 * f64::from(k % 3), f64::from(k * k * k) * 0.1)).collect();
                let mut sums = vec![Complex64::ONE; points.len()];
                dispatch!(level, simd => factor.add_cumulants_by_lanes(simd, &points, time, &mut sums));
                for (z, sum) in points.into_iter().zip(sums) {
                    assert!(
                        (sum - 1.0 - factor.cumulant(z, time)).norm() < 1e-14 * sum.norm().max(1.0),
                        "{factor:?} at {z}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_dual_mirrors_the_cumulant() {
        let z = Complex64::new(0.3, 4.0);
        assert!((factor().dual().cumulant(z, 3.0) - factor().cumulant(1.0 - z, 3.0)).norm() < 1e-14);
    }

    #[test]
    fn the_strip_ends_just_before_the_moments_explode() {
        for time in [0.01, 1.0, 30.0] {
            let strip = factor().strip(time);
            for edge in [strip.lower(), strip.upper()] {
                assert!(factor().has_moment(edge, time) && !factor().has_moment(1.001 * edge, time));
            }
        }
    }
}
