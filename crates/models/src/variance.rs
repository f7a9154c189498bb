//! A square-root variance factor.

use stopline_core::{Range, Result};
use stopline_math::complex::exp_remainders;

use crate::parameter::{Parameter, Record, Role, record};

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

pub(crate) const LEVEL: Range = Range::closed(0.0, 100.0);
pub(crate) const SPEED: Range = Range::closed(0.0, 1000.0);
pub(crate) const VOL_OF_VARIANCE: Range = Range::closed(0.0, 50.0);
pub(crate) const CORRELATION: Range = Range::closed(-1.0, 1.0);

record!(VarianceParams {
    v0: (LEVEL, 0.04).with_role(Role::VarianceToday).sought_in(1e-5, 9.0),
    kappa: (SPEED, 2.0).sought_in(0.01, 50.0),
    theta: (LEVEL, 0.04).sought_in(1e-5, 9.0),
    xi: (VOL_OF_VARIANCE, 0.5).sought_in(1e-3, 8.0),
    rho: (CORRELATION, -0.3).sought_in(-0.995, 0.995),
});

const RISK_PREMIUM: Parameter =
    Parameter::new("risk_premium", Range::closed(-50.0, 1000.0), 0.0).with_role(Role::Setting).with_default(0.0);

/// One square-root factor of an asset's variance: dv = (alpha - beta v) dt + xi √v dZ.
///
/// The drift is held in this form because a risk premium or a change of numéraire can make `beta` zero or negative.
/// As a [`Characteristic`](crate::Characteristic), it is this factor's share of the log return.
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
        let VarianceParams { v0, kappa, theta, xi, rho } = params.checked()?;
        Ok(Self { v0, alpha: kappa * theta, beta: kappa, xi, rho, reversion: (kappa, theta) })
    }

    /// The keys of a factor in the job format: its [`VarianceParams`], and then its risk premium.
    #[doc(hidden)]
    pub const PARAMETERS: &[Parameter] = {
        let own = VarianceParams::PARAMETERS;
        &[own[0], own[1], own[2], own[3], own[4], RISK_PREMIUM]
    };

    /// The factor with the next of `numbers` for its [parameters](Self::PARAMETERS).
    #[doc(hidden)]
    pub fn from_numbers(numbers: &mut impl Iterator<Item = f64>) -> Result<Self> {
        Self::new(VarianceParams::take(numbers))?.with_risk_premium(numbers.next().unwrap_or(f64::NAN))
    }

    pub(crate) fn numbers(&self) -> impl Iterator<Item = f64> + use<> {
        self.params().numbers().chain([self.risk_premium()])
    }

    /// Adds a variance risk premium λ, in [-50, 1000], which makes the drift kappa theta - (kappa + λ) v.
    pub fn with_risk_premium(self, risk_premium: f64) -> Result<Self> {
        Ok(Self { beta: self.beta + RISK_PREMIUM.check(risk_premium)?, ..self })
    }

    /// The same dynamics from another variance, which is taken to be at least 0.
    #[must_use]
    pub fn starting_at(self, v0: f64) -> Self {
        Self { v0: v0.max(0.0), ..self }
    }

    /// `scale` times this variance, with `slower_by` taken off its speed of reversion and another correlation.
    pub(crate) fn recast(self, scale: f64, slower_by: f64, rho: f64) -> Self {
        Self {
            v0: scale * self.v0,
            alpha: scale * self.alpha,
            beta: self.beta - slower_by,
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

    /// 2 kappa theta / xi², which is below 1 where the variance reaches zero. It serves the workspace only.
    #[doc(hidden)]
    pub fn feller_ratio(&self) -> f64 {
        2.0 * self.alpha() / self.xi().powi(2)
    }

    /// The variances between which the factor stays until `time`, to within `deviations` of its root.
    pub fn range(&self, time: f64, deviations: f64) -> (f64, f64) {
        // The root of the variance has a constant volatility of xi / 2.
        let spread = deviations * 0.5 * self.xi * self.memory(time).sqrt();
        let (least, most) = (self.v0.min(self.mean(time)), self.v0.max(self.mean(time)));
        ((least.sqrt() - spread).max(0.0).powi(2), (most.sqrt() + spread).powi(2))
    }
}
