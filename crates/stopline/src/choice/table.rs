//! What `auto` chooses: one table for options on one asset, and one for several.
//!
//! The first row whose condition holds, and whose method accepts the problem, is taken. If its result is poor, the row
//! may name a second method to try. The choice depends on the request alone, never on the rest of the book.

use stopline_barriers::Clock;
use stopline_core::{Error, Exercise, MultiProblem, Output, Outputs, Problem, Result, Solution};
use stopline_integral::Integral;
use stopline_models::{ClosedForm, Variance};
use stopline_montecarlo::MonteCarlo;
use stopline_pde::{Adi, Lattice};
use stopline_transforms::{Contour, Cos};

use crate::{Choice, Model, MultiModel};

/// One row of a table, for a situation `S`.
pub(super) struct Rule<S> {
    pub(super) when: fn(&S) -> bool,
    pub(super) take: fn() -> Choice,
    pub(super) rescue: fn(&S) -> Option<Rescue>,
}

/// A second method, for the requests on which the first does poorly.
#[derive(Clone, Copy)]
pub(super) struct Rescue {
    pub(super) method: Choice,
    /// Whether the first result is poor, for a contract of the given scale.
    pub(super) is_needed: fn(&Result<Solution>, f64) -> bool,
}

#[rustfmt::skip]
pub(super) const ONE_ASSET: &[Rule<OneAsset>] = &[
    Rule { when: |s| s.has_levels,                                    take: closed_form, rescue: |_| None },
    Rule { when: |s| s.has_levels && s.is_levy && !s.needs_steps(),   take: cos,         rescue: |_| after_a_miss(adi) },
    Rule { when: |s| s.has_levels,                                    take: adi,         rescue: |_| None },
    Rule { when: |s| s.has_levels && s.is_levy,                       take: cos,         rescue: |_| None },
    // Only the integral equation gives the split.
    Rule { when: |s| s.wants(Output::Split),                          take: integral,    rescue: |_| None },
    Rule { when: |s| s.is_early && s.is_lognormal(),                  take: integral,    rescue: |_| after_a_miss(adi) },
    // With jumps it is slower than a grid for a price, but far sharper beside the boundary.
    Rule { when: |s| s.is_early && s.is_levy && s.needs_sharpness(),  take: integral,    rescue: |_| after_a_miss(adi) },
    Rule { when: |s| s.needs_steps() && !s.wants(Output::Boundary),   take: lattice,     rescue: |_| after_a_miss(adi) },
    Rule { when: |s| s.pays_cash || s.wants(Output::Boundary),        take: adi,         rescue: |_| None },
    Rule { when: |s| s.pays_cash,                                     take: cos,         rescue: |_| None },
    Rule { when: |s| s.is_plain_european(),                           take: closed_form, rescue: |_| None },
    Rule { when: |s| s.is_plain_european(),                           take: quick_cos,   rescue: |_| for_digits(contour) },
    // With no variance to integrate over, the cosine recursion takes each date in one exact step.
    Rule { when: |s| s.is_early && s.is_levy && s.is_bermudan,        take: cos,         rescue: |_| after_a_miss(adi) },
    Rule { when: |s| s.is_early && !s.pays_cash,                      take: adi,         rescue: OneAsset::after_adi },
    Rule { when: |s| s.is_early && !s.pays_cash,                      take: cos,         rescue: |_| None },
];

#[rustfmt::skip]
pub(super) const SEVERAL_ASSETS: &[Rule<SeveralAssets>] = &[
    Rule { when: |_| true,               take: closed_form, rescue: |_| short_simulation() },
    Rule { when: |s| s.is_on_quadrants,  take: clock,       rescue: |_| short_simulation() },
    Rule { when: |_| true,               take: cos,         rescue: |_| short_simulation() },
    Rule { when: |s| !s.is_early,        take: clock,       rescue: |_| short_simulation() },
    Rule { when: |s| !s.is_early,        take: monte_carlo, rescue: |_| None },
];

/// The first rule of `table` whose method `accept` takes, with what that made of it. If there is none, the error is the
/// refusal of the last method tried, which is the most general.
pub(super) fn choose<S, T>(
    table: &[Rule<S>],
    situation: &S,
    mut accept: impl FnMut(Choice) -> Result<T>,
) -> Result<(T, Option<Rescue>)> {
    let mut refusal = None;
    for rule in table.iter().filter(|rule| (rule.when)(situation)) {
        match accept((rule.take)()) {
            Ok(accepted) => return Ok((accepted, (rule.rescue)(situation))),
            Err(error) => refusal = Some(error),
        }
    }
    Err(refusal.unwrap_or_else(|| Choice::Auto.inapplicable()))
}

