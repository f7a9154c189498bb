//! The choice of method.

use stopline_core::{Error, Exercise, Method, MethodName, Plan, Problem, Request, Result, Side, Solution, Tolerance};
use stopline_models::ClosedForm;
use stopline_pde::Adi;
use stopline_transforms::Contour;

use crate::Model;

/// Prices `problem` within `tolerance` by the fastest method that converges to the true price.
pub fn solve<M: Clone + Into<Model>>(problem: &Problem<M>, tolerance: Tolerance) -> Result<Solution> {
    Choice::Auto.solve(&problem.with_model(problem.model().clone().into()), tolerance)
}

/// Any of the built-in methods, chosen at run time. Each converts into this with `into()`.
///
/// A method that does not apply never hands over to another: its error names those that do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Choice {
    /// The fastest method that converges to the true price. The solution names it.
    #[default]
    Auto,
    /// An exact formula.
    ClosedForm(ClosedForm),
    /// The Fourier integral, by adaptive quadrature.
    Contour(Contour),
    /// Alternating-direction finite differences.
    Adi(Adi),
}

impl Choice {
    /// Every method at its default settings, in the order in which [`Choice::Auto`] tries them.
    pub fn all() -> impl Iterator<Item = Self> {
        [ClosedForm::default().into(), Contour::default().into(), Adi::default().into()].into_iter()
    }

    /// The name in the job format.
    pub fn as_str(&self) -> &'static str {
        self.name().map_or("auto", MethodName::as_str)
    }

    fn name(&self) -> Option<MethodName> {
        match self {
            Self::Auto => None,
            Self::ClosedForm(_) => Some(MethodName::ClosedForm),
            Self::Contour(_) => Some(MethodName::Contour),
            Self::Adi(_) => Some(MethodName::Adi),
        }
    }

    /// The tolerance of a job that names none, as a share of the contract's scale.
    pub(crate) fn default_tolerance(&self, exercise: &Exercise) -> Result<Tolerance> {
        Tolerance::of_scale(match (self, exercise) {
            (Self::Auto | Self::ClosedForm(_) | Self::Contour(_), Exercise::European) => 1e-9,
            _ => 1e-5,
        })
    }

    fn dispatch<'a>(&self, problem: &Problem<&'a Model>) -> Result<Box<dyn Plan + 'a>> {
        let model = *problem.model();
        match self {
            Self::Auto => Ok(Box::new(AutoPlan { problem: problem.clone(), plans: Vec::new() })),
            Self::ClosedForm(method) => method.prepare(problem.with_model(model.diffusion())),
            Self::Contour(method) => method.prepare(problem.with_model(model.characteristic())),
            Self::Adi(method) => method.prepare(problem.with_model(model.diffusion())),
        }
    }
}

impl Method<Model> for Choice {
    fn prepare<'a>(&self, problem: Problem<&'a Model>) -> Result<Box<dyn Plan + 'a>> {
        let applies = |choice: &Self| choice.dispatch(&problem).is_ok();
        let alternatives = Self::all().filter(applies).filter_map(|choice| choice.name());
        self.dispatch(&problem).map_err(|error| error.with_alternatives(alternatives))
    }
}

/// Calls and puts can need different methods, because one of them may never be exercised early.
struct AutoPlan<'a> {
    problem: Problem<&'a Model>,
    plans: Vec<(Side, Box<dyn Plan + 'a>)>,
}

impl Plan for AutoPlan<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let side = request.payoff().side();
        if let Some((_, plan)) = self.plans.iter_mut().find(|(known, _)| *known == side) {
            return plan.solve(request);
        }
        let contract = self.problem.contract().clone().with_payoff(request.payoff());
        let problem = Problem::new(contract, *self.problem.model(), self.problem.market().clone());
        let Some(mut plan) = Choice::all().find_map(|choice| choice.dispatch(&problem).ok()) else {
            return Err(Error::unsupported(MethodName::Adi, "cannot price this problem, and nor can any other method"));
        };
        let result = plan.solve(request);
        self.plans.push((side, plan));
        result
    }
}

macro_rules! convert_into_choice {
    ($($name:ident),*) => {$(
        impl From<$name> for Choice {
            fn from(method: $name) -> Self {
                Self::$name(method)
            }
        }
    )*};
}

convert_into_choice!(ClosedForm, Contour, Adi);
