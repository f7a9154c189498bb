//! What drives a common variance, and the clock that it makes.

use num_complex::Complex64;
use stopline_core::{Range, Result};
use stopline_math::complex::{exp_remainders, sqrt};

use crate::{Variance, VarianceParams, riccati::Riccati};

/// The parameters of a mean-reverting process v. The ranges are those of [`VarianceParams`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DriverParams {
    /// Its value today.
    pub v0: f64,
    /// The speed of mean reversion, per year.
    pub kappa: f64,
    /// Its long-run level.
    pub theta: f64,
    /// Its volatility.
    pub xi: f64,
}

impl DriverParams {
    pub(super) fn square_root(self) -> Result<Variance> {
        let Self { v0, kappa, theta, xi } = self;
        Variance::new(VarianceParams { v0, kappa, theta, xi, rho: 0.0 })
    }
}

/// The rate of a clock Λ, independent of the assets that run on it.
#[derive(Clone, Debug, PartialEq)]
pub struct Driver {
    constant: f64,
    factors: Vec<Variance>,
    stein: Option<DriverParams>,
}

impl Driver {
    /// A rate of 1.
    pub fn constant() -> Self {
        Self { constant: 1.0, factors: Vec::new(), stein: None }
    }

    /// The rate v, with dv = kappa (theta - v) dt + xi √v dZ (Heston 1993).
    pub fn heston(params: DriverParams) -> Result<Self> {
        Ok(Self::sum(vec![params.square_root()?]))
    }

    /// The rate v², with dv = kappa (theta - v) dt + xi dZ (Stein & Stein 1991). v0 and theta lie in [-10, 10].
    pub fn stein(params: DriverParams) -> Result<Self> {
        const LEVEL: Range = Range::closed(-10.0, 10.0);
        DriverParams {
            v0: LEVEL.check("v0", params.v0)?.abs(),
            theta: LEVEL.check("theta", params.theta)?.abs(),
            ..params
        }
        .square_root()?;
        Ok(Self { constant: 0.0, factors: Vec::new(), stein: Some(params) })
    }

    pub(super) fn sum(factors: Vec<Variance>) -> Self {
        Self { constant: 0.0, factors, stein: None }
    }

    /// Whether the rate is 1.
    pub fn is_constant(&self) -> bool {
        self.constant > 0.0
    }

    /// The square-root processes in the rate.
    pub fn factors(&self) -> &[Variance] {
        &self.factors
    }

    /// The Gaussian process whose square is the rate, if there is one.
    pub fn stein_params(&self) -> Option<DriverParams> {
        self.stein
    }

    /// ln E\[exp(`z` Λ)\], for the clock Λ after `time` years.
    pub fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        let of_factors: Complex64 =
            self.factors.iter().map(|factor| factor.tilted_cumulant(z, Complex64::ZERO, time)).sum();
        z * self.constant * time
            + of_factors
            + self.stein.map_or(Complex64::ZERO, |params| stein_cumulant(params, z, time))
    }

    /// Whether E\[exp(`power` Λ)\] is finite after `time` years.
    pub fn has_moment(&self, power: f64, time: f64) -> bool {
        self.factors.iter().all(|factor| factor.has_tilted_moment(power, 0.0, time))
            && self.stein.is_none_or(|params| square_of(params, power.into()).explosion_rate() * time < 1.0)
    }
}

/// Under Stein & Stein the cumulant of the clock is A + B v0 + C v0². This is the equation C' = 2 xi² C² - 2 kappa C + z.
fn square_of(params: DriverParams, z: Complex64) -> Riccati {
    Riccati { xi: 2.0 * params.xi, k: (2.0 * params.kappa).into(), psi: z }
}

/// Equations 3.58 to 3.61 of Götz (2011), with decaying exponentials and no division by xi.
fn stein_cumulant(params: DriverParams, z: Complex64, time: f64) -> Complex64 {
    let DriverParams { v0, kappa, theta, xi } = params;
    let (integral, square) = square_of(params, z).solve(time);
    // With theta = 0 the square of v is a square-root process, and this is the whole cumulant.
    let of_square = xi * xi * integral + v0 * v0 * square;
    let root = sqrt(kappa * kappa - 2.0 * xi * xi * z);
    if kappa * theta == 0.0 {
        return of_square;
    }
    // The terms in theta are even and smooth in the root, and cancel where it vanishes.
    let root = if root.norm() * time < 1e-4 { (1e-4 / time).into() } else { root };
    let [once, twice] = [1.0, 2.0].map(|multiple| multiple * time * exp_remainders(-multiple * root * time).0);
    let (divisor, pull) = (2.0 + (kappa - root) * twice, kappa * theta);
    let of_level = (pull / root).powi(2) * (time - (twice + 2.0 * kappa * once * once) / divisor);
    of_square + z * (of_level + 2.0 * pull * v0 * once * once / divisor)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exponent is A + B v + C v², by small steps of the equations for the three.
    #[test]
    fn the_stein_transform_solves_its_equations() {
        let params = DriverParams { v0: 0.8, kappa: 1.3, theta: 0.6, xi: 0.7 };
        for z in [Complex64::new(-2.0, 9.0), Complex64::new(1.2, 0.0), Complex64::new(0.0, -60.0)] {
            let (DriverParams { v0, kappa, theta, xi }, h) = (params, 1e-4);
            let slope = |[_, b, c]: [Complex64; 3]| {
                [
                    kappa * theta * b + xi * xi * (c + 0.5 * b * b),
                    2.0 * kappa * theta * c - kappa * b + 2.0 * xi * xi * b * c,
                    z - 2.0 * kappa * c + 2.0 * xi * xi * c * c,
                ]
            };
            let moved = |state: [Complex64; 3], from, h: f64| [0, 1, 2].map(|k| state[k] + h * slope(from)[k]);
            let [a, b, c] =
                (0..10_000).fold([Complex64::ZERO; 3], |state, _| moved(state, moved(state, state, 0.5 * h), h));
            assert!(
                (Driver::stein(params).unwrap().cumulant(z, 1.0) - (a + b * v0 + c * v0 * v0)).norm() < 1e-5,
                "{z}"
            );
        }
    }
}
