//! From a scheme that solves one grid to prices within a tolerance.

use stopline_core::{Bounds, Error, ExerciseSurface, Greeks, Payoff, Plan, Problem, Request, Result, Side, Solution};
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
    solves: Vec<(Key, Solves<'a, S>)>,
}

/// What the requests that share a ladder have in common.
#[derive(Clone, Copy, PartialEq)]
struct Key {
    side: Side,
    is_digital: bool,
    is_single: bool,
    /// It matters only with cash dividends.
    strike: Option<f64>,
}

impl<'a, S: Scheme + Copy, M: JumpDiffusion + ?Sized> GridPlan<'a, S, M> {
    pub(crate) fn new(
        scheme: S,
        settings: Settings,
        problem: Problem<&'a M>,
        base: Option<Problem<&'a M>>,
    ) -> Result<Self> {
        let model = problem.model();
        problem.market().require_reach(problem.contract().expiry())?;
        require_payoff(&scheme, &problem, problem.contract().payoff())?;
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
        let (unit, log_spot) = request.as_unit_put();
        let solves = self.solves_for(request.payoff(), self.allows_single(request, bounds.lower()));
        Probe { solves, log_spot, limits: (bounds.lower() / unit, bounds.upper() / unit) }
    }

    fn solves_for(&mut self, payoff: Payoff, is_single: bool) -> &mut Solves<'a, S> {
        let pays_cash = self.problem.market().pays_cash_until(self.problem.contract().expiry());
        let strike = pays_cash.then_some(payoff.strike());
        let key = Key { side: payoff.side(), is_digital: payoff.is_digital(), is_single, strike };
        let index = self.solves.iter().position(|known| known.0 == key).unwrap_or_else(|| {
            // A long chain with cash dividends would otherwise keep a ladder for every strike.
            self.solves.drain(..self.solves.len().saturating_sub(15));
            let base = self.base.as_ref().map(|base| Equation::new(base, payoff));
            self.solves.push((key, Solves::new(self.scheme, Equation::new(&self.problem, payoff), base, is_single)));
            self.solves.len() - 1
        });
        &mut self.solves[index].1
    }

    /// A digital put solves the equation of a put from another payoff. A digital call is cash less that put.
    fn digital(&mut self, request: &Request, bounds: Bounds) -> Result<Solution> {
        let (settings, payoff, cash) = (self.settings, request.payoff(), bounds.upper());
        let solves = self.solves_for(Payoff::digital(Side::Put, payoff.strike())?, false);
        let mut probe = Probe { solves, log_spot: (request.spot() / payoff.strike()).ln(), limits: (0.0, cash) };
        let priced = |put: f64, error: f64| {
            Solution::new(S::NAME, if payoff.side() == Side::Put { put } else { cash - put }, error, bounds)
        };
        if let Some(level) = request.frozen_level().filter(|_| settings.fixed.is_none()) {
            return Ok(priced(probe.solves.frozen(level, probe.log_spot), 0.0));
        }
        let reading = probe.read(settings, request.allowed_error())?;
        let solution = priced(reading.value, reading.error).with_work(reading.work).with_level(reading.finest);
        if settings.fixed.is_some() { Ok(solution) } else { solution.held_to(request) }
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

/// The transforms price every other digital far better than a grid.
fn require_payoff<S: Scheme, M>(scheme: &S, problem: &Problem<M>, payoff: Payoff) -> Result<()> {
    let (contract, takes_cash) = (problem.contract(), scheme.takes_dated_markets());
    let needs_a_grid = !contract.allows_early_exercise() && problem.market().pays_cash_until(contract.expiry());
    if !payoff.is_digital() || (takes_cash && needs_a_grid) {
        return Ok(());
    }
    let also = if takes_cash { ", and European digitals with cash dividends" } else { "" };
    Err(Error::unsupported(S::NAME, format!("prices calls and puts only{also}")))
}

impl<S: Scheme + Copy, M: JumpDiffusion + ?Sized> Plan for GridPlan<'_, S, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        // Within the limits on the models, no price moves by a rounding error in this time.
        const INSTANT: f64 = 1e-100;
        let (payoff, expiry) = (request.payoff(), self.problem.contract().expiry());
        require_payoff(&self.scheme, &self.problem, payoff)?;
        let bounds = self.problem.bounds(request);
        if expiry < INSTANT {
            let delta = if bounds.lower() > 0.0 && !payoff.is_digital() { payoff.side().sign() } else { 0.0 };
            let paid = self.problem.market().dividends_until(expiry).iter();
            let after = paid.fold(request.spot(), |spot, dividend| {
                (spot * (1.0 - dividend.fraction()) - dividend.amount()).max(0.0)
            });
            let price = payoff.at(after).max(bounds.lower());
            let solution = Solution::new(S::NAME, price, f64::EPSILON * price, bounds);
            return solution.with_greeks(request.wants_delta_gamma().then(|| Greeks::new(delta, 0.0))).held_to(request);
        }
        if payoff.is_digital() {
            return self.digital(request, bounds);
        }
        let (settings, wants_surface) =
            (self.settings, request.wants_surface() && self.problem.early_exercise_pays(payoff));
        let (unit, mut probe) = (request.as_unit_put().0, self.probe(request, bounds));
        if let Some(level) = request.frozen_level().filter(|_| settings.fixed.is_none()) {
            return Ok(Solution::new(S::NAME, unit * probe.solves.frozen(level, probe.log_spot), 0.0, bounds));
        }
        let reading = probe.read(settings, request.allowed_error() / unit)?;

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
