//! Barriers and touches under Black-Scholes.

use stopline_core::{
    Error, Knock, Payoff, Piece, Plan, Problem, Request, Result, Solution, Standing, Work,
    risk::{Risks, Uncertain},
};

use super::{
    NAME,
    images::{Jet, Motion, Paths},
};

/// A smaller deviation of the log return is raised to this, and the estimate covers the difference.
const LEAST_DEVIATION: f64 = 1e-12;

/// A European with a barrier, or an American digital with none.
pub(super) struct Reflection {
    problem: Problem<()>,
    variance: f64,
}

impl Reflection {
    pub(super) fn new(problem: Problem<()>, variance: f64) -> Result<Self> {
        problem.require_flat(NAME)?;
        let plan = Self { problem, variance };
        plan.require(plan.problem.contract().payoff()).map(|()| plan)
    }

    fn require(&self, payoff: Payoff) -> Result<()> {
        let contract = self.problem.contract();
        let has_formula = match contract.barrier() {
            Some(_) => !self.problem.early_exercise_pays(payoff),
            None => contract.pays_at_a_touch(payoff),
        };
        if has_formula { Ok(()) } else { Err(Error::unsupported(NAME, "cannot price early exercise")) }
    }

    /// The price, and its derivatives in the log spot.
    fn value(&self, request: &Request, is_knocked_in: bool) -> Jet {
        let (market, contract, piece) = (self.problem.market(), self.problem.contract(), request.payoff().piece());
        let (spot, expiry, rate) = (request.spot(), contract.expiry(), market.rate().forward(0.0));
        let variance = self.variance.max(LEAST_DEVIATION.powi(2) / expiry);
        let drift = rate - market.dividend_yield().forward(0.0) - 0.5 * variance;
        // An absent level is 0 or infinity, for which the library's logarithm takes a slow path.
        let in_log = |level: f64| match level {
            0.0 => f64::NEG_INFINITY,
            f64::INFINITY => level,
            _ => (level / spot).ln(),
        };
        let in_logs = |[low, high]: [f64; 2]| [in_log(low), in_log(high)];
        let motion = |levels| Motion { drift, variance, expiry, levels: in_logs(levels) };

        let (mut sum, discount) = (Jet::default(), (-rate * expiry).exp());
        let Some(barrier) = contract.barrier() else {
            let (strike, levels) = (
                request.payoff().strike(),
                if piece.from > 0.0 { [0.0, piece.from] } else { [piece.to, f64::INFINITY] },
            );
            sum.add(piece.cash + piece.asset * strike, motion(levels).touch(rate));
            return sum;
        };
        let motion = motion(barrier.levels());
        let mut add_at_expiry = |paths: Paths, piece: Piece| {
            let range = in_logs([piece.from, piece.to]);
            for (power, amount) in [(0.0, piece.cash), (1.0, piece.asset * spot)] {
                if amount != 0.0 {
                    sum.add(discount * amount, motion.moment(paths, power, range));
                }
            }
        };
        if is_knocked_in {
            add_at_expiry(Paths::All, piece);
        } else if barrier.knock() == Knock::In {
            add_at_expiry(Paths::Touched, piece);
            add_at_expiry(Paths::Untouched, Piece::constant(barrier.rebate()));
        } else {
            add_at_expiry(Paths::Untouched, piece);
            if barrier.rebate() > 0.0 {
                sum.add(barrier.rebate(), motion.touch(rate));
            }
        }
        sum
    }
}

impl Plan for Reflection {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        self.require(request.payoff())?;
        let Jet([value, slope, curvature]) = match self.problem.standing(request) {
            Standing::Settled { value, delta } => return Ok(self.problem.settled(NAME, request, value, delta)),
            standing => self.value(request, standing == Standing::KnockedIn),
        };
        // The log of each level is rounded, which moves the price as that much of the log spot would.
        let is_raised = self.variance * self.problem.contract().expiry() < LEAST_DEVIATION.powi(2);
        let shift = 4.0 * f64::EPSILON + if is_raised { LEAST_DEVIATION } else { 0.0 };
        let moved = |own: Uncertain, next: Uncertain| own.widened(shift * next.value.abs());
        let (value, per_spot) = (moved(value, slope), request.spot().recip());
        let risks = || Risks::new(moved(slope, curvature) * per_spot, (curvature - slope) * per_spot.powi(2));
        let solution = Solution::new(NAME, value.value, value.error, self.problem.bounds(request));
        solution.with_risks(request.wants_delta_gamma().then(risks)).with_work(Work::evaluations(1)).held_to(request)
    }
}
