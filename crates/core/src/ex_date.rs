//! Dividends that fall today. It serves the workspace only.
//!
//! They leave no time to smooth the kink where exercise takes over, so no discretisation can hold it. But none is
//! needed: the option is worth the better of exercising now and of the same option at the spot after the drop.

use crate::{
    Error, Output, Plan, Problem, Range, Request, Result, Sensitivity, Solution,
    risk::{Risks, Uncertain},
};

impl<M: Clone> Problem<M> {
    /// The problem once today's dividends are out of the spot, if there are any and it does not expire today.
    #[doc(hidden)]
    pub fn after_todays_dividends(&self) -> Option<Self> {
        let (market, today) = (self.market(), self.market().dividends_until(0.0).len());
        (today > 0 && self.contract().expiry() > 0.0).then_some(())?;
        let later = market.clone().with_dividends(market.dividends_until(f64::INFINITY)[today..].iter().copied());
        Some(Self::new(self.contract().clone(), self.model().clone(), later.ok()?))
    }
}

/// A plan for a problem with dividends today.
pub struct ExDate<'a> {
    problem: Problem<()>,
    after: Box<dyn Plan + 'a>,
    whole: Option<Box<dyn Plan + 'a>>,
}

impl<'a> ExDate<'a> {
    /// `after` is a plan for the problem [after today's dividends](Problem::after_todays_dividends).
    pub fn new<M>(problem: &Problem<M>, after: Box<dyn Plan + 'a>) -> Self {
        Self { problem: problem.with_model(()), after, whole: None }
    }

    /// Adds a plan for the `whole` problem, which then gives the exercise surface and prices digitals.
    #[must_use]
    pub fn beside(self, whole: Box<dyn Plan + 'a>) -> Self {
        Self { whole: Some(whole), ..self }
    }
}

impl Plan for ExDate<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (payoff, paid) = (request.payoff(), self.problem.market().dividends_until(0.0));
        if let Some(whole) = self.whole.as_mut().filter(|_| payoff.is_digital()) {
            return whole.solve(request);
        }
        let kept: f64 = paid.iter().map(|dividend| 1.0 - dividend.fraction()).product();
        let dropped = paid.iter().fold(request.spot, |spot, paid| paid.spot_after(spot));
        // A share that the dividends wipe out no longer feels the spot.
        let (spot, kept) = Range::PRICE.check("spot", dropped).map_or((1e-15, 0.0), |spot| (spot, kept));
        let result = self.after.solve(&request.at_spot(spot).without(Output::Boundary));
        let (is_met, after) = (result.is_ok(), result.or_else(Error::into_best)?);

        let held = Uncertain::new(after.price(), after.error_estimate());
        let may_exercise = self.problem.contract().may_exercise_today() && payoff.at(request.spot) > 0.0;
        let exercised = if may_exercise { payoff.at(request.spot) } else { f64::MIN };
        let gain = Uncertain::exact(exercised) - held;
        let error = if gain.value > gain.error { f64::EPSILON * exercised } else { held.error };
        let solution = Solution::new(after.method(), held.value.max(exercised), error, self.problem.bounds(request));
        let mut solution = after.level().into_iter().fold(solution, Solution::with_level).with_work(after.work());

        if let Some(greeks) = after.greeks() {
            let risks = after.risks().unwrap_or_else(|| Risks::joined(greeks, crate::Greeks::new(0.0, 0.0)));
            let risks = Risks { delta: risks.delta * kept, gamma: risks.gamma * (kept * kept), ..risks };
            let risks = risks.or_exercised(Risks::exercised(request, payoff.piece().asset), gain);
            solution = solution.with_risks(Some(risks)).with_greek_estimates(after.risks().map(|_| risks.split()[1]));
        }
        let chosen = |own: &Sensitivity| {
            Sensitivity::new(own.name.clone(), own.slope().map(|slope| slope.or_exercised(Uncertain::ZERO, gain)))
        };
        solution = solution.with_sensitivities(after.sensitivities().map(|all| all.iter().map(chosen).collect()));
        if let Some(whole) = self.whole.as_mut().filter(|_| request.wants_surface()) {
            let with_surface =
                whole.solve(&request.without(Output::Greeks).without(Output::DeltaGamma)).or_else(Error::into_best)?;
            solution = solution.with_surface(with_surface.exercise_surface().cloned());
        }
        if is_met { Ok(solution) } else { solution.held_to(request) }
    }
}
