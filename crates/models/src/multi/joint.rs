//! The capability that methods for several assets ask for.

use num_complex::Complex64;
use stopline_core::{Error, MultiPayoff, Result};

use super::{
    StochasticCovariance,
    pair::{difference_variance, pair_exponent},
};
use crate::{Jumps, Variance};

/// A model of several assets whose log returns have a known joint characteristic function.
///
/// Each log return is Xᵢ = ln(Sᵢ / Fᵢ) for the forward Fᵢ, so E\[exp(Xᵢ)\] = 1.
pub trait JointCharacteristic {
    /// How many assets there are.
    fn assets(&self) -> usize;

    /// ln E\[exp(Σ zᵢ Xᵢ)\] over `time` years, with one z for each asset, where the real parts have a moment.
    fn joint_cumulant(&self, z: &[Complex64], time: f64) -> Complex64;

    /// Whether E\[exp(Σ pᵢ Xᵢ)\] is finite over `time` years.
    fn has_joint_moment(&self, powers: &[f64], time: f64) -> bool;

    /// Whether the log returns have independent, stationary increments, which early exercise needs.
    fn is_levy(&self) -> bool {
        false
    }

    /// Whether the log returns are jointly normal, which gives closed forms.
    fn is_normal(&self) -> bool {
        false
    }

    /// The dynamics of the first asset in units of the second, with the second as numéraire, if they are a [`Ratio`].
    fn ratio(&self) -> Option<Ratio> {
        None
    }

    /// The model as two Brownian motions on one independent clock, which barriers need. If `first_only`, only the first
    /// asset has to match.
    fn on_a_clock(&self, _first_only: bool) -> Option<StochasticCovariance> {
        None
    }

    /// The real cumulant, which is infinite where there is no moment.
    fn log_moment(&self, powers: &[f64], time: f64) -> f64 {
        let z: Vec<Complex64> = powers.iter().map(Into::into).collect();
        if self.has_joint_moment(powers, time) { self.joint_cumulant(&z, time).re } else { f64::INFINITY }
    }

    /// The covariance of the normal law with the same E\[√Sᵢ\] and E\[√(Sᵢ Sⱼ)\], which are finite under every model.
    fn covariance(&self, time: f64) -> Vec<Vec<f64>> {
        let assets = 0..self.assets();
        let spread = |i: usize, j: Option<usize>| {
            let powers: Vec<f64> =
                assets.clone().map(|asset| 0.5 * f64::from(asset == i || Some(asset) == j)).collect();
            (-8.0 * self.log_moment(&powers, time)).max(0.0)
        };
        let entry = |i, j| {
            if i == j { spread(i, None) } else { 0.5 * (spread(i, None) + spread(j, None) - spread(i, Some(j))) }
        };
        assets.clone().map(|i| assets.clone().map(|j| entry(i, j)).collect()).collect()
    }

    /// Refuses a payoff whose value is infinite because a moment explodes before `expiry`.
    fn require_finite_value(&self, payoff: &MultiPayoff, expiry: f64) -> Result<()> {
        let growth = payoff.growth(self.assets());
        let is_finite = |time: f64| growth.iter().all(|powers| self.has_joint_moment(powers, time));
        if is_finite(expiry) || matches!(payoff, MultiPayoff::Custom(_)) {
            return Ok(());
        }
        let halved = |(low, high): (f64, f64), _| {
            if is_finite(0.5 * (low + high)) { (0.5 * (low + high), high) } else { (low, 0.5 * (low + high)) }
        };
        let explosion = (0..40).fold((0.0, expiry), halved).0;
        let requirement = format!(
            "be below {explosion:.4}, where the moment that this payoff needs explodes and its value becomes infinite"
        );
        Err(Error::invalid("contract.expiry", expiry, requirement))
    }
}

/// One asset in units of another: a constant or a square-root variance, and jumps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ratio {
    /// The ratio's variance for each unit of the model's own, or the variance itself if there is no factor.
    pub variance_scale: f64,
    /// The ratio's variance, if it changes.
    pub factor: Option<Variance>,
    /// Its jumps.
    pub jumps: Jumps,
}

impl Ratio {
    /// The ratio whose variance is `factor`, which is `variance_scale` times the model's own, or is constant at
    /// `variance_scale`.
    pub fn new(variance_scale: f64, factor: Option<Variance>, jumps: Jumps) -> Self {
        match factor {
            Some(factor)
                if factor.is_zero()
                    || (factor.xi() == 0.0 && (factor.mean(1.0) - factor.v0()).abs() <= 1e-14 * factor.v0()) =>
            {
                Self { variance_scale: factor.v0(), factor: None, jumps }
            }
            _ => Self { variance_scale, factor, jumps },
        }
    }
}

/// The trait names this model, as what [`on_a_clock`](JointCharacteristic::on_a_clock) gives, so it is implemented here.
impl JointCharacteristic for StochasticCovariance {
    fn assets(&self) -> usize {
        2
    }

    fn joint_cumulant(&self, z: &[Complex64], time: f64) -> Complex64 {
        let mut parts = self
            .mixture()
            .iter()
            .map(|&(rho, chance)| self.driver().cumulant(pair_exponent(self.vols(), rho, z), time) + chance.ln());
        let first = parts.next().unwrap_or_default();
        parts.fold(
            first,
            |a, b| if a.re > b.re { a + (1.0 + (b - a).exp()).ln() } else { b + (1.0 + (a - b).exp()).ln() },
        )
    }

    fn has_joint_moment(&self, powers: &[f64], time: f64) -> bool {
        let z = [powers[0].into(), powers[1].into()];
        self.mixture().iter().all(|&(rho, _)| self.driver().has_moment(pair_exponent(self.vols(), rho, &z).re, time))
    }

    fn is_levy(&self) -> bool {
        self.driver().is_constant() && self.mixture().len() == 1
    }

    fn is_normal(&self) -> bool {
        self.is_levy()
    }

    fn ratio(&self) -> Option<Ratio> {
        let &[(correlation, _)] = self.mixture() else { return None };
        let scale = difference_variance(self.vols(), correlation);
        let factor = if let [factor] = self.driver().factors() { Some(factor.recast(scale, 0.0, 0.0)) } else { None };
        (factor.is_some() || self.driver().is_constant()).then(|| Ratio::new(scale, factor, Jumps::default()))
    }

    fn on_a_clock(&self, _first_only: bool) -> Option<Self> {
        Some(self.clone())
    }
}
