//! What the market says an option is worth.

use stopline_core::{Contract, Error, Market, Problem, Range, Result, Tolerance};
use stopline_models::BlackScholes;

/// A source of prices under the model `M`.
pub trait Pricer<M> {
    /// A price within `tolerance`.
    fn price(&self, problem: &Problem<M>, tolerance: Tolerance) -> Result<f64>;

    /// The same for the many problems of a fit. Override this to share solves, or to settle for the best price in a
    /// budget.
    fn prices(&self, problems: Vec<Problem<M>>, tolerance: Tolerance) -> Vec<Result<f64>> {
        problems.iter().map(|problem| self.price(problem, tolerance)).collect()
    }
}

/// The form of a quote.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Quoted {
    /// A price.
    Price(f64),
    /// A bid and an ask, which stand for their mean.
    BidAsk(f64, f64),
    /// A Black-Scholes volatility, under the option's own exercise and dividends.
    Vol(f64),
}

/// A call or a put, with its market and its quote.
#[derive(Clone, Debug, PartialEq)]
pub struct Quote {
    pub(crate) option: Problem<()>,
    pub(crate) value: Quoted,
    pub(crate) weight: f64,
    tolerance: Option<Tolerance>,
}

impl Quote {
    /// A quote with a weight of 1.
    pub fn new(contract: Contract, market: Market, value: Quoted) -> Result<Self> {
        const AMOUNT: Range = Range::closed(-1e15, 1e15);
        match value {
            _ if !contract.payoff().is_vanilla() => Err(Error::invalid(
                "contract.payoff",
                if contract.payoff().is_asset() { "the asset or nothing" } else { "a digital" },
                "be a call or a put, whose price rises with the volatility",
            )),
            _ if contract.barrier().is_some() => Err(Error::invalid(
                "contract.barriers",
                "given",
                "be absent from a quote, whose price must rise with the volatility",
            )),
            Quoted::Price(price) => AMOUNT.check("quote", price),
            Quoted::BidAsk(bid, ask) => Range::closed(AMOUNT.check("bid", bid)?, 1e15).check("ask", ask),
            Quoted::Vol(vol) => Range::closed(0.0, 20.0).check("quote_vol", vol),
        }?;
        market.require_reach(contract.expiry())?;
        Ok(Self { option: Problem::new(contract, (), market), value, weight: 1.0, tolerance: None })
    }

    /// Sets what multiplies the square of its error in a fit, in [0, 1e30].
    pub fn with_weight(self, weight: f64) -> Result<Self> {
        Ok(Self { weight: Range::closed(0.0, 1e30).check("quote_weight", weight)?, ..self })
    }

    /// Sets how closely its implied volatility must reprice it. The default, as a share of the strike, is 1e-9 for a
    /// European with no cash dividends, and otherwise 1e-5.
    #[must_use]
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The contract.
    pub fn contract(&self) -> &Contract {
        self.option.contract()
    }

    /// The market.
    pub fn market(&self) -> &Market {
        self.option.market()
    }

    /// What is quoted.
    pub fn quoted(&self) -> Quoted {
        self.value
    }

    /// Whether Black's formula prices it.
    pub(crate) fn is_european(&self) -> bool {
        !self.option.early_exercise_pays(self.contract().payoff())
            && !self.market().pays_cash_until(self.contract().expiry())
    }

    pub(crate) fn allowed_error(&self) -> f64 {
        let strike = self.contract().payoff().strike();
        self.tolerance
            .map_or(strike * if self.is_european() { 1e-9 } else { 1e-5 }, |tolerance| tolerance.at_scale(strike))
    }

    pub(crate) fn at_vol(&self, pricer: &impl Pricer<BlackScholes>, vol: f64, allowed: f64) -> Result<f64> {
        pricer.price(&self.option.with_model(BlackScholes::new(vol)?), Tolerance::absolute(allowed)?)
    }

    /// The quote as a price.
    pub(crate) fn price(&self, pricer: &impl Pricer<BlackScholes>) -> Result<f64> {
        match self.value {
            Quoted::Price(price) => Ok(price),
            Quoted::BidAsk(bid, ask) => Ok(0.5 * (bid + ask)),
            Quoted::Vol(vol) => self.at_vol(pricer, vol, 0.1 * self.allowed_error()),
        }
    }
}
