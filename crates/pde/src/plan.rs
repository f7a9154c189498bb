//! From a scheme that solves one grid to prices within a tolerance.

use stopline_core::{
    Error, ExerciseSurface, Greeks, MethodName, Payoff, Plan, Problem, Request, Result, Side, Solution, Work,
    refine::{Ladder, Sample, refine},
};
use stopline_models::JumpDiffusion;

use crate::{
    GridSize,
    equation::Equation,
    scheme::{Scheme, Settings},
    solves::{Solve, Solves, single_rounding},
};

/// The solves of one model and expiry: one ladder for the puts and one for the calls.
pub(crate) struct GridPlan<'a, S, M: ?Sized> {
    scheme: S,
    settings: Settings,
    problem: Problem<&'a M>,
    /// The problem whose grids are used, if not this one.
    base: Option<Problem<&'a M>>,
    expected_jumps: f64,
    /// By side, by whether single precision is allowed and, with cash dividends, by strike.
    solves: Vec<((Side, bool, f64), Solves<'a, S>)>,
}

impl<'a, S: Scheme, M: JumpDiffusion + ?Sized> GridPlan<'a, S, M> {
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
        let expected_jumps = model.jump_measure().map_or(0.0, |jumps| jumps.moment(0.0)) * problem.contract().expiry();
        Ok(Self { scheme, settings, problem, base, expected_jumps, solves: Vec::new() })
    }

    /// Whether the rounding of single precision is well within the tolerance, for a price of at least `least`.
    fn allows_single(&self, request: &Request, least: f64) -> bool {
        let size = least + 0.25 * request.as_unit_put().0;
        let margin = if request.wants_delta_gamma() { 40.0 } else { 5.0 };
        S::HAS_SINGLE_PRECISION
            && self.settings.fixed.is_none()
            && request.frozen_level().is_none()
            && margin * size * single_rounding(24, self.expected_jumps) < request.allowed_error()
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
        let (unit, log_spot) = request.as_unit_put();
        let is_single = self.allows_single(request, bounds.lower());
        let key = (
            payoff.side(),
            is_single,
            if self.problem.market().pays_cash_until(expiry) { payoff.strike() } else { 0.0 },
        );
        let index = self.solves.iter().position(|known| known.0 == key).unwrap_or_else(|| {
            // A long chain with cash dividends would otherwise keep a ladder for every strike.
            self.solves.drain(..self.solves.len().saturating_sub(15));
            let base = self.base.as_ref().map(|base| Equation::new(base, payoff));
            self.solves.push((key, Solves::new(self.scheme, Equation::new(&self.problem, payoff), base, is_single)));
            self.solves.len() - 1
        });
        let solves = &mut self.solves[index].1;
        if let Some(level) = request.frozen_level().filter(|_| self.settings.fixed.is_none()) {
            return Ok(Solution::new(S::NAME, unit * solves.frozen(level, log_spot), 0.0, bounds));
        }
        let mut probe = Probe { solves, log_spot, limits: (bounds.lower() / unit, bounds.upper() / unit) };
        let reading = match self.settings.fixed {
            Some(size) => probe.at_fixed_size(size)?,
            None => probe.refined(request.allowed_error() / unit, self.settings.budget),
        };

        let wants_surface = request.wants_surface() && self.problem.early_exercise_pays(payoff);
        let surface =
            wants_surface.then(|| ExerciseSurface::new(probe.solves.surface(self.settings, reading.finest), payoff));
        let solution = Solution::new(S::NAME, unit * reading.value, unit * reading.error, bounds)
            .with_work(reading.work)
            .with_level(reading.finest)
            .with_greeks(request.wants_delta_gamma().then(|| probe.greeks(request, &reading)))
            .with_surface(surface.transpose()?);
        if self.settings.fixed.is_some() { Ok(solution) } else { solution.held_to(request) }
    }
}

/// What the solves say about the put struck at 1.
struct Reading {
    value: f64,
    error: f64,
    work: Work,
    /// The last solve used, and the one half as fine to extrapolate it with.
    finest: usize,
    partner: Option<usize>,
}

/// The ladder as one spot sees it.
struct Probe<'p, 'a, S> {
    solves: &'p mut Solves<'a, S>,
    log_spot: f64,
    limits: (f64, f64),
}

impl<S: Scheme> Probe<'_, '_, S> {
    fn refined(&mut self, tolerance: f64, budget: u64) -> Reading {
        let refined = refine(self, tolerance, budget);
        let work = self.solves.levels[..refined.levels].iter().map(|solve| solve.work).sum();
        let finest = refined.levels.saturating_sub(1);
        Reading { value: refined.value, error: refined.error_estimate, work, finest, partner: finest.checked_sub(2) }
    }

    fn at_fixed_size(&mut self, size: GridSize) -> Result<Reading> {
        let [fine, coarse] = self.solves.fixed(size)?;
        let (x, profile) = (self.log_spot, &fine.profile);
        let gap = |x: f64| (profile.at(x) - coarse.profile.at(x)).abs();
        let error = profile.neighbours(x).map(gap).into_iter().fold(gap(x), f64::max) + fine.unseen_error(x);
        if !profile.at(x).is_finite() {
            return Err(Error::invalid("method.time_steps", size.time_steps, "be larger: the solve broke down"));
        }
        Ok(Reading { value: profile.at(x), error, work: fine.work, finest: 0, partner: None })
    }

    fn greeks(&self, request: &Request, reading: &Reading) -> Greeks {
        let (x, levels) = (self.log_spot, &self.solves.levels);
        let of_level = |level: usize| levels.get(level).and_then(|solve| solve.profile.derivatives(x));
        // Where the put is exercised it is 1 - S. Gamma jumps there, so only two solves that both hold are
        // extrapolated.
        let derivatives = match (of_level(reading.finest), reading.partner.and_then(of_level)) {
            (Some(fine), Some(coarse)) => [0, 1].map(|order| fine[order] + (fine[order] - coarse[order]) / 3.0),
            (fine, _) => fine.unwrap_or([-x.exp(), 0.0]),
        };
        Greeks::of_unit_put(request, reading.value, derivatives)
    }
}

impl<S: Scheme> Ladder for Probe<'_, '_, S> {
    fn order(&self) -> f64 {
        2.0
    }

    fn caution(&self, level: usize) -> f64 {
        if level < 5 && self.solves.equation.misleads_coarse_grids() { 2.0 } else { 1.0 }
    }

    fn limits(&self) -> (f64, f64) {
        self.limits
    }

    fn cost(&self, level: usize) -> u64 {
        self.solves.cost_of_level(level)
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        let (x, solves) = (self.log_spot, self.solves.up_to(level));
        let finest = &solves[level];
        // Well inside the exercise region the price is the payoff, whatever coarser grids made of it.
        if finest.profile.is_surely_exercised(x) {
            return vec![Sample::new(-x.exp_m1()).with_unseen_error(f64::EPSILON); level + 1];
        }
        let (neighbours, unseen_error) = (finest.profile.neighbours(x), finest.unseen_error(x));
        let sample = |Solve { profile, .. }: &Solve| {
            Sample::new(profile.at(x))
                .with_neighbours(neighbours.map(|x| profile.at(x)))
                .with_unseen_error(unseen_error)
        };
        solves.iter().map(sample).collect()
    }
}
