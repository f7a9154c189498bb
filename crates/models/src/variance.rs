//! A square-root variance factor.

use fearless_simd::{Simd, dispatch};
use num_complex::Complex64;
use stopline_core::{Range, Result};
use stopline_math::{
    complex::exp_remainders,
    lanes::{WIDTH, level},
    roots,
    vector::Complexes,
};

use crate::{
    Characteristic, Strip,
    characteristic::diffusion_exponent,
    riccati::{Riccati, solve_lanes},
};

/// The risk-neutral parameters of dv = kappa (theta - v) dt + xi √v dZ.
///
/// The Feller condition is not needed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VarianceParams {
    /// The variance today, in [0, 100].
    pub v0: f64,
    /// The speed of mean reversion, per year, in [0, 1000].
    pub kappa: f64,
    /// The long-run variance, in [0, 100].
    pub theta: f64,
    /// The volatility of the variance, in [0, 50].
    pub xi: f64,
    /// The correlation of Z with the asset, in [-1, 1].
    pub rho: f64,
}

/// One square-root factor of an asset's variance: dv = (alpha - beta v) dt + xi √v dZ.
///
/// The drift is held in this form because a risk premium or a change of numéraire can make `beta` zero or negative.
/// As a [`Characteristic`], it is this factor's share of the log return.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variance {
    v0: f64,
    alpha: f64,
    beta: f64,
    xi: f64,
    rho: f64,
    /// kappa and theta as given. Any other change in beta counts as a risk premium.
    reversion: (f64, f64),
}

impl Variance {
    /// Checks the parameters.
    pub fn new(params: VarianceParams) -> Result<Self> {
        const LEVEL: Range = Range::closed(0.0, 100.0);
        let v0 = LEVEL.check("v0", params.v0)?;
        let beta = Range::closed(0.0, 1000.0).check("kappa", params.kappa)?;
        Ok(Self {
            v0,
            alpha: beta * LEVEL.check("theta", params.theta)?,
            beta,
            xi: Range::closed(0.0, 50.0).check("xi", params.xi)?,
            rho: Range::closed(-1.0, 1.0).check("rho", params.rho)?,
            reversion: (params.kappa, params.theta),
        })
    }

    /// Adds a variance risk premium λ, in [-50, 1000], which makes the drift kappa theta - (kappa + λ) v.
    pub fn with_risk_premium(self, risk_premium: f64) -> Result<Self> {
        Ok(Self { beta: self.beta + Range::closed(-50.0, 1000.0).check("risk_premium", risk_premium)?, ..self })
    }

    /// The same dynamics from another variance, which is taken to be at least 0.
    #[must_use]
    pub fn starting_at(self, v0: f64) -> Self {
        Self { v0: v0.max(0.0), ..self }
    }

    /// `scale` times this variance, with `pull` taken off its speed of reversion and another correlation.
    pub(crate) fn recast(self, scale: f64, pull: f64, rho: f64) -> Self {
        Self {
            v0: scale * self.v0,
            alpha: scale * self.alpha,
            beta: self.beta - pull,
            xi: scale.sqrt() * self.xi,
            rho,
            reversion: (self.reversion.0, scale * self.reversion.1),
        }
    }

    /// The same factor on a clock that runs `speed` times as fast.
    pub(crate) fn sped_up(self, speed: f64) -> Self {
        Self {
            alpha: speed * self.alpha,
            beta: speed * self.beta,
            xi: speed.sqrt() * self.xi,
            reversion: (speed * self.reversion.0, self.reversion.1),
            ..self
        }
    }

    /// ln E\[exp(`psi` ∫ v dt + `tilt` ∫ √v dZ - `tilt`² ∫ v dt / 2)\].
    pub(crate) fn tilted_cumulant(&self, psi: Complex64, tilt: Complex64, time: f64) -> Complex64 {
        let (a, d) = Riccati { xi: self.xi, k: self.beta - self.xi * tilt, psi }.solve(time);
        self.alpha * a + self.v0 * d
    }

    /// Whether that is finite.
    pub(crate) fn has_tilted_moment(&self, psi: f64, tilt: f64, time: f64) -> bool {
        self.is_zero()
            || Riccati { xi: self.xi, k: (self.beta - self.xi * tilt).into(), psi: psi.into() }.explosion_rate() * time
                < 1.0
    }

