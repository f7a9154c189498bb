//! From a scheme that solves one grid to prices within a tolerance.

use stopline_core::{
    Bounds, Error, ExerciseSurface, MethodName, Payoff, Plan, Problem, Request, Result, Side, Solution,
    ex_date::ExDate,
    risk::{Risks, Uncertain},
};
use stopline_models::JumpDiffusion;

use super::cache::{Key, SolveCache};
use crate::{
    reading::{
        answer::Inquiry,
        solves::single_precision_rounding,
        spot_ladder::{Limits, SpotLadder},
        term,
    },
    schemes::{Scheme, settings::Settings},
};

/// A plan for `problem`. If there is a `base`, it uses the grids of that nearby problem, so that the difference of
/// their prices is smooth. It gives a sensitivity for each of the `moved` models, which come with their steps.
pub(crate) fn prepare<'a, S: Scheme + Copy + 'a, M: JumpDiffusion + ?Sized>(
    scheme: S,
    settings: Settings,
    problem: Problem<&'a M>,
    base: Option<Problem<&'a M>>,
    moved: &[(&'a M, f64)],
) -> Result<Box<dyn Plan + 'a>> {
    S::OFFER.admit(problem, |problem| {
        let whole = Box::new(GridPlan::new(scheme, settings, problem.clone(), base.clone(), moved)?);
        let Some(after) = problem.after_todays_dividends() else { return Ok(whole) };
        let base = base.and_then(|base| base.after_todays_dividends());
        // A dividend falls today, so prices come from the problem just after it. That is refused if it is a digital
        // with no cash dividend left, which only the whole plan then takes.
        let Ok(after) = GridPlan::new(scheme, settings, after, base, moved) else { return Ok(whole) };
        Ok(Box::new(ExDate::new(&problem, Box::new(after)).beside(whole)))
    })
}

/// The plan of a grid method, for one model, market and expiry.
pub(crate) struct GridPlan<'a, S, M: ?Sized> {
    settings: Settings,
    expected_jumps: f64,
    cache: SolveCache<'a, S, M>,
}

