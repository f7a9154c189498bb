//! What the transforms share: a European option reduced to the law of the log return.

use num_complex::Complex64;
use stopline_core::{
    Bounds, Error, MethodName, Payoff, Plan, Problem, Request, Result, Side, Solution, Tolerance, Work, risk::Uncertain,
};
use stopline_models::Characteristic;

use crate::law::Law;

/// The payoff whose expectation is wanted. A density is the expectation of a point mass.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Vanilla,
    Digital,
    Density,
}

impl Kind {
    /// The Laplace transform of the payoff with a strike of 1.
    pub(crate) fn transform(self, z: Complex64) -> Complex64 {
        match self {
            Self::Vanilla => (z * (z - 1.0)).inv(),
            Self::Digital => z.inv(),
            Self::Density => Complex64::ONE,
        }
    }
}

/// One request, in the terms of a [`Law`].
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub(crate) kind: Kind,
    /// ln(K / F).
    pub(crate) log_strike: f64,
    /// The error allowed in a [`Reduced`] value.
    pub(crate) tolerance: f64,
}

/// A price with the units taken out: the expected payoff, as a share of the contract's scale.
#[derive(Clone, Copy)]
pub(crate) struct Reduced {
    pub(crate) value: f64,
    /// Which payoff was priced. A method picks the one that it computes best, and parity gives the one requested.
    pub(crate) leg: Leg,
    pub(crate) error: f64,
    pub(crate) evaluations: usize,
}

/// One of the payoffs that parity turns into each other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Leg {
    Option(Side),
    /// The payoff -min(S, K). Adding the asset makes it a call, and adding the strike makes it a put.
    Covered,
}

/// A method for Europeans under one [`Law`]. It may cache, but no answer may depend on an earlier one.
pub(crate) trait Inversion {
    const NAME: MethodName;

    fn invert(&mut self, claim: Claim) -> Reduced;

    /// Whether the user has fixed the settings, so that no tolerance is enforced.
    fn is_fixed(&self) -> bool {
        false
    }
}

/// The plan of any [`Inversion`]: discounting, parity, bounds and the tolerance.
pub(crate) struct EuropeanPlan<I> {
    /// `None` if the log return is not random, so that the price is the discounted payoff at the forward.
    pub(crate) inversion: Option<I>,
    /// The discount factor to expiry.
    cash: f64,
    dividend_discount: f64,
}

impl<I: Inversion> EuropeanPlan<I> {
    pub(crate) fn new<'a, M: Characteristic + ?Sized>(
        problem: Problem<&'a M>,
        inversion: impl FnOnce(Law<'a, M>) -> I,
    ) -> Result<Self> {
        let expiry = problem.contract().expiry();
        let cash = problem.discount(I::NAME, problem.model().discount(expiry))?;
        let law = Law::new(*problem.model(), expiry);
        Ok(Self {
            inversion: (law.deviation != 0.0).then(|| inversion(law)),
            cash,
            dividend_discount: problem.market().dividend_discount(expiry),
        })
    }

    pub(crate) fn claim(&self, request: &Request) -> Claim {
        let payoff = request.payoff();
        Claim {
            kind: if payoff.is_digital() { Kind::Digital } else { Kind::Vanilla },
            log_strike: (payoff.strike() * self.cash / (request.spot() * self.dividend_discount)).ln(),
            // A tenth of the tolerance is left for rounding.
            tolerance: 0.9 * request.allowed_error() / (payoff.scale() * self.cash),
        }
    }

    /// The asset or nothing is a digital for each unit of the strike, plus the call or less the put.
    fn asset_or_nothing(&mut self, request: &Request, bounds: Bounds) -> Result<Solution> {
        let (side, strike) = (request.payoff().side(), request.payoff().strike());
        let (mut sum, mut work) = (Uncertain::ZERO, 0);
        for (part, amount) in [(Payoff::digital(side, strike)?, strike), (Payoff::vanilla(side, strike)?, side.sign())]
        {
            let tolerance = Tolerance::absolute((0.5 * request.allowed_error() / amount.abs()).max(f64::MIN_POSITIVE))?;
            let found = self.solve(&Request::new(request.spot(), part, tolerance)?).or_else(Error::into_best)?;
            sum = sum + Uncertain::new(found.price(), found.error_estimate()) * amount;
            work += found.work().evaluations;
        }
        let solution = Solution::new(I::NAME, sum.value, sum.error, bounds).with_work(Work::evaluations(work));
        if self.inversion.as_ref().is_some_and(I::is_fixed) { Ok(solution) } else { solution.held_to(request) }
    }

    /// Turns what the inversion gave, if the outcome is uncertain, into the price that `request` asks for.
    pub(crate) fn finish(&self, request: &Request, reduced: Option<Reduced>) -> Result<Solution> {
        let (payoff, asset) = (request.payoff(), request.spot() * self.dividend_discount);
        let (unit, bounds) = (payoff.scale() * self.cash, Bounds::european(payoff, asset, self.cash));
        let Some(Reduced { value, leg, error, evaluations }) = reduced else {
            let price = self.cash * payoff.at(asset / self.cash);
            return Solution::new(I::NAME, price, 4.0 * f64::EPSILON * bounds.upper(), bounds).held_to(request);
        };
        // The present value of what must be added to the covered leg to make each leg.
        let holding = |leg| match leg {
            Leg::Option(Side::Call) => asset,
            Leg::Option(Side::Put) => unit,
            Leg::Covered => 0.0,
        };
        let (price, rounding) = match Leg::Option(payoff.side()) {
            wanted if wanted == leg => (unit * value, 4.0 * unit * value.abs()),
            _ if payoff.is_digital() => (unit * (1.0 - value), 2.0 * unit),
            wanted => (unit * value + (holding(wanted) - holding(leg)), 2.0 * (holding(wanted) + holding(leg))),
        };
        let solution = Solution::new(I::NAME, price, unit * error + f64::EPSILON * rounding, bounds);
        let solution = solution.with_work(Work::evaluations(evaluations as u64));
        if self.inversion.as_ref().is_some_and(I::is_fixed) && price.is_finite() {
            Ok(solution)
        } else {
            solution.held_to(request)
        }
    }
}

impl<I: Inversion> Plan for EuropeanPlan<I> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let payoff = request.payoff();
        let bounds = Bounds::european(payoff, request.spot() * self.dividend_discount, self.cash);
        if payoff.is_cash() {
            return Solution::new(I::NAME, self.cash, f64::EPSILON * self.cash, bounds).held_to(request);
        }
        if payoff.is_asset() {
            return self.asset_or_nothing(request, bounds);
        }
        let claim = self.claim(request);
        let reduced = self.inversion.as_mut().map(|inversion| inversion.invert(claim));
        self.finish(request, reduced)
    }
}