    /// Whether the variance is zero and stays so.
    pub(crate) fn is_zero(&self) -> bool {
        self.v0 == 0.0 && self.alpha == 0.0
    }

    /// The factor as it drives 1/S when the asset is the numéraire. This turns calls into puts.
    #[must_use]
    pub fn dual(self) -> Self {
        Self { beta: self.beta - self.rho * self.xi, rho: -self.rho, ..self }
    }

    /// The parameters, before any risk premium.
    pub fn params(&self) -> VarianceParams {
        VarianceParams { v0: self.v0, kappa: self.reversion.0, theta: self.reversion.1, xi: self.xi, rho: self.rho }
    }

    /// The risk premium.
    pub fn risk_premium(&self) -> f64 {
        self.beta - self.reversion.0
    }

    /// The variance today.
    pub fn v0(&self) -> f64 {
        self.v0
    }

    /// The constant part of the drift, kappa theta.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The speed of mean reversion, with any risk premium.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// The volatility of the variance.
    pub fn xi(&self) -> f64 {
        self.xi
    }

    /// The correlation with the asset.
    pub fn rho(&self) -> f64 {
        self.rho
    }

    /// Whether the variance and the spot share all, or nearly all, of their noise. Nothing then smooths a price across
    /// the direction in which they move, and every method for early exercise converges slowly. It serves the workspace
    /// only.
    #[doc(hidden)]
    pub fn is_locked_to_spot(&self) -> bool {
        self.xi > 0.0 && self.rho.abs() > 0.999
    }

    /// The expected variance at `time`.
    pub fn mean(&self, time: f64) -> f64 {
        self.v0 * (-self.beta * time).exp() + self.alpha * self.memory(time)
    }

    /// The expected integral of the variance from today to `time`.
    pub fn mean_integral(&self, time: f64) -> f64 {
        let (first, second) = exp_remainders((-self.beta * time).into());
        time * (self.v0 * first.re + self.alpha * time * second.re)
    }

    /// (1 - exp(-beta `time`)) / beta: the years of shocks that the variance at `time` still remembers.
    pub fn memory(&self, time: f64) -> f64 {
        time * exp_remainders((-self.beta * time).into()).0.re
    }

    /// The variances between which the factor stays until `time`, to within `deviations` of its root.
    pub fn range(&self, time: f64, deviations: f64) -> (f64, f64) {
        // The root of the variance has a constant volatility of xi / 2.
        let spread = deviations * 0.5 * self.xi * self.memory(time).sqrt();
        let (least, most) = (self.v0.min(self.mean(time)), self.v0.max(self.mean(time)));
        ((least.sqrt() - spread).max(0.0).powi(2), (most.sqrt() + spread).powi(2))
    }

    /// ln E\[exp(z X + w v)\], for this factor's share X of the log return and its variance v, both at `time`.
    pub fn joint_cumulant(&self, z: Complex64, w: Complex64, time: f64) -> Complex64 {
        let (a, d) = self.riccati(z).solve_from(w, time);
        self.alpha * a + self.v0 * d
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
                solve_lanes(self.xi, z.affine(-self.rho * self.xi, self.beta), z * z.affine(0.5, -0.5), time);
            let mut cumulants = [Complex64::ZERO; WIDTH];
            (a.affine(self.alpha, 0.0) + d.affine(self.v0, 0.0)).store(&mut cumulants);
            for (lane, (sum, &z)) in sums.iter_mut().zip(points).enumerate() {
                *sum += if is_accurate[lane] { cumulants[lane] } else { self.cumulant(z, time) };
            }
        }
    }

    fn riccati(&self, z: Complex64) -> Riccati {
        Riccati { xi: self.xi, k: self.beta - self.rho * self.xi * z, psi: diffusion_exponent(z) }
    }
}

impl Characteristic for Variance {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        if self.is_zero() {
            return Complex64::ZERO;
        }
        let (a, d) = self.riccati(z).solve(time);
        self.alpha * a + self.v0 * d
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
                let factor = Variance { xi, beta, ..factor() };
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
