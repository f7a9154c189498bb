//! What `auto` chooses. The choice depends on the request alone, never on the rest of the book.

use smallvec::SmallVec;
use stopline_core::{Error, Exercise, MethodName, Payoff, Plan, Problem, Request, Result, Side, Solution};
use stopline_integral::Integral;
use stopline_models::{ClosedForm, Variance};
use stopline_pde::{Adi, Lattice};
use stopline_transforms::{Contour, Cos};

use crate::{Choice, Model};

/// Past this many terms, a cosine series is slower than `contour`.
const QUICK_TERMS: usize = 1024;

/// The side, whether the payoff is digital, and whether the surface, the split and sharp Greeks are wanted.
type Kind = (Side, bool, [bool; 3]);

/// The routes taken so far. Payoffs can need different methods: a call may never be exercised early where a put is.
pub(crate) struct AutoPlan<'a> {
    problem: Problem<&'a Model>,
    routes: SmallVec<[(Kind, Route<'a>); 1]>,
}

/// The fastest method, and another for the requests that it fails.
struct Route<'a> {
    first: Box<dyn Plan + 'a>,
    second: Option<Choice>,
    second_plan: Option<Box<dyn Plan + 'a>>,
}

impl<'a> AutoPlan<'a> {
    pub(crate) fn new(problem: Problem<&'a Model>) -> Self {
        Self { problem, routes: SmallVec::new() }
    }

    fn choose(&self, payoff: Payoff, [needs_surface, needs_split, needs_sharp_greeks]: [bool; 3]) -> Result<Route<'a>> {
        let (problem, model) = (paying(&self.problem, payoff), *self.problem.model());
        let route = |first: Choice, second| Ok(Route { first: first.dispatch(&problem)?, second, second_plan: None });
        let (adi, cos, is_early) = (Adi::default().into(), Cos::default().into(), problem.early_exercise_pays(payoff));
        let is_levy = model.characteristic().state().is_some_and(<[_]>::is_empty);
        // With jumps the integral equation is slower than a grid for a price, but far sharper beside the boundary.
        let suits_integral = model.diffusion().is_some_and(|model| {
            model.factors().is_empty() && (model.jump_measure().is_none() || needs_surface || needs_sharp_greeks)
        });
        if (needs_split || (suits_integral && is_early))
            && let Ok(route) = route(Integral::default().into(), (!needs_split).then_some(adi))
        {
            return Ok(route);
        }
        let pays_cash = problem.market().pays_cash_until(problem.contract().expiry());
        let needs_steps = pays_cash || (is_early && *problem.contract().exercise() == Exercise::American);
        if needs_steps
            && !needs_surface
            && let Ok(route) = route(Lattice::default().into(), Some(adi))
        {
            return Ok(route);
        }
        if pays_cash {
            return route(adi, None).or_else(|refusal| route(cos, None).map_err(|_| refusal));
        }
        if needs_surface && let Ok(route) = route(adi, None) {
            return Ok(route);
        }
        if !is_early {
            return or_else(route(ClosedForm::default().into(), None), || {
                route(Cos::default().with_max_terms(QUICK_TERMS)?.into(), Some(Contour::default().into()))
            });
        }
        // With no variance to integrate over, the cosine recursion takes each date in one exact step.
        let [first, second] = if is_levy && matches!(problem.contract().exercise(), Exercise::Bermudan(_)) {
            [cos, adi]
        } else {
            [adi, cos]
        };
        // At a correlation of -1 or 1 the integral equation would take up to a minute to fail where the grid did.
        let is_locked = model.diffusion().is_some_and(|model| model.factors().iter().any(Variance::is_locked_to_spot));
        let rescue = if is_levy { Some(second) } else { (!is_locked).then(|| Integral::default().into()) };
        or_else(route(first, rescue), || route(second, None))
    }

    /// The closed form, where the volatility is too small to move the price. A grid can take seconds there.
    fn along_the_forward(&self, request: &Request) -> Option<Solution> {
        let Model::BlackScholes(model) = self.problem.model() else { return None };
        let wants_more = request.wants_delta_gamma() || request.wants_surface() || request.wants_split();
        let is_certain =
            model.vol() * self.problem.contract().expiry().sqrt() * request.spot() < request.allowed_error();
        (is_certain && !wants_more && request.frozen_level().is_none()).then_some(())?;
        Choice::from(ClosedForm::default()).dispatch(&paying(&self.problem, request.payoff())).ok()?.solve(request).ok()
    }
}

fn paying<'a>(problem: &Problem<&'a Model>, payoff: Payoff) -> Problem<&'a Model> {
    Problem::new(problem.contract().clone().with_payoff(payoff), problem.model(), problem.market().clone())
}

fn or_else<T>(route: Result<T>, next: impl FnOnce() -> Result<T>) -> Result<T> {
    if matches!(route, Err(Error::Unsupported { .. })) { next() } else { route }
}

/// The `second` result, unless it is a failure that says no more than the `first`.
pub(crate) fn better(first: Result<Solution>, second: Result<Solution>) -> Result<Solution> {
    let error = |result: &Result<Solution>| match result {
        Ok(_) => 0.0,
        Err(Error::ToleranceNotMet { best, .. }) => best.error_estimate(),
        Err(_) => f64::INFINITY,
    };
    if second.is_ok() || error(&second) < error(&first) { second } else { first }
}

/// Whether `result` missed its tolerance with an error of more than `error`.
pub(crate) fn misses_by(result: &Result<Solution>, error: f64) -> bool {
    matches!(result, Err(Error::ToleranceNotMet { best, .. }) if best.error_estimate() > error)
}

impl Plan for AutoPlan<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        if let Some(solution) = self.along_the_forward(request) {
            return Ok(solution);
        }
        let payoff = request.payoff();
        // One plan serves both sides of a European.
        let side = if self.problem.contract().allows_early_exercise() { payoff.side() } else { Side::Put };
        let needs_surface = request.wants_surface() && self.problem.early_exercise_pays(payoff);
        let is_sharp = (request.wants_delta_gamma() && request.allowed_error() < 2e-6 * payoff.scale())
            || request.frozen_method() == Some(MethodName::Integral);
        let needs_sharp_greeks = is_sharp && matches!(self.problem.model(), Model::Levy(_));
        let kind = (side, payoff.is_digital(), [needs_surface, request.wants_split(), needs_sharp_greeks]);
        let index = match self.routes.iter().position(|(known, _)| *known == kind) {
            Some(index) => index,
            None => {
                self.routes.push((kind, self.choose(payoff, kind.2)?));
                self.routes.len() - 1
            }
        };
        self.routes[index].1.solve(&self.problem, request)
    }
}

impl<'a> Route<'a> {
    fn solve(&mut self, problem: &Problem<&'a Model>, request: &Request) -> Result<Solution> {
        let Some(second) = self.second else { return self.first.solve(request) };
        let mut by_second = || {
            let plan =
                self.second_plan.take().map_or_else(|| second.dispatch(&paying(problem, request.payoff())), Ok)?;
            self.second_plan.insert(plan).solve(request)
        };
        if request.frozen_method() == second.name() {
            return by_second();
        }
        let result = self.first.solve(request);
        let is_poor = if matches!(second, Choice::Contour(_)) {
            // A price too small for the series to give two digits of is worth the relative accuracy of the integral.
            !result.as_ref().is_ok_and(|solution| solution.price() >= 100.0 * solution.error_estimate())
        } else {
            // A slower method will not get much closer than this.
            misses_by(&result, 1e-6 * request.payoff().scale())
        };
        if is_poor { better(result, by_second()) } else { result }
    }
}
