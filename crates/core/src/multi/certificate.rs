//! Certificates under issuer risk (Götz 2011, section 3.6).

use super::Quadrant;
use crate::{Range, Result};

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
        let of_leg = |terms: Vec<Quadrant>| terms.iter().map(|term| term.at([1.0, underlying])).sum::<f64>();
        self.legs().into_iter().map(|(terms, _)| of_leg(terms)).sum()
    }

    /// The parts, each with any barrier on the underlying.
    pub(super) fn legs(&self) -> Vec<(Vec<Quadrant>, Option<f64>)> {
        let term = |coefficient: f64, power: f64, floor: f64| Quadrant::new(coefficient, [0.0, power], [0.0, floor]);
        let (cash, stock) = (|amount: f64| term(amount, 0.0, 0.0), |count: f64| term(count, 1.0, 0.0));
        let with_calls = |mut terms: Vec<Quadrant>, count: f64, strike: f64| {
            terms.extend([term(count, 1.0, strike), term(-count * strike, 0.0, strike)]);
            terms
        };
        match *self {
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
        }
    }
}
