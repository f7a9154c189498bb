//! A model's parameters by name.

use stopline_core::Result;
use stopline_models::*;

use crate::Model;

/// Gives each parameter a new value, from its name in the job format and its old one.
type Change<'a> = &'a mut dyn FnMut(&str, f64) -> f64;

/// Rebuilds a struct of parameters, with each field under `prefix`.
macro_rules! changed {
    ($change:ident, $prefix:expr, $params:expr, $name:ident { $($field:ident),* }) => {{
        let (prefix, params) = ($prefix, $params);
        $name { $($field: $change(&format!("{prefix}{}", stringify!($field)), params.$field)),* }
    }};
}

fn variance(change: Change, prefix: &str, variance: &Variance) -> Result<Variance> {
    let params = changed!(change, prefix, variance.params(), VarianceParams { v0, kappa, theta, xi, rho });
    Variance::new(params)?.with_risk_premium(variance.risk_premium())
}

fn jumps(change: Change, jumps: &Jumps) -> Result<Jumps> {
    let source = |(index, source): (usize, &JumpSource)| {
        let at = format!("jumps[{index}].");
        Ok(match source {
            JumpSource::Lognormal(law) => LognormalJumps::new(changed!(
                change,
                at,
                law.params(),
                LognormalJumpParams { intensity, mean, std_dev }
            ))?
            .into(),
            JumpSource::DoubleExponential(law) => DoubleExponentialJumps::new(changed!(
                change,
                at,
                law.params(),
                DoubleExponentialJumpParams { intensity, p_up, eta_up, eta_down }
            ))?
            .into(),
            JumpSource::VarianceGamma(law) => {
                VarianceGamma::new(changed!(change, at, law.params(), VarianceGammaParams { sigma, nu, theta }))?.into()
            }
            JumpSource::Nig(law) => {
                Nig::new(changed!(change, at, law.params(), NigParams { alpha, beta, delta }))?.into()
            }
            JumpSource::Cgmy(law) => Cgmy::new(changed!(change, at, law.params(), CgmyParams { c, g, m, y }))?.into(),
            other => *other,
        })
    };
    jumps.sources().iter().enumerate().map(source).collect::<Result<Jumps>>()
}

fn levy(change: Change, model: &Levy) -> Result<Levy> {
    Levy::new(change("vol", model.vol()), jumps(change, model.jumps())?)
}

impl Model {
    /// Each parameter with its name in the job format, such as `xi` or `jumps[0].mean`.
    pub fn parameters(&self) -> Vec<(String, f64)> {
        let mut found = Vec::new();
        // Nothing changes, so nothing can go out of range.
        let _ = self.map_parameters(|name, value| {
            found.push((name.to_owned(), value));
            value
        });
        found
    }

    /// The same kind of model, with each of its [`parameters`](Self::parameters) replaced by what `change` makes of its
    /// name and value.
    pub fn map_parameters(&self, mut change: impl FnMut(&str, f64) -> f64) -> Result<Self> {
        let change: Change = &mut change;
        Ok(match self {
            Self::BlackScholes(model) => BlackScholes::new(change("vol", model.vol()))?.into(),
            Self::Levy(model) => levy(change, model)?.into(),
            Self::Heston(model) => Heston::from(variance(change, "", &model.factors()[0])?).into(),
            Self::Bates(model) => Heston::from(variance(change, "", &model.factors()[0])?)
                .with_jumps(jumps(change, model.jumps())?)
                .into(),
            Self::DoubleHeston(model) => DoubleHeston::new(
                variance(change, "factors[0].", &model.factors()[0])?,
                variance(change, "factors[1].", &model.factors()[1])?,
            )
            .into(),
            Self::LevyVasicek(model) => {
                let (levy, clock) = (
                    levy(change, model.levy())?,
                    changed!(change, "clock.", model.clock().params(), ClockParams { v0, kappa, xi, rho }),
                );
                let rate = Vasicek::new(changed!(
                    change,
                    "short_rate.",
                    model.short_rate().params(),
                    VasicekParams { r0, kappa, theta, vol }
                ))?;
                LevyVasicek::new(levy, clock, rate)?.into()
            }
        })
    }
}
