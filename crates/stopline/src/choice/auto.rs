//! `auto`: follows the [table](super::table) of which method to take.

use smallvec::SmallVec;
use stopline_core::{Error, MethodName, MultiProblem, Output, Outputs, Plan, Problem, Request, Result, Side, Solution};
use stopline_models::ClosedForm;

use super::table::{ONE_ASSET, OneAsset, Rescue, SEVERAL_ASSETS, SeveralAssets, choose};
use crate::{Choice, Model, MultiModel};

/// The routes taken so far. Payoffs can need different methods: a call may never be exercised early where a put is.
pub(crate) struct AutoPlan<'a> {
    problem: Problem<&'a Model>,
    routes: SmallVec<[(Kind, Route<'a>); 1]>,
}

/// What the requests that share a route have in common.
#[derive(Clone, Copy, PartialEq)]
struct Kind {
    /// It is `None` for a European, where one plan serves both sides.
    side: Option<Side>,
    is_vanilla: bool,
    is_plain: bool,
    /// Those that can change the choice.
    outputs: Outputs,
    wants_sharp_greeks: bool,
}

/// The plan of the fastest method, and any second method with its plan once that is needed.
struct Route<'a> {
    first: Box<dyn Plan + 'a>,
    rescue: Option<Rescue>,
    rescue_plan: Option<Box<dyn Plan + 'a>>,
}

impl<'a> AutoPlan<'a> {
    pub(crate) fn new(problem: Problem<&'a Model>) -> Self {
        Self { problem, routes: SmallVec::new() }
    }

    fn kind(&self, request: &Request) -> Kind {
        let payoff = request.payoff();
        let is_sharp = (request.wants_delta_gamma() && request.allowed_error() < 2e-6 * payoff.scale())
            || request.frozen_method() == Some(MethodName::Integral);
        let has_jumps = || self.problem.model().diffusion().is_some_and(|model| model.jump_measure().is_some());
        let outputs = [Output::Boundary, Output::Split];
        Kind {
            side: self.problem.contract().allows_early_exercise().then(|| payoff.side()),
            is_vanilla: payoff.is_vanilla(),
            is_plain: self.problem.contract().is_plain(payoff),
            outputs: outputs
                .into_iter()
                .filter(|&output| request.outputs().contains(output))
                .fold(Outputs::NONE, Outputs::with),
            wants_sharp_greeks: is_sharp && has_jumps() && self.problem.model().is_levy(),
        }
    }

    /// The closed form, where the volatility is too small to move the price. A grid can take seconds there.
    fn along_the_forward(&self, request: &Request) -> Option<Solution> {
        let Model::BlackScholes(model) = self.problem.model() else { return None };
        let is_certain =
            model.vol() * self.problem.contract().expiry().sqrt() * request.spot() < request.allowed_error();
        (is_certain
            && self.problem.contract().is_plain(request.payoff())
            && request.outputs().without(Output::Sensitivities) == Outputs::NONE
            && request.frozen_level().is_none())
        .then_some(())?;
        let problem = self.problem.clone().with_payoff(request.payoff());
        Choice::from(ClosedForm::default()).dispatch(&problem).ok()?.solve(request).ok()
    }
}

impl Plan for AutoPlan<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        if let Some(solution) = self.along_the_forward(request) {
            return Ok(solution);
        }
        let kind = self.kind(request);
        let known = self.routes.iter().position(|(known, _)| *known == kind);
        if known.is_none() {
            let problem = self.problem.clone().with_payoff(request.payoff());
            let situation = OneAsset::new(&problem, kind.outputs, kind.wants_sharp_greeks);
            let (first, rescue) = choose(ONE_ASSET, &situation, |method| method.dispatch(&problem))?;
            self.routes.push((kind, Route { first, rescue, rescue_plan: None }));
        }
        let index = known.unwrap_or(self.routes.len() - 1);
        self.routes[index].1.solve(&self.problem, request)
    }
}

impl<'a> Route<'a> {
    fn solve(&mut self, problem: &Problem<&'a Model>, request: &Request) -> Result<Solution> {
        let Some(rescue) = &self.rescue else { return self.first.solve(request) };
        let mut by_rescue = || {
            let fresh = || rescue.method.dispatch(&problem.clone().with_payoff(request.payoff()));
            let plan = self.rescue_plan.take().map_or_else(fresh, Ok)?;
            self.rescue_plan.insert(plan).solve(request)
        };
        if request.frozen_method() == rescue.method.name() {
            return by_rescue();
        }
        let result = self.first.solve(request);
        if (rescue.is_needed)(&result, request.payoff().scale()) { better(result, by_rescue()) } else { result }
    }
}

/// Prices an option on several assets. `accepts` says why a method does not apply, and `solve` runs one. A rescue must
/// come within `allowed` of the price.
pub(crate) fn solve_several(
    problem: &MultiProblem<MultiModel>,
    allowed: f64,
    accepts: impl Fn(Choice) -> Result<()>,
    solve: impl Fn(Choice) -> Result<Solution>,
) -> Result<Solution> {
    let (method, rescue) =
        choose(SEVERAL_ASSETS, &SeveralAssets::new(problem), |method| accepts(method).map(|()| method))?;
    let result = solve(method);
    match rescue.filter(|rescue| (rescue.is_needed)(&result, problem.scale())) {
        Some(rescue) => better(result, solve(rescue.method).and_then(|solution| solution.within(allowed))),
        None => result,
    }
}

/// The result that says more: a success over a miss, a near miss over a far one, and any miss over a refusal. Of two
/// successes it is the `second`, which was only tried because the `first` was poor.
fn better(first: Result<Solution>, second: Result<Solution>) -> Result<Solution> {
    let miss = |error: &Error| {
        if let Error::ToleranceNotMet { best, .. } = error { best.error_estimate() } else { f64::INFINITY }
    };
    match (&first, &second) {
        (_, Ok(_)) => second,
        (Err(earlier), Err(later)) if miss(later) < miss(earlier) => second,
        _ => first,
    }
}
