//! Certificates under issuer risk (Götz 2011, section 3.6).

use super::{Barriers, Growth, IssuerRisk, MultiContract, MultiPayoff, MultiProblem, Quadrant};
use crate::{Exercise, Range, Result, Solution};

/// What a certificate pays on its underlying S, if the issuer survives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Certificate {
    /// S.
    Index,
    /// 1 + `participation` (S - `strike`)⁺.
    Participation {
        /// The strike.
        strike: f64,
        /// How many calls it holds.
        participation: f64,
    },
    /// 1 + `interest`, plus `bonus` if S is above `strike`.
    BonusGuarantee {
        /// The strike.
        strike: f64,
        /// What is guaranteed besides the principal.
        interest: f64,
        /// What is added above the strike.
        bonus: f64,
    },
    /// The lesser of S and `strike`.
    Discount {
        /// The cap.
        strike: f64,
    },
    /// S, plus (`strike` - S)⁺ unless S has touched `barrier`, which grows at the carry.
    Bonus {
        /// The bonus level.
        strike: f64,
        /// The barrier today.
        barrier: f64,
    },
}

/// An issuer that defaults when its equity plus debt falls to the debt, which grows at the carry.
///
/// The model's first asset is that sum, and the market's first spot is the equity alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Issuer {
    /// The debt today, per share.
    pub debt: f64,
    /// The share of the payoff that is still paid after a default, in [0, 1].
    pub recovery: f64,
}

impl Issuer {
    pub(super) fn check(&self) -> Result<()> {
        Range::closed(0.0, 1e14).check("issuer.debt", self.debt)?;
        Range::closed(0.0, 1.0).check("issuer.recovery", self.recovery).map(drop)
    }
}

impl Certificate {
    pub(super) fn check(&self) -> Result<()> {
        let fields = match *self {
            Self::Index => Vec::new(),
            Self::Participation { strike, participation } => vec![("strike", strike), ("participation", participation)],
            Self::BonusGuarantee { strike, interest, bonus } => {
                vec![("strike", strike), ("interest", interest), ("bonus", bonus)]
            }
            Self::Discount { strike } => vec![("strike", strike)],
            Self::Bonus { strike, barrier } => vec![("strike", strike), ("barrier", barrier)],
        };
        fields.into_iter().try_for_each(|(field, value)| Range::closed(0.0, 1e15).check(field, value).map(drop))
    }

    pub(super) fn at(&self, underlying: f64) -> f64 {
        self.legs().into_iter().map(|(payoff, _)| payoff.at(&[1.0, underlying])).sum()
    }

    /// The parts, each with any barrier on the underlying.
    fn legs(&self) -> Vec<(MultiPayoff, Option<f64>)> {
        let term = |coefficient: f64, power: f64, floor: f64| Quadrant::new(coefficient, [0.0, power], [0.0, floor]);
        let (cash, stock) = (|amount: f64| term(amount, 0.0, 0.0), |count: f64| term(count, 1.0, 0.0));
        let with_calls = |mut terms: Vec<Quadrant>, count: f64, strike: f64| {
            terms.extend([term(count, 1.0, strike), term(-count * strike, 0.0, strike)]);
            terms
        };
        let legs = match *self {
            Self::Index => vec![(vec![stock(1.0)], None)],
            Self::Participation { strike, participation } => {
                vec![(with_calls(vec![cash(1.0)], participation, strike), None)]
            }
            Self::BonusGuarantee { strike, interest, bonus } => {
                vec![(vec![cash(1.0 + interest), term(bonus, 0.0, strike)], None)]
            }
            Self::Discount { strike } => vec![(with_calls(vec![stock(1.0)], -1.0, strike), None)],
            Self::Bonus { strike, barrier } => vec![
                (vec![stock(1.0)], None),
                (with_calls(vec![cash(strike), stock(-1.0)], 1.0, strike), Some(barrier)),
            ],
        };
        legs.into_iter().map(|(terms, barrier)| (MultiPayoff::Quadrants(terms), barrier)).collect()
    }

    /// The recovery's share of the default-free value, plus the rest of the value with a barrier at the debt. `price`
    /// gives an ordinary option to an absolute error.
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
        for (payoff, barrier) in &legs {
            for (debt, share) in [(None, issuer.recovery), (Some(issuer.debt), 1.0 - issuer.recovery)] {
                let leg = value(payoff, [debt, *barrier], allowed / legs.len() as f64)?;
                default_free += if debt.is_none() { leg.price() } else { 0.0 };
                (total, error) = (total + share * leg.price(), error + share * leg.error_estimate());
                work = [work, leg.work()].into_iter().sum();
            }
        }
        let risk = IssuerRisk { default_free, default_probability: (1.0 - survival.price() / cash).clamp(0.0, 1.0) };
        Ok(Solution::new(survival.method(), total, error, problem.bounds()).with_work(work).with_issuer_risk(risk))
    }
}
