//! From the ladder at one spot to a solution: the price, and any Greeks or sensitivities.

use stopline_core::{
    Bounds, Payoff, Request, Result, Sensitivity, Solution,
    risk::{Risks, Uncertain, laxity},
};

use super::{
    derivatives::{Climb, Derivatives},
    spot_ladder::SpotLadder,
    term,
};
use crate::schemes::{Scheme, settings::Settings};

/// What is asked about one call or put.
pub(crate) struct Inquiry<'r> {
    pub(crate) request: &'r Request,
    pub(crate) settings: Settings,
    /// Whether the price is convex in the spot.
    pub(crate) is_convex: bool,
    /// How many sensitivities to the model's parameters are wanted, one for each direction. If none are, the directions
    /// are those of the Greeks.
    pub(crate) sensitivities: usize,
}

impl Inquiry<'_> {
    /// The best solution that the budget allows.
    ///
    /// Each tangent costs another solve, but needs less accuracy than a price. So the tangents climb the ladder first,
    /// and stop when they are good enough. The price and the other derivatives go on from there without them.
    pub(crate) fn answer<S: Scheme>(&self, ladder: &mut SpotLadder<S>, bounds: Bounds) -> Result<Solution> {
        let (unit, budget) = (self.request.as_unit_put().0, self.settings.budget);
        let (tolerance, is_refined) = (self.request.allowed_error() / unit, self.settings.fixed.is_none());
        let tangents = ladder.solves[0].tangent_directions();
        let is_tangent = |term: usize| {
            term.checked_sub(term::FIRST_DIRECTION).is_some_and(|direction| tangents.contains(&direction))
        };
        let climb = |ladder: &mut SpotLadder<S>, climb: Climb, known: Option<&Derivatives>| {
            let counts = |term: usize| is_tangent(term) == climb.with_tangents;
            ladder.climb(climb, known, |found, sizes| self.is_good_enough(found, sizes, &counts))
        };
        let for_tangents = Climb { first_level: 0, with_tangents: true, budget, price_tolerance: tolerance };
        let of_tangents = if is_refined && !tangents.is_empty() { climb(ladder, for_tangents, None) } else { None };
        let is_price_only = !self.request.wants_delta_gamma() && self.sensitivities == 0;
        let reading = if is_refined && is_price_only {
            ladder.refined_for_price(tolerance, budget)
        } else {
            ladder.read(self.settings, tolerance)?
        };
        let solution =
            Solution::new(S::NAME, unit * reading.value, unit * reading.error, bounds).with_level(reading.finest);
        if is_price_only {
            return Ok(solution.with_work(reading.work));
        }
        if let Some(found) = ladder.fixed_derivatives(self.settings) {
            return Ok(self.with_derivatives(solution.with_work(reading.work), &found));
        }
        let first_level = of_tangents.as_ref().map_or(0, |found| found.level).max(reading.finest);
        let for_the_rest = Climb { first_level, with_tangents: false, ..for_tangents };
        let Some(mut found) = climb(ladder, for_the_rest, of_tangents.as_ref()) else {
            return Ok(solution.with_work(reading.work));
        };
        let mut work = ladder.work(found.level + 1);
        // The tangents come from the level at which their own climb stopped. An earlier request may have solved them on
        // finer levels, but this answer must not depend on that.
        if let Some(Derivatives { level, continuation, .. }) = of_tangents {
            (0..continuation.len())
                .filter(|&term| is_tangent(term))
                .for_each(|term| found.continuation[term] = continuation[term]);
            work.node_steps += ladder.work(level + 1).node_steps * tangents.len() as u64;
        }
        Ok(self.with_derivatives(solution.with_work(work), &found))
    }

    /// Whether the terms for which `counts` holds are as accurate as the request asks. Each is judged against the
    /// larger of itself and its size `at_the_money`.
    ///
    /// Doubt about which side of the exercise boundary the spot is on is left out, since no grid removes it.
    fn is_good_enough(&self, found: &Derivatives, at_the_money: &[f64], counts: &dyn Fn(usize) -> bool) -> bool {
        let counted = |(term, &own): (usize, &Uncertain)| if counts(term) { own } else { Uncertain::ZERO };
        let continuation: Vec<_> = found.continuation.iter().enumerate().map(counted).collect();
        let size = |term: usize| at_the_money.get(term).filter(|_| counts(term)).map_or(0.0, |size| size.abs());
        if self.sensitivities > 0 {
            let allowed = |term: usize| 0.01 * laxity(self.request) * size(term).max(continuation[term].value.abs());
            return (term::FIRST_DIRECTION..continuation.len()).all(|term| continuation[term].error <= allowed(term));
        }
        let spot = self.request.spot();
        let Ok(struck_at_spot) = Payoff::vanilla(self.request.payoff().side(), spot) else { return true };
        let sizes: Vec<_> = (0..continuation.len()).map(|term| Uncertain::exact(size(term))).collect();
        let sizes = risks(&self.request.with_payoff(struck_at_spot), &sizes);
        risks(self.request, &continuation).shortfall(self.request, &sizes) <= 1.0
    }

    fn with_derivatives(&self, solution: Solution, found: &Derivatives) -> Solution {
        let (request, side) = (self.request, self.request.payoff().side());
        if self.sensitivities > 0 {
            let of_slope = |&slope: &Uncertain| {
                Sensitivity::new(
                    String::new(),
                    Some((slope * request.as_unit_put().0).or_exercised(Uncertain::ZERO, found.exercise)),
                )
            };
            return solution
                .with_sensitivities(Some(found.continuation[term::FIRST_DIRECTION..].iter().map(of_slope).collect()));
        }
        let continuation = risks(request, &found.continuation).with_signs(side, self.is_convex);
        solution.with_risks(Some(continuation.or_exercised(Risks::exercised(request, side.sign()), found.exercise)))
    }
}

/// The Greeks of `request` from the `terms` of the put struck at 1.
fn risks(request: &Request, terms: &[Uncertain]) -> Risks {
    let in_spot = [term::VALUE, term::SLOPE, term::CONVEXITY].map(|term| terms[term]);
    let others = [term::THETA, term::BY_VOLATILITY, term::BY_RATE, term::BY_YIELD].map(|term| terms.get(term).copied());
    Risks::of_unit_put(request, in_spot, others)
}
