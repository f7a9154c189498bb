//! What the transforms share: a European option reduced to the law of the log return.

use num_complex::Complex64;
use stopline_core::{Bounds, MethodName, Plan, Problem, Request, Result, Side, Solution, Work};
use stopline_models::{Characteristic, Strip};

/// The law of X = ln(S / F) at one date.
pub(crate) struct Law<'a, M: ?Sized> {
    model: &'a M,
    time: f64,
    pub(crate) strip: Strip,
    /// The deviation of the normal law with the same E[√S], which is finite under every model.
    pub(crate) deviation: f64,
}

impl<M: ?Sized> Clone for Law<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: ?Sized> Copy for Law<'_, M> {}

impl<'a, M: Characteristic + ?Sized> Law<'a, M> {
    pub(crate) fn new(model: &'a M, time: f64) -> Self {
        let variance = -8.0 * model.cumulant(0.5.into(), time).re;
        // A NaN from a broken model must not pass for a certain outcome.
        Self { model, time, strip: model.strip(time), deviation: if variance <= 0.0 { 0.0 } else { variance.sqrt() } }
    }

    pub(crate) fn cumulant(&self, z: Complex64) -> Complex64 {
        self.model.cumulant(z, self.time)
    }

    /// ln E[exp(`power` X)], for a power inside the strip.
    pub(crate) fn log_moment(&self, power: f64) -> f64 {
        self.cumulant(power.into()).re
    }

    pub(crate) fn envelope(&self, z: Complex64) -> f64 {
        self.model.envelope(z, self.time)
    }
}

/// A price with the units taken out: the expected payoff with a strike of 1.
#[derive(Clone, Copy)]
pub(crate) struct Reduced {
    pub(crate) value: f64,
    /// What was priced.
    pub(crate) leg: Leg,
    pub(crate) error: f64,
    pub(crate) evaluations: usize,
}

/// One of the payoffs that parity turns into each other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Leg {
    Option(Side),
    /// Minus the lesser of the asset and the strike.
    Covered,
}

/// One request, in the terms of a [`Law`].
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    /// ln(K / F).
    pub(crate) log_strike: f64,
    /// The error allowed in a [`Reduced`] value.
    pub(crate) tolerance: f64,
}

/// A method for Europeans under one [`Law`]. It may cache, but no answer may depend on an earlier one.
pub(crate) trait Inversion {
    const NAME: MethodName;

    fn invert(&mut self, claim: Claim) -> Reduced;
}

/// The plan of any [`Inversion`]: discounting, parity, bounds and the tolerance.
pub(crate) struct EuropeanPlan<I> {
    problem: Problem<()>,
    /// Nothing to invert if the outcome is certain.
    inversion: Option<I>,
    cash: f64,
    dividend_discount: f64,
}

impl<I: Inversion> EuropeanPlan<I> {
    pub(crate) fn new<'a, M: Characteristic + ?Sized>(
        problem: Problem<&'a M>,
        inversion: impl FnOnce(Law<'a, M>) -> I,
    ) -> Result<Self> {
        let (market, expiry) = (problem.market(), problem.contract().expiry());
        problem.require_european(I::NAME, problem.contract().payoff().side())?;
        let law = Law::new(*problem.model(), expiry);
        Ok(Self {
            problem: problem.with_model(()),
            inversion: (law.deviation != 0.0).then(|| inversion(law)),
            cash: market.discount(expiry),
            dividend_discount: market.dividend_discount(expiry),
        })
    }
}

impl<I: Inversion> Plan for EuropeanPlan<I> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (payoff, asset) = (request.payoff(), request.spot() * self.dividend_discount);
        self.problem.require_european(I::NAME, payoff.side())?;
        let (strike, bounds) = (payoff.strike() * self.cash, Bounds::european(payoff, asset, self.cash));
        let Some(inversion) = &mut self.inversion else {
            return Solution::new(I::NAME, bounds.lower(), 2.0 * f64::EPSILON * bounds.upper(), bounds)
                .held_to(request);
        };
        let claim = Claim { log_strike: (strike / asset).ln(), tolerance: 0.9 * request.allowed_error() / strike };
        let reduced = inversion.invert(claim);
        // Every leg is the covered leg plus one of these.
        let holding = |leg| match leg {
            Leg::Option(Side::Call) => asset,
            Leg::Option(Side::Put) => strike,
            Leg::Covered => 0.0,
        };
        let wanted = Leg::Option(payoff.side());
        let price = strike * reduced.value + (holding(wanted) - holding(reduced.leg));
        let rounding =
            if reduced.leg == wanted { 4.0 * price.abs() } else { 2.0 * (holding(wanted) + holding(reduced.leg)) };
        Solution::new(I::NAME, price, strike * reduced.error + f64::EPSILON * rounding, bounds)
            .with_work(Work::evaluations(reduced.evaluations as u64))
            .held_to(request)
    }
}
