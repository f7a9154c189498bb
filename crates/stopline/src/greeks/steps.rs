//! The problems near one, whose prices give the Greeks that a method does not.

use stopline_core::{Exercise, Problem};

use crate::{Choice, Model};

/// The problems a few steps from one.
#[derive(Default)]
pub(crate) struct Steps {
    /// Each with its distance, in order of preference. One out of range is missing.
    pub(crate) moved: [Option<(Problem<Model>, f64)>; 4],
    /// About the distance over which the price, and so its error, changes by its own size.
    pub(crate) scale: f64,
}

impl Steps {
    /// Steps of a `share` of the `scale`.
    pub(crate) fn around(scale: f64, share: f64, moved: impl Fn(f64) -> Option<Problem<Model>>) -> Self {
        let steps = [-1.0, 1.0, 2.0, -2.0].map(|count| count * share * scale);
        Self { moved: steps.map(|step| (step != 0.0).then_some(()).and_then(|()| Some((moved(step)?, step)))), scale }
    }

    /// In the parameters that `change` moves.
    fn in_model(problem: &Problem<Model>, scale: f64, share: f64, change: impl Fn(&str, f64, f64) -> f64) -> Self {
        Self::around(scale, share, |step| {
            Some(problem.with_model(problem.model().map_parameters(|name, value| change(name, value, step)).ok()?))
        })
    }

    /// In the parameter called `wanted`, which has this `value`.
    pub(crate) fn in_parameter(problem: &Problem<Model>, share: f64, wanted: &str, value: f64) -> Self {
        let key = wanted.rsplit('.').next().unwrap_or(wanted);
        let least = if ["rho", "mean", "beta", "y", "p_up"].contains(&key) { 0.1 } else { 1e-3 };
        Self::in_model(
            problem,
            value.abs().max(least),
            share,
            |name, value, step| if name == wanted { value + step } else { value },
        )
    }

    /// For theta, vega, rho and yield rho.
    pub(crate) fn for_greeks(problem: &Problem<Model>, share: f64) -> [Self; 4] {
        let (contract, market, parameters) = (problem.contract(), problem.market(), problem.model().parameters());
        let scale = (0.5 * contract.expiry()).min(2.0 * problem.time_to_next_event());
        let theta = Self::around(scale, share, |step| problem.later(step).ok());

        let named = |wanted: &str| parameters.iter().find(|(name, _)| name == wanted).map(|&(_, value)| value);
        let root =
            parameters.iter().filter(|(name, _)| name.ends_with("v0")).map(|(_, value)| value).sum::<f64>().sqrt();
        let vega = match named("vol") {
            // A model of jumps alone has no volatility to move.
            Some(0.0) if !matches!(problem.model(), Model::BlackScholes(_)) => Self::default(),
            Some(vol) => Self::in_parameter(problem, share, "vol", vol),
            None if !parameters.iter().any(|(name, _)| name.ends_with("v0")) => Self::default(),
            // A price is smooth in the variance, so it is flat in its root at zero. Steps that change nothing say so.
            None if root == 0.0 => Self::in_model(problem, 1.0, share, |_, value, _| value),
            None => Self::in_model(problem, root, share, |name, value, step| {
                if name.ends_with("v0") { value * (1.0 + step / root).powi(2) } else { value }
            }),
        };

        // Early exercise bends the price most where the rates are small.
        let size = [market.rate(), market.dividend_yield()].map(|curve| curve.mean(0.0, contract.expiry()).abs());
        let scale = size[0].max(size[1]).clamp(1e-3, 0.05) / contract.expiry().max(1.0).sqrt();
        let in_market = |market| Problem::new(contract.clone(), problem.model().clone(), market);
        let rho = if named("short_rate.r0").is_some() {
            Self::in_model(
                problem,
                scale,
                share,
                |name, value, step| if name == "short_rate.r0" { value + step } else { value },
            )
        } else {
            Self::around(scale, share, |step| market.clone().with_rate(market.rate().shifted(step)).ok().map(in_market))
        };
        let shifted_yield = |step: f64| market.clone().with_dividend_yield(market.dividend_yield().shifted(step));
        [theta, vega, rho, Self::around(scale, share, |step| shifted_yield(step).ok().map(in_market))]
    }
}

/// The relative step. It is small where prices are smooth to rounding.
pub(crate) fn share(problem: &Problem<Model>, method: Choice) -> f64 {
    let (contract, market) = (problem.contract(), problem.market());
    let is_smooth = match contract.exercise() {
        Exercise::European => !market.pays_cash_until(contract.expiry()),
        Exercise::American => {
            matches!((method, problem.model()), (Choice::Auto | Choice::Integral(_), Model::BlackScholes(_)))
                && market.is_flat_until(contract.expiry())
        }
        _ => false,
    };
    if is_smooth { 1e-3 } else { 1e-2 }
}
