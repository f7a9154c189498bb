//! A trinomial lattice for a constant volatility.

mod slice;
mod step;
mod walk;
mod weights;

use stopline_core::{
    Error, Exercise, Method, MethodName, Plan, Problem, Request, Result, Side, Solution, Work,
    ex_date::ExDate,
    refine::resolution,
    risk::{Risks, Uncertain},
};
use stopline_models::JumpDiffusion;

use self::walk::{Reading, Walk};
use crate::estimate::{FIRST_LEVEL, extrapolated};

const NAME: MethodName = MethodName::Lattice;

/// What multiplies each of the three gaps between levels in an estimate.
const MARGINS: [f64; 3] = [2.0, 0.3, 1.0];

/// The node-steps after which refinement gives up: about a second.
const BUDGET: u64 = 1_000_000_000;

/// The `lattice` method: explicit steps on even nodes in the log spot (Boyle 1988), for a constant volatility.
///
/// It is the quick way to price early exercise with dividends or curves. With h the gap between nodes, a step of
/// h² / (3 vol²) years replaces each value by the larger of the payoff and
///
/// ```text
/// exp(-r dt) (p₋ u(x - h) + p₀ u(x) + p₊ u(x + h)).
/// ```
///
/// The boundary is placed between the nodes, and the kinks left by dates are corrected. So the error is a smooth one of
/// second order, and two lattices are extrapolated. The nodes close in on the spot as today nears if a date is soon, or
/// if the boundary is beside it. Vega and the two rhos come from the same steps, differentiated.
///
/// It takes calls and puts with vol √T from 0.001 to 2.5 and a drift of at most four deviations. It solves for one spot
/// at a time, and gives no exercise surface.
///
/// ```
/// use stopline_core::{Contract, Dividend, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::BlackScholes;
/// use stopline_pde::Lattice;
///
/// let market = Market::new(100.0)?.with_rate(0.03)?.with_dividends([Dividend::proportional(0.4, 0.03)?])?;
/// let problem = Problem::new(Contract::american(Payoff::call(100.0)?, 0.5)?, BlackScholes::new(0.15)?, market);
/// let solution = Lattice::default().solve(&problem, Tolerance::absolute(1e-5)?)?;
/// assert!((solution.price() - 4.484034330).abs() < 1e-5); // von Sydow et al. (2015), problem 2
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Lattice {}

impl<M: JumpDiffusion + ?Sized> Method<M> for Lattice {
    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        let (model, market, expiry) = (problem.model(), problem.market(), problem.contract().expiry());
        market.require_reach(expiry)?;
        if !model.factors().is_empty() || model.jump_measure().is_some() {
            return Err(Error::unsupported(NAME, "takes a constant volatility with no jumps"));
        }
        require_vanilla(problem.contract().payoff().is_digital())?;
        let (variance, deviation) = (model.constant_variance(), (model.constant_variance() * expiry).sqrt());
        let drift = |time: f64| market.rate().forward(time) - market.dividend_yield().forward(time) - 0.5 * variance;
        let is_outrun = |time: f64| drift(time).abs() * expiry > 4.0 * deviation;
        if !(1e-3..=2.5).contains(&deviation) || market.knots_before(expiry).chain([0.0]).any(is_outrun) {
            return Err(Error::unsupported(
                NAME,
                "needs vol √T from 0.001 to 2.5, and a drift of at most four times that",
            ));
        }
        let problem = problem.with_model(variance.sqrt());
        Ok(match problem.after_todays_dividends() {
            Some(after) => Box::new(ExDate::new(&problem, Box::new(LatticePlan(after)))),
            None => Box::new(LatticePlan(problem)),
        })
    }
}

fn require_vanilla(is_digital: bool) -> Result<()> {
    if is_digital { Err(Error::unsupported(NAME, "prices calls and puts only")) } else { Ok(()) }
}

/// The model is the volatility.
struct LatticePlan(Problem<f64>);

