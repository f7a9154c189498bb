//! Which of the two grids of `adi` serves a request.

use stopline_core::{Error, MethodName, Plan, Problem, Request, Result, Solution, Standing, ex_date::ExDate};
use stopline_models::JumpDiffusion;

use super::grid_plan::{leans, prepare, require_model};
use crate::{
    schemes::{Adi, Scheme},
    upright::UprightPlan,
};

/// The plan of `adi`. An option that the leaning grid cannot take goes to the upright one.
pub(crate) struct Router<'a, M: ?Sized> {
    adi: Adi,
    problem: Problem<&'a M>,
    base: Option<Problem<&'a M>>,
    /// Each is made when a request first needs it.
    leaning: Option<Box<dyn Plan + 'a>>,
    upright: Option<Box<dyn Plan + 'a>>,
    knocked_in: Option<Box<Self>>,
}

impl<'a, M: JumpDiffusion + ?Sized> Router<'a, M> {
    pub(crate) fn plan(adi: Adi, problem: Problem<&'a M>, base: Option<Problem<&'a M>>) -> Result<Box<dyn Plan + 'a>> {
        Adi::OFFER.admit(problem, |problem| {
            let mut router = Self::new(adi, problem, base);
            if leans(&router.problem, router.problem.contract().payoff()) {
                router.leaning = Some(prepare(adi, adi.settings, router.problem.clone(), router.base.clone(), &[])?);
            } else {
                require_model(adi, &router.problem)?;
            }
            Ok(Box::new(router))
        })
    }

    fn new(adi: Adi, problem: Problem<&'a M>, base: Option<Problem<&'a M>>) -> Self {
        Self { adi, problem, base, leaning: None, upright: None, knocked_in: None }
    }

    /// The plan for an option that is still open, with today's dividends and exercise taken off the grid.
    fn open(&self) -> Box<dyn Plan + 'a> {
        let after = self.problem.after_todays_dividends();
        let has_event = after.is_some() || self.problem.contract().exercise().bermudan_dates().contains(&0.0);
        let plan: Box<dyn Plan> = match after {
            Some(after) => {
                Box::new(Self::new(self.adi, after, self.base.as_ref().and_then(Problem::after_todays_dividends)))
            }
            None => Box::new(UprightPlan::new(self.adi.settings, self.problem.clone(), self.base.clone())),
        };
        if has_event { Box::new(ExDate::new(&self.problem, plan)) } else { plan }
    }

    fn by_upright_grid(&mut self, request: &Request) -> Result<Solution> {
        if request.wants_surface() && self.problem.early_exercise_pays(request.payoff()) {
            return Err(Error::unsupported(
                MethodName::Adi,
                "gives the exercise boundary of plain calls and puts only",
            ));
        }
        match self.problem.standing(request) {
            Standing::Settled { value, delta } => Ok(self.problem.settled(MethodName::Adi, request, value, delta)),
            Standing::Open => {
                let plan = self.upright.take().unwrap_or_else(|| self.open());
                self.upright.insert(plan).solve(request)
            }
            Standing::KnockedIn => {
                let fresh = || {
                    Box::new(Self::new(
                        self.adi,
                        self.problem.without_barrier(),
                        self.base.as_ref().map(Problem::without_barrier),
                    ))
                };
                self.knocked_in.get_or_insert_with(fresh).solve(request)
            }
        }
    }
}

impl<M: JumpDiffusion + ?Sized> Plan for Router<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        if !leans(&self.problem, request.payoff()) {
            return self.by_upright_grid(request);
        }
        let fresh = || {
            prepare(
                self.adi,
                self.adi.settings,
                self.problem.clone().with_payoff(request.payoff()),
                self.base.clone(),
                &[],
            )
        };
        let plan = self.leaning.take().map_or_else(fresh, Ok)?;
        self.leaning.insert(plan).solve(request)
    }
}
