//! The Riccati equation behind every square-root factor.
//!
//! For dv = (α - βv) dt + ξ √v dZ, an exponential moment has the form exp(α A + v₀ D), where
//!
//! ```text
//! D' = ξ² D² / 2 - k D + ψ,    A' = D,    A(0) = 0.
//! ```
//!
//! The solution is written with a decaying exponential, which keeps the logarithm on its principal branch (Lord &
//! Kahl 2010), and with remainders that stay accurate as ξ, k or ψ vanish.

use fearless_simd::prelude::*;
use num_complex::Complex64;
use stopline_math::{
    complex::{exp_remainders, ln_remainder, sqrt},
    lanes::WIDTH,
    vector::Complexes,
};

/// The coefficients of the equation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Riccati {
    pub(crate) xi: f64,
    pub(crate) k: Complex64,
    pub(crate) psi: Complex64,
}

impl Riccati {
    /// A and D at `time`, from D(0) = 0.
    ///
    /// With Ω = √(k² - 2ξ²ψ) as `root`, D tends to the `limit` L = (k - Ω) / ξ² = 2ψ / (k + Ω). With the `span`
    /// s = (1 - exp(-Ωt)) / Ω and the `bend` b = ξ² L s / 2,
    ///
    /// ```text
    /// D = ψ s / (1 + b),    A = L t - 2 ln(1 + b) / ξ².
    /// ```
    pub(crate) fn solve(self, time: f64) -> (Complex64, Complex64) {
        let Self { xi, k, psi } = self;
        let coupling = 2.0 * xi * xi * psi;
        let mut root = sqrt(k * k - coupling);
        // With k < 0 and a weak coupling the other root is the one near k, and nothing winds round the branch point.
        if k.re < 0.0 && coupling.norm_sqr().sqrt() <= 0.1 * k.norm_sqr() * (-root.re * time).exp() {
            root = -root;
        }
        let (sum, difference) = (k + root, k - root);
        if sum.norm_sqr().max(difference.norm_sqr()) * time * time < 1e-40 || psi == Complex64::ZERO {
            return (0.5 * time * time * psi, time * psi);
        }
        let limit = if sum.norm_sqr() >= difference.norm_sqr() { 2.0 * psi / sum } else { difference / (xi * xi) };
        let (first, second) = exp_remainders(-root * time);
        let span = first * time;
        let bend = 0.5 * xi * xi * limit * span;
        (limit * (root * second * (time * time) + span * bend * ln_remainder(bend)), psi * span / (1.0 + bend))
    }

    /// A and D at `time`, from D(0) = `start`. The difference D - `start` solves an equation of the same form, with
    /// k - ξ² start in place of k, and the whole right-hand side at `start` in place of ψ.
    pub(crate) fn solve_from(self, start: Complex64, time: f64) -> (Complex64, Complex64) {
        let (Self { xi, k, psi }, pull) = (self, self.xi * self.xi * start);
        let (a, d) = Self { xi, k: k - pull, psi: psi + start * (0.5 * pull - k) }.solve(time);
        (a + start * time, d + start)
    }

    /// One over the time at which D becomes infinite, or 0 if it never does. The coefficients must be real.
    ///
    /// D runs off to infinity if the right-hand side has no real root, or has both below D(0) = 0.
    /// With Ω as in [`solve`](Self::solve), the time is then 2 atan2(|Ω|, -k) / |Ω|, or ln((k - Ω) / (k + Ω)) / Ω.
    pub(crate) fn explosion_rate(self) -> f64 {
        let (k, coupling) = (self.k.re, 2.0 * self.xi * self.xi * self.psi.re);
        let discriminant = k * k - coupling;
        let root = discriminant.abs().sqrt();
        if coupling <= 0.0 || (discriminant >= 0.0 && k >= 0.0) {
            0.0
        } else if discriminant < 0.0 {
            0.5 * root / root.atan2(-k)
        } else if root == 0.0 {
            -0.5 * k
        } else {
            root / (2.0 * root * (root - k) / coupling).ln_1p()
        }
    }
}