impl Plan for LatticePlan {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        require_vanilla(request.payoff().is_digital())?;
        let (problem, bounds) = (&self.0, self.0.bounds(request));
        let mut walk = Walk::new(problem, request);
        let solve = |walk: &Walk, level: usize| {
            if request.wants_greeks() { walk.solve::<4>(resolution(level)) } else { walk.solve::<1>(resolution(level)) }
        };
        let (mut readings, mut spent) = (Vec::new(), 0_u64);
        let mut best = Solution::new(NAME, f64::NAN, f64::INFINITY, bounds);
        let (mut priced_at, mut zooms) = (None, if request.wants_delta_gamma() { 2 } else { 0 });
        loop {
            let (level, work) = (readings.len(), spent);
            spent = spent.saturating_add(walk.node_steps(resolution(level)));
            if spent > BUDGET {
                return best.with_work(Work::node_steps(work)).held_to(request);
            }
            let reading = solve(&walk, level);
            // Gamma is only of first order in a cell that the boundary crosses.
            if level == 0 && zooms > 0 && reading.boundary.is_some() && walk.zoom_in() {
                zooms -= 1;
                continue;
            }
            readings.push(reading);
            if level < FIRST_LEVEL {
                continue;
            }
            let rounding = 4.0 * f64::EPSILON * (request.spot() / request.payoff().strike()).max(1.0);
            let (price, risks) = self.judge(request, &readings, walk.cut_off() + rounding * (spent as f64).powf(0.67));
            best = Solution::new(NAME, price.value, price.error, bounds).with_risks(risks);
            if best.error_estimate() > request.allowed_error() {
                continue;
            }
            let is_last = level >= *priced_at.get_or_insert(level) + 3 || spent > BUDGET / 100;
            if is_last || risks.is_none_or(|risks| risks.shortfall(request, &self.typical(request)) <= 1.0) {
                return Ok(best.with_work(Work::node_steps(spent)));
            }
        }
    }
}

impl LatticePlan {
    /// The price and any Greeks, from every level so far. No level shows the `unseen_error` of the excess.
    fn judge(&self, request: &Request, readings: &[Reading], unseen_error: f64) -> (Uncertain, Option<Risks>) {
        let (spot, payoff, contract) = (request.spot(), request.payoff(), self.0.contract());
        let (strike, sign, deviation) =
            (payoff.strike(), payoff.side().sign(), self.0.model() * contract.expiry().sqrt());
        let term = |term: usize| extrapolated(readings.iter().map(|reading| reading.terms[term]), MARGINS) * strike;
        // Levels that agree at the spot by luck seldom agree on the slope too.
        let slopes = readings.iter().map(|reading| reading.terms[1]);
        let nearby = 0.3 * deviation * strike * extrapolated(slopes, [MARGINS[0], MARGINS[1], 0.0]).error;
        let (paid, excess) = (sign * (spot - strike), term(0).widened(strike * unseen_error + nearby));
        let may_exercise = contract.exercise().includes_today() && paid > 0.0;
        // A Bermudan's lattice leaves out exercise today.
        let price =
            Uncertain::new(paid + if may_exercise { excess.value.max(0.0) } else { excess.value }, excess.error);
        let risks = request.wants_delta_gamma().then(|| {
            // What the ends cut off changes on the scale of a fifth of a deviation.
            let (unseen, length) = (strike * unseen_error, 0.2 * deviation);
            let delta = term(1).widened(unseen / length) * spot.recip() + Uncertain::exact(sign);
            let jump = readings[readings.len() - 1].boundary.filter(|near| near.0 < 0.1).map_or(0.0, |near| near.1);
            let gamma = term(2).widened(unseen / (length * length) + strike * jump) * spot.powi(-2);
            let (expiry, vol) = (contract.expiry(), *self.0.model());
            let scales = [(3, expiry), (4, vol), (5, deviation / expiry), (6, deviation / expiry)];
            let others = scales.map(|(own, scale)| term(own).widened(unseen / (0.1 * scale)));
            let held =
                Risks::new(delta, gamma).with_others(others.map(|greek| request.wants_greeks().then_some(greek)));
            let is_convex = payoff.side() == Side::Call || !self.0.market().pays_cash_until(contract.expiry());
            let held = held.with_signs(payoff.side(), is_convex);
            let is_dated = may_exercise && *contract.exercise() != Exercise::American;
            if is_dated { held.or_exercised(Risks::exercised(request, sign), excess * -1.0) } else { held }
        });
        (price, risks)
    }

    fn typical(&self, request: &Request) -> Risks {
        let (market, expiry) = (self.0.market(), self.0.contract().expiry());
        let forward = (market.dividend_discount(expiry) - market.cash_dividends(expiry) / request.spot()).max(0.1);
        Risks::typical(request.spot(), self.0.model() * expiry.sqrt(), (forward / market.discount(expiry)).ln(), expiry)
    }
}