/// What the choice for one asset depends on.
pub(super) struct OneAsset {
    outputs: Outputs,
    /// Whether Greeks are wanted at a tolerance beyond a grid's reach.
    wants_sharp_greeks: bool,
    /// Whether early exercise can pay.
    is_early: bool,
    is_bermudan: bool,
    /// Whether it has a barrier, or a payoff with a step that may be taken early.
    has_levels: bool,
    pays_cash: bool,
    /// Whether returns are independent, with no random variance or rate.
    is_levy: bool,
    has_jumps: bool,
    /// Whether a variance has a correlation of about -1 or 1 with the spot.
    is_locked: bool,
}

impl OneAsset {
    pub(super) fn new(problem: &Problem<&Model>, outputs: Outputs, wants_sharp_greeks: bool) -> Self {
        let (contract, model) = (problem.contract(), *problem.model());
        let is_early = problem.early_exercise_pays(contract.payoff());
        Self {
            // An option that is never exercised early has no boundary to find.
            outputs: if is_early { outputs } else { outputs.without(Output::Boundary) },
            wants_sharp_greeks,
            is_early,
            is_bermudan: matches!(contract.exercise(), Exercise::Bermudan(_)),
            has_levels: contract.barrier().is_some() || is_early && !contract.payoff().is_vanilla(),
            pays_cash: problem.market().pays_cash_until(contract.expiry()),
            is_levy: model.is_levy(),
            has_jumps: model.diffusion().is_none_or(|model| model.jump_measure().is_some()),
            is_locked: model.diffusion().is_some_and(|model| model.factors().iter().any(Variance::is_locked_to_spot)),
        }
    }

    fn wants(&self, output: Output) -> bool {
        self.outputs.contains(output)
    }

    fn is_lognormal(&self) -> bool {
        self.is_levy && !self.has_jumps
    }

    fn needs_sharpness(&self) -> bool {
        self.wants(Output::Boundary) || self.wants_sharp_greeks
    }

    /// Whether the price takes small steps in time, where a transform could go from date to date.
    fn needs_steps(&self) -> bool {
        self.pays_cash || (self.is_early && !self.is_bermudan)
    }

    /// Whether the law at expiry is all that the price depends on.
    fn is_plain_european(&self) -> bool {
        !self.is_early && !self.pays_cash
    }

    fn after_adi(&self) -> Option<Rescue> {
        match self {
            Self { is_levy: true, .. } => after_a_miss(cos),
            // The integral equation would take up to a minute to fail where the grid did.
            Self { is_locked: true, .. } => None,
            _ => after_a_miss(integral),
        }
    }
}

/// What the choice for several assets depends on.
pub(super) struct SeveralAssets {
    is_early: bool,
    /// Whether the payoff is a sum of powers on quadrants, which `clock` integrates exactly.
    is_on_quadrants: bool,
}

impl SeveralAssets {
    pub(super) fn new(problem: &MultiProblem<MultiModel>) -> Self {
        let contract = problem.contract();
        Self { is_early: contract.allows_early_exercise(), is_on_quadrants: contract.payoff().quadrants().is_some() }
    }
}

/// For a miss of more than 1e-6 of the scale. A slower method will not get much closer than that.
fn after_a_miss(method: fn() -> Choice) -> Option<Rescue> {
    Some(Rescue { method: method(), is_needed: |result, scale| misses_by(result, 1e-6 * scale) })
}

/// For a price too small for the first method to give two digits of.
fn for_digits(method: fn() -> Choice) -> Option<Rescue> {
    let lacks_digits = |result: &Result<Solution>, _| {
        !result.as_ref().is_ok_and(|solution| solution.price() >= 100.0 * solution.error_estimate())
    };
    Some(Rescue { method: method(), is_needed: lacks_digits })
}

/// An almost certain asset can defeat a series, and is what a short simulation does best.
fn short_simulation() -> Option<Rescue> {
    let method = MonteCarlo::default().with_paths(100_000).ok()?.into();
    Some(Rescue { method, is_needed: |result, scale| misses_by(result, 1e-3 * scale) })
}

/// Whether `result` missed its tolerance with an error of more than `error`.
fn misses_by(result: &Result<Solution>, error: f64) -> bool {
    matches!(result, Err(Error::ToleranceNotMet { best, .. }) if best.error_estimate() > error)
}

/// `cos`, up to the number of terms past which `contour` is faster.
fn quick_cos() -> Choice {
    Cos::default().with_max_terms(1024).unwrap_or_default().into()
}

macro_rules! at_default_settings {
    ($($name:ident: $method:ident),*) => {$(
        fn $name() -> Choice {
            $method::default().into()
        }
    )*};
}

at_default_settings!(
    adi: Adi, clock: Clock, closed_form: ClosedForm, contour: Contour, cos: Cos, integral: Integral, lattice: Lattice,
    monte_carlo: MonteCarlo
);
