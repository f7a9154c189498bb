//! The price of a certificate, from those of ordinary options (Götz 2011, section 3.6).

use super::{Barriers, Certificate, Growth, Issuer, MultiContract, MultiPayoff, MultiProblem};
use crate::{Exercise, IssuerRisk, Result, Solution};

impl Certificate {
    /// The price under the risk that the `issuer` defaults. `price` gives an ordinary option to an absolute error.
    ///
    /// Default is the first asset touching the debt, and the share R of the payoff is recovered even then. So
    ///
    /// ```text
    /// price = R (the value with no default) + (1 - R) (the value with a knock-out at the debt).
    /// ```
    pub(super) fn price<M: Copy>(
        &self,
        issuer: Issuer,
        problem: &MultiProblem<M>,
        allowed: f64,
        price: impl Fn(&MultiProblem<M>, f64) -> Result<Solution>,
    ) -> Result<Solution> {
        let (expiry, equity) = (problem.contract().expiry(), problem.market().assets()[0].spot());
        let market = problem.market().clone().with_spot(0, equity + issuer.debt)?;
        let value = |payoff: &MultiPayoff, lower: [Option<f64>; 2], allowed: f64| {
            let contract = MultiContract::new(payoff.clone(), expiry, Exercise::European)?;
            let contract = contract.with_barriers(Barriers { lower, growth: Growth::Carry })?;
            price(&MultiProblem::new(contract, *problem.model(), market.clone())?, allowed)
        };
        let (legs, cash) = (self.legs(), market.discount(expiry));
        let bond = MultiPayoff::DoubleDigital([0.0; 2]);
        let survival = value(&bond, [Some(issuer.debt), None], allowed / problem.scale())?;
        let (mut default_free, mut total, mut error, mut work) = (0.0, 0.0, 0.0, survival.work());
        for (terms, barrier) in &legs {
            let payoff = MultiPayoff::Quadrants(terms.clone());
            for (debt, share) in [(None, issuer.recovery), (Some(issuer.debt), 1.0 - issuer.recovery)] {
                let leg = value(&payoff, [debt, *barrier], allowed / legs.len() as f64)?;
                default_free += if debt.is_none() { leg.price() } else { 0.0 };
                (total, error) = (total + share * leg.price(), error + share * leg.error_estimate());
                work = [work, leg.work()].into_iter().sum();
            }
        }
        let risk = IssuerRisk { default_free, default_probability: (1.0 - survival.price() / cash).clamp(0.0, 1.0) };
        Ok(Solution::new(survival.method(), total, error, problem.bounds()).with_work(work).with_issuer_risk(risk))
    }
}
