//! From a scheme that solves one grid to prices within a tolerance.

use stopline_core::{
    Bounds, Error, ExerciseSurface, Greeks, MethodName, Payoff, Plan, Problem, Request, Result, Side, Solution,
};
use stopline_models::JumpDiffusion;

use crate::{
    equation::Equation,
    probe::Probe,
    scheme::{Scheme, Settings},
    solves::{Solves, single_rounding},
};

/// The solves of one model and expiry: one ladder for the puts and one for the calls.
pub(crate) struct GridPlan<'a, S, M: ?Sized> {
    scheme: S,
    settings: Settings,
    pub(crate) problem: Problem<&'a M>,
    /// The problem whose grids are used, if not this one.
    base: Option<Problem<&'a M>>,
    expected_jumps: f64,
    /// By side, by whether single precision is allowed and, with cash dividends, by strike.
    solves: Vec<((Side, bool, f64), Solves<'a, S>)>,
}

impl<'a, S: Scheme + Copy, M: JumpDiffusion + ?Sized> GridPlan<'a, S, M> {
    pub(crate) fn new(
        scheme: S,
        settings: Settings,
        problem: Problem<&'a M>,
        base: Option<Problem<&'a M>>,
    ) -> Result<Self> {
        let model = problem.model();
        require_vanilla(S::NAME, problem.contract().payoff())?;
        if model.factors().len() > scheme.most_factors() {
            let most = ["a constant variance only", "at most one variance factor", "at most two variance factors"];
            return Err(Error::unsupported(S::NAME, format!("takes {}", most[scheme.most_factors()])));
        }
        if model.jump_measure().is_some_and(|jumps| !jumps.moment(0.0).is_finite()) {
            return Err(Error::unsupported(
                S::NAME,
                "needs jumps that arrive at a finite rate, such as lognormal ones",
            ));
        }
        if let Some(reason) =
            model.factors().iter().find_map(|factor| scheme.refusal(factor, problem.contract().expiry()))
        {
            return Err(Error::unsupported(S::NAME, reason));
        }
        if !scheme.takes_dated_markets() {
            problem.require_flat(S::NAME)?;
        }
        let settings = if S::LEANS { settings.sparing(model.factors()) } else { settings };
        let expected_jumps = model.jump_measure().map_or(0.0, |jumps| jumps.moment(0.0)) * problem.contract().expiry();
        Ok(Self { scheme, settings, problem, base, expected_jumps, solves: Vec::new() })
    }

    /// The ladder that serves `request`, whose price lies within `bounds`.
    pub(crate) fn probe(&mut self, request: &Request, bounds: Bounds) -> Probe<'_, 'a, S> {
        let (payoff, (unit, log_spot)) = (request.payoff(), request.as_unit_put());
        let is_single = self.allows_single(request, bounds.lower());
        let pays_cash = self.problem.market().pays_cash_until(self.problem.contract().expiry());
        let key = (payoff.side(), is_single, if pays_cash { payoff.strike() } else { 0.0 });
        let index = self.solves.iter().position(|known| known.0 == key).unwrap_or_else(|| {
            // A long chain with cash dividends would otherwise keep a ladder for every strike.
            self.solves.drain(..self.solves.len().saturating_sub(15));
            let base = self.base.as_ref().map(|base| Equation::new(base, payoff));
            self.solves.push((key, Solves::new(self.scheme, Equation::new(&self.problem, payoff), base, is_single)));
            self.solves.len() - 1
        });
        Probe { solves: &mut self.solves[index].1, log_spot, limits: (bounds.lower() / unit, bounds.upper() / unit) }
    }

    /// Whether the rounding of single precision is well within the tolerance, for a price of at least `least`.
    fn allows_single(&self, request: &Request, least: f64) -> bool {
        let size = least + 0.25 * request.as_unit_put().0;
        let margin = if request.wants_delta_gamma() { 20.0 } else { 2.5 };
        S::HAS_SINGLE_PRECISION
            && self.settings.fixed.is_none()
            && request.frozen_level().is_none()
            && margin * size * single_rounding(100, self.expected_jumps) < request.allowed_error()
    }
}

fn require_vanilla(method: MethodName, payoff: Payoff) -> Result<()> {
    if payoff.is_digital() { Err(Error::unsupported(method, "prices calls and puts only")) } else { Ok(()) }
}

impl<S: Scheme + Copy, M: JumpDiffusion + ?Sized> Plan for GridPlan<'_, S, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        // Within the limits on the models, no price moves by a rounding error in this time.
        const INSTANT: f64 = 1e-100;
        let (payoff, expiry) = (request.payoff(), self.problem.contract().expiry());
        require_vanilla(S::NAME, payoff)?;
        let bounds = self.problem.bounds(request);
        if expiry < INSTANT {
            let delta = if bounds.lower() > 0.0 { payoff.side().sign() } else { 0.0 };
            let paid = self.problem.market().dividends_until(expiry).iter();
            let after = paid.fold(request.spot(), |spot, dividend| {
                (spot * (1.0 - dividend.fraction()) - dividend.amount()).max(0.0)
            });
            let price = payoff.at(after).max(bounds.lower());
            let solution = Solution::new(S::NAME, price, f64::EPSILON * price, bounds);
            return solution.with_greeks(request.wants_delta_gamma().then(|| Greeks::new(delta, 0.0))).held_to(request);
        }
        let (settings, wants_surface) =
            (self.settings, request.wants_surface() && self.problem.early_exercise_pays(payoff));
        let (unit, mut probe) = (request.as_unit_put().0, self.probe(request, bounds));
        if let Some(level) = request.frozen_level().filter(|_| settings.fixed.is_none()) {
            return Ok(Solution::new(S::NAME, unit * probe.solves.frozen(level, probe.log_spot), 0.0, bounds));
        }
        let reading = match settings.fixed {
            Some(size) => probe.at_fixed_size(size)?,
            None => probe.refined(request.allowed_error() / unit, settings.budget),
        };

        let surface =
            wants_surface.then(|| ExerciseSurface::new(probe.solves.surface(settings, reading.finest), payoff));
        let solution = Solution::new(S::NAME, unit * reading.value, unit * reading.error, bounds)
            .with_work(reading.work)
            .with_level(reading.finest)
            .with_greeks(request.wants_delta_gamma().then(|| probe.greeks(request, &reading)))
            .with_surface(surface.transpose()?);
        if settings.fixed.is_some() { Ok(solution) } else { solution.held_to(request) }
    }
}
