//! From ever finer lattices to a price and its Greeks.

use stopline_core::{
    Exercise, Plan, Problem, Request, Result, Solution, Work,
    refine::{FIRST_JUDGED_LEVEL, Ladder, Margins, Refined, Sample, refine, resolution},
    risk::{Risks, Uncertain},
};

use super::{NAME, reading::Reading, slice::ALL_FIELDS, walk::Walk};

/// The node-steps after which refinement gives up: about a second.
const BUDGET: u64 = 1_000_000_000;

/// The Greeks may take this many levels more than the price, within a hundredth of the budget.
const EXTRA_LEVELS: usize = 3;

/// The plan of the lattice. Its problem has the volatility in place of a model. It keeps nothing between requests,
/// since each lattice is centred on its own spot.
pub(super) struct LatticePlan(pub(super) Problem<f64>);

impl Plan for LatticePlan {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let mut ladder = LatticeLadder {
            plan: self,
            request,
            walk: Walk::new(&self.0, request),
            readings: Vec::new(),
            spent: 0,
            best: Solution::new(NAME, f64::NAN, f64::INFINITY, self.0.bounds(request)),
            priced_at: None,
        };
        refine(&mut ladder, request.allowed_error(), BUDGET);
        ladder.best.with_work(Work::node_steps(ladder.spent)).held_to(request)
    }
}

/// The lattices of one request.
struct LatticeLadder<'a> {
    plan: &'a LatticePlan,
    request: &'a Request,
    walk: Walk<'a>,
    /// One for each level so far.
    readings: Vec<Reading>,
    /// The node-steps so far.
    spent: u64,
    best: Solution,
    /// The first level whose price met the tolerance.
    priced_at: Option<usize>,
}

impl LatticeLadder<'_> {
    fn read(&mut self, level: usize) -> Reading {
        self.spent = self.spent.saturating_add(self.cost(level));
        let (walk, resolution) = (&self.walk, resolution(level));
        if self.request.wants_greeks() { walk.solve::<ALL_FIELDS>(resolution) } else { walk.solve::<1>(resolution) }
    }
}

impl Ladder for LatticeLadder<'_> {
    fn order(&self) -> f64 {
        2.0
    }

    fn cost(&self, level: usize) -> u64 {
        self.walk.node_steps(resolution(level))
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        let (request, mut reading) = (self.request, self.read(level));
        // Gamma is only of first order in a cell that the boundary crosses. So if the first level finds the boundary
        // beside the spot, up to two stages on closer nodes are added, for this level and all later ones.
        for _ in (0..2).filter(|_| level == 0 && request.wants_delta_gamma()) {
            if reading.boundary.is_some() && self.walk.zoom_in() {
                reading = self.read(level);
            }
        }
        self.readings.push(reading);
        if level >= FIRST_JUDGED_LEVEL {
            let rounding = 4.0 * f64::EPSILON * (request.spot() / request.payoff().strike()).max(1.0);
            let unseen_error = self.walk.cut_off() + rounding * (self.spent as f64).powf(0.67);
            let (price, risks) = self.plan.judge(request, &self.readings, unseen_error);
            self.best = Solution::new(NAME, price.value, price.error, self.plan.0.bounds(request)).with_risks(risks);
        }
        vec![Sample::new(self.best.price()); level + 1]
    }

    fn own_estimate(&self, _level: usize) -> Option<f64> {
        Some(self.best.error_estimate())
    }

    /// Once the price is within its tolerance, refinement goes on only for Greeks that are not yet accurate enough.
    fn goes_on(&mut self, reached: &Refined, tolerance: f64) -> bool {
        let level = self.readings.len() - 1;
        if level < FIRST_JUDGED_LEVEL || reached.error_estimate > tolerance {
            return true;
        }
        let is_last = level >= *self.priced_at.get_or_insert(level) + EXTRA_LEVELS || self.spent > BUDGET / 100;
        let falls_short = |risks: Risks| risks.shortfall(self.request, &self.plan.typical(self.request)) > 1.0;
        !is_last && self.best.risks().is_some_and(falls_short)
    }
}

impl LatticePlan {
    /// The price and any Greeks, from every level so far. `unseen_error` is the error in the excess that comparing
    /// levels cannot show.
    fn judge(&self, request: &Request, readings: &[Reading], unseen_error: f64) -> (Uncertain, Option<Risks>) {
        let (spot, payoff, contract) = (request.spot(), request.payoff(), self.0.contract());
        let (strike, sign, deviation) =
            (payoff.strike(), payoff.side().sign(), self.0.model() * contract.expiry().sqrt());
        let limit = |term: fn(&Reading) -> f64| Margins::LATTICE.limit(readings.iter().map(term)) * strike;
        // Levels that agree at the spot by luck seldom agree on the slope too, so its error counts towards the price's.
        let slopes = readings.iter().map(|reading| reading.slope);
        let nearby = 0.3 * deviation * strike * Margins::LATTICE_SLOPE.limit(slopes).error;
        let (intrinsic, excess) =
            (sign * (spot - strike), limit(|reading| reading.excess).widened(strike * unseen_error + nearby));
        let may_exercise = contract.exercise().includes_today() && intrinsic > 0.0;
        // A Bermudan's lattice leaves out exercise today.
        let price =
            Uncertain::new(intrinsic + if may_exercise { excess.value.max(0.0) } else { excess.value }, excess.error);
        let risks = request.wants_delta_gamma().then(|| {
            // The unseen error changes along the spot over about a fifth of a deviation, which gives its effect on
            // delta and gamma.
            let (unseen, length) = (strike * unseen_error, 0.2 * deviation);
            let delta = limit(|reading| reading.slope).widened(unseen / length) * spot.recip() + Uncertain::exact(sign);
            let boundary = readings[readings.len() - 1].boundary.filter(|boundary| boundary.cells_away < 0.1);
            let jump = boundary.map_or(0.0, |boundary| boundary.convexity_jump);
            let gamma =
                limit(|reading| reading.convexity).widened(unseen / (length * length) + strike * jump) * spot.powi(-2);
            let (expiry, vol) = (contract.expiry(), *self.0.model());
            let greek = |term: fn(&Reading) -> f64, scale: f64| limit(term).widened(unseen / (0.1 * scale));
            let others = [
                greek(|reading| reading.theta, expiry),
                greek(|reading| reading.by_volatility, vol),
                greek(|reading| reading.by_rate, deviation / expiry),
                greek(|reading| reading.by_yield, deviation / expiry),
            ];
            let continuation =
                Risks::new(delta, gamma).with_others(others.map(|greek| request.wants_greeks().then_some(greek)));
            let continuation = continuation.with_signs(payoff.side(), self.0.is_convex(payoff));
            let is_dated = may_exercise && *contract.exercise() != Exercise::American;
            if is_dated {
                continuation.or_exercised(Risks::exercised(request, sign), excess * -1.0)
            } else {
                continuation
            }
        });
        (price, risks)
    }

    /// The rough size of each Greek, against which its error is judged.
    fn typical(&self, request: &Request) -> Risks {
        let (market, expiry) = (self.0.market(), self.0.contract().expiry());
        let forward = (market.dividend_discount(expiry) - market.cash_dividends(expiry) / request.spot()).max(0.1);
        Risks::typical(request.spot(), self.0.model() * expiry.sqrt(), (forward / market.discount(expiry)).ln(), expiry)
    }
}
