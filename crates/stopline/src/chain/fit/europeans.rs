//! European prices on the forward, which are what a fit can afford to repeat.

use stopline_core::{Contract, Error, Market, Method, Payoff, Problem, Request, Result, Side, Tolerance};
use stopline_transforms::{Contour, Cos};

use crate::Model;

/// One expiry of a market.
#[derive(Clone, Copy)]
pub(super) struct Delivery {
    pub(super) expiry: f64,
    pub(super) forward: f64,
    pub(super) discount: f64,
}

impl Delivery {
    pub(super) fn new(market: &Market, expiry: f64) -> Self {
        Self { expiry, forward: market.forward(expiry), discount: market.discount(expiry) }
    }

    /// The European with `payoff`, on the forward and with no discounting.
    pub(super) fn undiscounted<M>(&self, payoff: Payoff, model: M) -> Result<Problem<M>> {
        Ok(Problem::new(Contract::european(payoff, self.expiry)?, model, Market::new(self.forward)?))
    }

    /// The price of each of `payoffs`, which come in order of strike. One transform serves them all, and one put serves
    /// each strike.
    pub(super) fn europeans(&self, model: &Model, payoffs: impl Iterator<Item = Payoff>) -> Result<Vec<f64>> {
        let problem = self.undiscounted(Payoff::put(self.forward)?, model.characteristic())?;
        let tolerance = Tolerance::of_scale(1e-8)?;
        let (mut series, mut contour) = (Cos::default().with_max_terms(1 << 13)?.prepare(problem.clone())?, None);
        let (mut strike, mut put) = (f64::NAN, 0.0);
        let price = |payoff: Payoff| {
            if payoff.strike() != strike {
                let request = Request::new(self.forward, Payoff::put(payoff.strike())?, tolerance)?;
                let solution = series.solve(&request).or_else(|_| {
                    let plan = contour.get_or_insert_with(|| Contour::default().prepare(problem.clone()));
                    plan.as_mut().map_err(|error| error.clone())?.solve(&request).or_else(Error::into_best)
                })?;
                (strike, put) = (payoff.strike(), solution.price());
            }
            Ok(self.discount * (put + if payoff.side() == Side::Call { self.forward - strike } else { 0.0 }))
        };
        payoffs.map(price).collect()
    }
}