impl<'a, S: Scheme + Copy, M: JumpDiffusion + ?Sized> GridPlan<'a, S, M> {
    pub(crate) fn new(
        scheme: S,
        settings: Settings,
        problem: Problem<&'a M>,
        base: Option<Problem<&'a M>>,
        moved: &[(&'a M, f64)],
    ) -> Result<Self> {
        let model = problem.model();
        require_payoff(S::NAME, &problem, problem.contract().payoff())?;
        require_model(scheme, &problem)?;
        let settings = if S::LEANS { settings.cut_for_extreme_correlation(model.factors()) } else { settings };
        let expected_jumps = model.jump_measure().map_or(0.0, |jumps| jumps.moment(0.0)) * problem.contract().expiry();
        Ok(Self { settings, expected_jumps, cache: SolveCache::new(scheme, problem, base, moved) })
    }

    /// The no-arbitrage bounds on the price that `request` asks for.
    pub(crate) fn bounds(&self, request: &Request) -> Bounds {
        self.cache.problem.bounds(request)
    }

    /// What `request` needs of its solves.
    fn key(&self, request: &Request, bounds: Bounds) -> Key {
        let keeps_greeks = S::HAS_TANGENTS && (request.wants_greeks() || !self.cache.moved.is_empty());
        Key {
            side: request.payoff().side(),
            is_digital: false,
            is_single_precision: self.allows_single_precision(request, bounds.lower()),
            keeps_greeks,
        }
    }

    /// The ladder of the call or put of `request`, with no interpolation between strikes. `bounds` are those on its
    /// price.
    pub(crate) fn own_ladder(&mut self, request: &Request, bounds: Bounds) -> SpotLadder<'_, 'a, S> {
        let solves = self.cache.own_solves(self.key(request, bounds), request.payoff());
        SpotLadder::new(solves, request.as_unit_put().1, limits(request, bounds))
    }

    /// A digital put solves the equation of a put from another payoff. A digital call is cash less that put.
    fn digital(&mut self, request: &Request, bounds: Bounds) -> Result<Solution> {
        let (settings, payoff, cash) = (self.settings, request.payoff(), bounds.upper());
        let key = Key { side: Side::Put, is_digital: true, is_single_precision: false, keeps_greeks: false };
        let solves = self.cache.own_solves(key, Payoff::digital(Side::Put, payoff.strike())?);
        let mut ladder =
            SpotLadder::new(solves, (request.spot() / payoff.strike()).ln(), Limits { lower: 0.0, upper: cash });
        let priced = |put: f64, error: f64| {
            Solution::new(S::NAME, if payoff.side() == Side::Put { put } else { cash - put }, error, bounds)
        };
        if let Some(level) = request.frozen_level().filter(|_| settings.fixed.is_none()) {
            return Ok(priced(ladder.solves[0].extrapolated_at_level(level, ladder.log_spot), 0.0));
        }
        let reading = ladder.read(settings, request.allowed_error())?;
        let solution = priced(reading.value, reading.error).with_work(reading.work).with_level(reading.finest);
        if settings.fixed.is_some() { Ok(solution) } else { solution.held_to(request) }
    }

    /// Whether the rounding of single precision is well within the tolerance, for a price of at least `least`.
    fn allows_single_precision(&self, request: &Request, least: f64) -> bool {
        let size = least + 0.25 * request.as_unit_put().0;
        let margin = if request.wants_delta_gamma() { 20.0 } else { 2.5 };
        S::HAS_SINGLE_PRECISION
            && self.settings.fixed.is_none()
            && request.frozen_level().is_none()
            && self.cache.moved.is_empty()
            && !(request.wants_delta_gamma() && self.derivatives_need_double_precision(request.payoff().side()))
            && margin * size * single_precision_rounding(100, self.expected_jumps) < request.allowed_error()
    }

    /// Whether single precision would spoil the Greeks. Its rounding swamps the change over the short steps before an
    /// imminent date, and also what exercise earns at a rate near zero.
    fn derivatives_need_double_precision(&self, side: Side) -> bool {
        let problem = &self.cache.problem;
        let (market, expiry) = (problem.market(), problem.contract().expiry());
        let curve = if side == Side::Call { market.dividend_yield() } else { market.rate() };
        let earned = curve.mean(0.0, expiry).abs();
        problem.time_to_next_event() < 0.02 * expiry || (earned > 0.0 && earned < 2e-3)
    }

    /// A call or a put.
    fn vanilla(&mut self, request: &Request, bounds: Bounds) -> Result<Solution> {
        let (settings, payoff, problem) = (self.settings, request.payoff(), &self.cache.problem);
        let wants_surface = request.wants_surface() && problem.early_exercise_pays(payoff);
        let inquiry =
            Inquiry { request, settings, is_convex: problem.is_convex(payoff), sensitivities: self.cache.moved.len() };
        if let Some(level) = request.frozen_level().filter(|_| settings.fixed.is_none()) {
            let ladder = self.own_ladder(request, bounds);
            let price = request.as_unit_put().0 * ladder.solves[0].extrapolated_at_level(level, ladder.log_spot);
            return Ok(Solution::new(S::NAME, price, 0.0, bounds));
        }
        if settings.fixed.is_none()
            && settings.uses_panels
            && !wants_surface
            && let Some(mut ladder) =
                self.cache.panel_ladder(self.key(request, bounds), request, limits(request, bounds))
        {
            let interpolation_error = request.as_unit_put().0 * ladder.interpolation_error(term::VALUE);
            let solution = inquiry.answer(&mut ladder, bounds)?;
            // A solve for this strike alone is worth a try only if the tolerance was missed by less than the error of
            // interpolating between strikes.
            if !(0.0..interpolation_error).contains(&(solution.error_estimate() - request.allowed_error())) {
                return solution.held_to(request);
            }
        }
        let mut ladder = self.own_ladder(request, bounds);
        let solution = inquiry.answer(&mut ladder, bounds)?;
        let nodes = wants_surface.then(|| ladder.solves[0].surface(settings, solution.level().unwrap_or(0)));
        let solution = solution.with_surface(nodes.map(|nodes| ExerciseSurface::new(nodes, payoff)).transpose()?);
        if settings.fixed.is_some() { Ok(solution) } else { solution.held_to(request) }
    }
}

/// Refuses a model that `scheme` cannot take.
pub(crate) fn require_model<S: Scheme>(scheme: S, problem: &Problem<&(impl JumpDiffusion + ?Sized)>) -> Result<()> {
    let model = problem.model();
    if model.factors().len() > scheme.most_factors() {
        let most = ["a constant variance only", "at most one variance factor", "at most two variance factors"];
        return Err(Error::unsupported(S::NAME, format!("takes {}", most[scheme.most_factors()])));
    }
    if model.jump_measure().is_some_and(|jumps| !jumps.moment(0.0).is_finite()) {
        return Err(Error::unsupported(S::NAME, "needs jumps that arrive at a finite rate, such as lognormal ones"));
    }
    Ok(())
}

/// The `bounds` on the price of `request`, for the put struck at 1.
fn limits(request: &Request, bounds: Bounds) -> Limits {
    let unit = request.as_unit_put().0;
    Limits { lower: bounds.lower() / unit, upper: bounds.upper() / unit }
}

/// Whether the leaning grid takes `payoff`: a plain call or put, or a European digital with cash dividends.
pub(super) fn leans<M>(problem: &Problem<M>, payoff: Payoff) -> bool {
    let contract = problem.contract();
    contract.is_plain(payoff) && (payoff.is_vanilla() || problem.market().pays_cash_until(contract.expiry()))
}

fn require_payoff<M>(method: MethodName, problem: &Problem<M>, payoff: Payoff) -> Result<()> {
    leans(problem, payoff)
        .then_some(())
        .ok_or_else(|| Error::unsupported(method, "prices plain calls and puts only here"))
}

impl<S: Scheme + Copy, M: JumpDiffusion + ?Sized> Plan for GridPlan<'_, S, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        // Within the limits on the models, no price moves by a rounding error in this time.
        const INSTANT: f64 = 1e-100;
        let (payoff, expiry) = (request.payoff(), self.cache.problem.contract().expiry());
        require_payoff(S::NAME, &self.cache.problem, payoff)?;
        let bounds = self.bounds(request);
        if expiry < INSTANT {
            let delta = if bounds.lower() > 0.0 && !payoff.is_digital() { payoff.side().sign() } else { 0.0 };
            let paid = self.cache.problem.market().dividends_until(expiry).iter();
            let after = paid.fold(request.spot(), |spot, dividend| dividend.spot_after(spot));
            let price = payoff.at(after).max(bounds.lower());
            let solution = Solution::new(S::NAME, price, f64::EPSILON * price, bounds);
            return solution
                .with_risks(request.wants_delta_gamma().then(|| Risks::new(Uncertain::exact(delta), Uncertain::ZERO)))
                .held_to(request);
        }
        if payoff.is_digital() { self.digital(request, bounds) } else { self.vanilla(request, bounds) }
    }
}