/// [`Riccati::solve`] on eight lanes, without its care for vanishing coefficients. It also says in which lanes that
/// care was not needed.
#[inline(always)]
pub(crate) fn solve_lanes<S: Simd>(
    xi: f64,
    k: Complexes<S>,
    psi: Complexes<S>,
    time: f64,
) -> (Complexes<S>, Complexes<S>, [bool; WIDTH]) {
    let root = (k * k - psi.affine(2.0 * xi * xi, 0.0)).sqrt();
    let half_limit = psi * (k + root).inv();
    let span = root.affine(-time, 0.0).exp().affine(-1.0, 1.0) * root.inv();
    let bend = (half_limit * span).affine(xi * xi, 0.0);
    let a = half_limit.affine(2.0 * time, 0.0) - bend.ln_1p().affine(2.0 / (xi * xi), 0.0);
    let (reach, reversion) = ((root.norm_sqr() * (time * time)).to_array(), k.re.to_array());
    let is_accurate = std::array::from_fn(|lane| reach[lane] > 0.01 && reversion[lane] >= 0.0 && xi > 1e-50);
    (a, psi * span * bend.affine(1.0, 1.0).inv(), is_accurate)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::characteristic::diffusion_exponent;

    /// The classical Runge-Kutta method, which knows nothing of branches.
    fn integrate(Riccati { xi, k, psi }: Riccati, time: f64) -> (Complex64, Complex64) {
        const STEPS: u32 = 20_000;
        let slope = |d: Complex64| 0.5 * xi * xi * d * d - k * d + psi;
        let h = time / f64::from(STEPS);
        (0..STEPS).fold((Complex64::ZERO, Complex64::ZERO), |(a, d1), _| {
            let d2 = d1 + 0.5 * h * slope(d1);
            let d3 = d1 + 0.5 * h * slope(d2);
            let d4 = d1 + h * slope(d3);
            let rise = slope(d1) + 2.0 * (slope(d2) + slope(d3)) + slope(d4);
            (a + h / 6.0 * (d1 + 2.0 * (d2 + d3) + d4), d1 + h / 6.0 * rise)
        })
    }

    fn heston(beta: f64, xi: f64, rho: f64, z: Complex64) -> Riccati {
        Riccati { xi, k: beta - rho * xi * z, psi: diffusion_exponent(z) }
    }

    #[test]
    fn matches_numerical_integration_inside_the_strip() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut checked = 0;
        for case in 0..1500 {
            let xi = [0.0, 1e-7, rng.random_range(0.0..0.1), rng.random_range(0.1..3.0), 1.0][case % 5];
            let beta = [0.0, rng.random_range(-1.0..0.0), rng.random_range(0.0..6.0)][case % 3];
            let rho = f64::clamp(rng.random_range(-1.1..1.1), -1.0, 1.0);
            let time = 10f64.powf(rng.random_range(-2.0..1.2));
            let z = Complex64::new(rng.random_range(-2.0..3.0), 10f64.powf(rng.random_range(-2.0..1.5)));
            if heston(beta, xi, rho, z.re.into()).explosion_rate() * time > 0.9 {
                continue;
            }
            let equation = heston(beta, xi, rho, z);
            let (exact, numerical) = (equation.solve(time), integrate(equation, time));
            for (exact, numerical) in [(exact.0, numerical.0), (exact.1, numerical.1)] {
                assert!((exact - numerical).norm() < 1e-7 * numerical.norm(), "{equation:?} at {time}: {exact}");
            }
            checked += 1;
        }
        assert!(checked > 1200);
    }

    #[test]
    fn the_solution_blows_up_at_the_explosion_time() {
        for (beta, xi, rho, power) in [(2.0, 1.0, -0.7, -4.0), (0.2, 1.0, 0.9, 1.5), (1.0, 0.5, 0.0, 9.0)] {
            let equation = heston(beta, xi, rho, power.into());
            let explosion = equation.explosion_rate().recip();
            // Near its pole, D = 2 / (ξ² (T - t)).
            let (_, d) = integrate(equation, 0.999 * explosion);
            assert!((d.re * xi * xi * 0.001 * explosion / 2.0 - 1.0).abs() < 5e-3, "{d}");
        }
        assert_eq!(heston(2.0, 0.3, -0.7, 2.0.into()).explosion_rate(), 0.0);
    }
}
