//! From a probe to a solution: the price, and any Greeks or sensitivities.

use stopline_core::{
    Bounds, Payoff, Request, Result, Sensitivity, Solution,
    risk::{Risks, Uncertain, laxity},
};

use super::{
    derivatives::{Derivatives, FIRST_DIRECTION},
    spot_ladder::Probe,
};
use crate::schemes::{Scheme, settings::Settings};

/// What is asked about one call or put.
pub(crate) struct Inquiry<'r> {
    pub(crate) request: &'r Request,
    pub(crate) settings: Settings,
    /// Whether the price is convex in the spot.
    pub(crate) is_convex: bool,
    /// How many sensitivities the directions give. With none, they give Greeks.
    pub(crate) sensitivities: usize,
}

impl Inquiry<'_> {
    /// The best solution that the budget allows.
    ///
    /// Tangents are dear, and need less accuracy than a price. So they climb the ladder first, and stop when they are
    /// good enough. The price and the other derivatives go on from there.
    pub(crate) fn answer<S: Scheme>(&self, probe: &mut Probe<S>, bounds: Bounds) -> Result<Solution> {
        let (unit, budget) = (self.request.as_unit_put().0, self.settings.budget);
        let (tolerance, is_refined) = (self.request.allowed_error() / unit, self.settings.fixed.is_none());
        let tangents = probe.solves[0].tangents();
        let is_tangent =
            |term: usize| term.checked_sub(FIRST_DIRECTION).is_some_and(|direction| tangents.contains(&direction));
        let climb = |probe: &mut Probe<S>, start: (usize, bool), known: Option<&Derivatives>| {
            let counts = |term: usize| is_tangent(term) == start.1;
            probe.climb(start, known, (budget, tolerance), |found, sizes| self.is_good_enough(found, sizes, &counts))
        };
        let of_tangents = if is_refined && !tangents.is_empty() { climb(probe, (0, true), None) } else { None };
        let reading = probe.read(self.settings, tolerance)?;
        let solution =
            Solution::new(S::NAME, unit * reading.value, unit * reading.error, bounds).with_level(reading.finest);
        if !self.request.wants_delta_gamma() && self.sensitivities == 0 {
            return Ok(solution.with_work(reading.work));
        }
        if let Some(found) = probe.fixed_derivatives(self.settings) {
            return Ok(self.with_derivatives(solution.with_work(reading.work), &found));
        }
        let start = of_tangents.as_ref().map_or(0, |found| found.level).max(reading.finest);
        let Some(mut found) = climb(probe, (start, false), of_tangents.as_ref()) else {
            return Ok(solution.with_work(reading.work));
        };
        let mut work = probe.work(found.level + 1);
        // Other requests may have had tangents solved on finer levels, which this answer must not depend on.
        if let Some(Derivatives { level, held, .. }) = of_tangents {
            (0..held.len()).filter(|&term| is_tangent(term)).for_each(|term| found.held[term] = held[term]);
            work.node_steps += probe.work(level + 1).node_steps * tangents.len() as u64;
        }
        Ok(self.with_derivatives(solution.with_work(work), &found))
    }

    /// Whether the terms that `count` are as accurate as the request asks, given those `at_the_money`.
    ///
    /// Doubt about the side of the boundary is not held against them, since no grid removes it.
    fn is_good_enough(&self, found: &Derivatives, at_the_money: &[f64], counts: &dyn Fn(usize) -> bool) -> bool {
        let counted = |(term, &own): (usize, &Uncertain)| if counts(term) { own } else { Uncertain::ZERO };
        let held: Vec<_> = found.held.iter().enumerate().map(counted).collect();
        let size = |term: usize| at_the_money.get(term).filter(|_| counts(term)).map_or(0.0, |size| size.abs());
        if self.sensitivities > 0 {
            let allowed = |term: usize| 0.01 * laxity(self.request) * size(term).max(held[term].value.abs());
            return (FIRST_DIRECTION..held.len()).all(|term| held[term].error <= allowed(term));
        }
        let spot = self.request.spot();
        let Ok(struck_at_spot) = Payoff::vanilla(self.request.payoff().side(), spot) else { return true };
        let sizes: Vec<_> = (0..held.len()).map(|term| Uncertain::exact(size(term))).collect();
        let sizes = risks(&self.request.with_payoff(struck_at_spot), &sizes);
        risks(self.request, &held).shortfall(self.request, &sizes) <= 1.0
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
            return solution.with_sensitivities(Some(found.held[FIRST_DIRECTION..].iter().map(of_slope).collect()));
        }
        let held = risks(request, &found.held).with_signs(side, self.is_convex);
        solution.with_risks(Some(held.or_exercised(Risks::exercised(request, side.sign()), found.exercise)))
    }
}

/// The Greeks of `request` from the `terms` of the put struck at 1.
fn risks(request: &Request, terms: &[Uncertain]) -> Risks {
    Risks::of_unit_put(request, [terms[0], terms[1], terms[2]], [3, 4, 5, 6].map(|term| terms.get(term).copied()))
}
