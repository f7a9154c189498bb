//! The problems near one, whose prices give the Greeks that a method does not.

use stopline_core::{Exercise, Problem};
use stopline_models::description::{Role, Slot};

use crate::{Choice, Model};

/// The problems a few steps from one.
#[derive(Default)]
pub(crate) struct Steps {
    /// Bumps of -1, 1, 2 and -2 steps, each with its distance. One that is out of range is missing, and the bump of two
    /// on the other side then gives a one-sided difference.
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

    /// In the model's parameters. `change` gives each its value after a step.
    fn in_model(problem: &Problem<Model>, scale: f64, share: f64, change: impl Fn(Slot, f64) -> f64) -> Self {
        Self::around(scale, share, |step| {
            Some(problem.with_model(problem.model().map_slots(|slot| change(slot, step)).ok()?))
        })
    }

    /// In one parameter of the model, at its own scale.
    pub(crate) fn in_parameter(problem: &Problem<Model>, share: f64, wanted: Slot) -> Self {
        Self::along(problem, wanted.parameter.scale_at(wanted.value), share, wanted)
    }

    fn along(problem: &Problem<Model>, scale: f64, share: f64, wanted: Slot) -> Self {
        Self::in_model(problem, scale, share, |slot, step| if slot == wanted { slot.value + step } else { slot.value })
    }

    /// In the model's constant volatility, or failing one in the root of today's total variance.
    fn for_vega(problem: &Problem<Model>, share: f64) -> Self {
        let slots = problem.model().slots();
        let with_role = |role: Role| slots.iter().filter(move |slot| slot.parameter.role == role);
        let root = with_role(Role::VarianceToday).map(|slot| slot.value).sum::<f64>().sqrt();
        let has_variance = with_role(Role::VarianceToday).next().is_some();
        match with_role(Role::Volatility).next() {
            // A model of jumps alone has no volatility to move.
            Some(vol) if vol.value == 0.0 && !has_variance && !matches!(problem.model(), Model::BlackScholes(_)) => {
                Self::default()
            }
            Some(&vol) => Self::in_parameter(problem, share, vol),
            None if !has_variance => Self::default(),
            // A price is smooth in the variance, so it is flat in its root at zero. Steps that change nothing say so.
            None if root == 0.0 => Self::in_model(problem, 1.0, share, |slot, _| slot.value),
            None => Self::in_model(problem, root, share, |slot, step| {
                slot.value * if slot.parameter.role == Role::VarianceToday { (1.0 + step / root).powi(2) } else { 1.0 }
            }),
        }
    }

    /// For theta, vega, rho and yield rho.
    pub(crate) fn for_greeks(problem: &Problem<Model>, share: f64) -> [Self; 4] {
        let (contract, market) = (problem.contract(), problem.market());
        let scale = (0.5 * contract.expiry()).min(2.0 * problem.time_to_next_event());
        let theta = Self::around(scale, share, |step| problem.later(step).ok());

        // Early exercise bends the price most where the rates are small.
        let size = [market.rate(), market.dividend_yield()].map(|curve| curve.mean(0.0, contract.expiry()).abs());
        let scale = size[0].max(size[1]).clamp(1e-3, 0.05) / contract.expiry().max(1.0).sqrt();
        let in_market = |market| Problem::new(contract.clone(), problem.model().clone(), market);
        let shifted_rate = |step: f64| market.clone().with_rate(market.rate().shifted(step));
        let rho = match problem.model().slots().into_iter().find(|slot| slot.parameter.role == Role::RateToday) {
            Some(own_rate) => Self::along(problem, scale, share, own_rate),
            None => Self::around(scale, share, |step| shifted_rate(step).ok().map(in_market)),
        };
        let shifted_yield = |step: f64| market.clone().with_dividend_yield(market.dividend_yield().shifted(step));
        [
            theta,
            Self::for_vega(problem, share),
            rho,
            Self::around(scale, share, |step| shifted_yield(step).ok().map(in_market)),
        ]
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
