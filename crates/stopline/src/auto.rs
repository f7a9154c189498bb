//! What `auto` chooses. The choice depends on the request alone, never on the rest of the book.

use smallvec::SmallVec;
use stopline_core::{Error, Exercise, Payoff, Plan, Problem, Request, Result, Side, Solution};
use stopline_integral::Integral;
use stopline_models::ClosedForm;
use stopline_pde::Adi;
use stopline_transforms::{Contour, Cos};

use crate::{Choice, Model};

/// Past this many terms, a cosine series is slower than `contour`.
const QUICK_TERMS: usize = 1024;

/// The side, whether the payoff is digital, and whether the surface and the split are wanted.
type Kind = (Side, bool, [bool; 2]);

/// The plans made so far. Payoffs can need different methods: a call may never be exercised early where a put is.
pub(crate) struct AutoPlan<'a> {
    problem: Problem<&'a Model>,
    by_payoff: SmallVec<[(Kind, Box<dyn Plan + 'a>); 1]>,
}

impl<'a> AutoPlan<'a> {
    pub(crate) fn new(problem: Problem<&'a Model>) -> Self {
        Self { problem, by_payoff: SmallVec::new() }
    }

    fn choose(&self, payoff: Payoff, [needs_surface, needs_split]: [bool; 2]) -> Result<Box<dyn Plan + 'a>> {
        let (model, contract) = (*self.problem.model(), self.problem.contract());
        let problem = Problem::new(contract.clone().with_payoff(payoff), model, self.problem.market().clone());
        let plan = |choice: Choice| choice.dispatch(&problem);
        let (adi, cos) = (Adi::default().into(), Cos::default().into());
        let is_black_scholes =
            model.diffusion().is_some_and(|model| model.factors().is_empty() && model.jump_measure().is_none());
        if (needs_split || (is_black_scholes && problem.early_exercise_pays(payoff)))
            && let Ok(plan) = plan(Integral::default().into())
        {
            return Ok(plan);
        }
        if problem.market().pays_cash_until(contract.expiry()) {
            return plan(adi);
        }
        if needs_surface && let Ok(plan) = plan(adi) {
            return Ok(plan);
        }
        if !problem.early_exercise_pays(payoff) {
            return or_else(plan(ClosedForm::default().into()), || {
                let quick = plan(Cos::default().with_max_terms(QUICK_TERMS)?.into())?;
                Ok(Box::new(Transforms { quick, sure: None, problem: problem.clone() }))
            });
        }
        // With no variance to integrate over, the cosine recursion takes each date in one exact step.
        let is_levy = model.characteristic().state().is_some_and(<[_]>::is_empty);
        let [first, second] =
            if is_levy && matches!(contract.exercise(), Exercise::Bermudan(_)) { [cos, adi] } else { [adi, cos] };
        or_else(plan(first), || plan(second))
    }
}

fn or_else<T>(plan: Result<T>, next: impl FnOnce() -> Result<T>) -> Result<T> {
    if matches!(plan, Err(Error::Unsupported { .. })) { next() } else { plan }
}

impl Plan for AutoPlan<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let payoff = request.payoff();
        // One plan serves both sides of a European.
        let side = if self.problem.contract().allows_early_exercise() { payoff.side() } else { Side::Put };
        let needs_surface = request.wants_surface() && self.problem.early_exercise_pays(payoff);
        let kind = (side, payoff.is_digital(), [needs_surface, request.wants_split()]);
        let index = match self.by_payoff.iter().position(|(known, _)| *known == kind) {
            Some(index) => index,
            None => {
                self.by_payoff.push((kind, self.choose(payoff, kind.2)?));
                self.by_payoff.len() - 1
            }
        };
        self.by_payoff[index].1.solve(request)
    }
}

/// A short cosine series where that does the job, and otherwise the contour integral.
struct Transforms<'a> {
    problem: Problem<&'a Model>,
    quick: Box<dyn Plan + 'a>,
    sure: Option<Box<dyn Plan + 'a>>,
}

impl Plan for Transforms<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        // A price too small for the series to give two digits of is worth the relative accuracy of the integral.
        if let Ok(solution) = self.quick.solve(request)
            && solution.price() >= 100.0 * solution.error_estimate()
        {
            return Ok(solution);
        }
        let sure = self.sure.take().map_or_else(|| Choice::from(Contour::default()).dispatch(&self.problem), Ok)?;
        self.sure.insert(sure).solve(request)
    }
}
