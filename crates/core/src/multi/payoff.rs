//! What an option on several assets pays.

use std::{fmt, sync::Arc};

use super::{Certificate, Issuer, Quadrant};
use crate::{Error, Payoff, Range, Result, Side};

/// What exercise pays, as a function of the prices S₁, S₂, and so on. A [`MultiContract`](super::MultiContract) checks
/// it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum MultiPayoff {
    /// A call, put or digital on the first asset.
    First(Payoff),
    /// (S₁ - S₂)⁺.
    Exchange,
    /// (S₁ - S₂ - K)⁺, for a strike K of either sign.
    SpreadCall(f64),
    /// A call or put on the best asset, with this strike.
    Max(Side, f64),
    /// A call or put on the worst asset, with this strike.
    Min(Side, f64),
    /// A call or put on Σ wᵢ Sᵢ, with this strike and these weights.
    Basket(Side, f64, Vec<f64>),
    /// A call or put on Π Sᵢ^wᵢ, with this strike and these weights.
    Geometric(Side, f64, Vec<f64>),
    /// 1 if S₁ and S₂ are above these strikes.
    DoubleDigital([f64; 2]),
    /// (S₁ - K₁)⁺ (S₂ - K₂)⁺.
    CorrelationCall([f64; 2]),
    /// (S₂ - K₂)⁺ if S₁ > K₁.
    ContingentCall([f64; 2]),
    /// A sum of up to 64 terms, each a product of powers of S₁ and S₂ on a quadrant.
    Quadrants(Vec<Quadrant>),
    /// A certificate on S₂, from an issuer whose equity is S₁.
    Certificate(Certificate, Issuer),
    /// A function of your own.
    Custom(CustomPayoff),
}

/// A payoff of your own. It may have kinks and steps, and must grow no faster than the prices or their product.
#[derive(Clone)]
pub struct CustomPayoff(Arc<Function>);

type Function = dyn Fn(&[f64]) -> f64 + Send + Sync;

impl CustomPayoff {
    /// The payoff as a function of the prices.
    pub fn new(payoff: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(Arc::new(payoff))
    }
}

impl PartialEq for CustomPayoff {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for CustomPayoff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("CustomPayoff")
    }
}

impl MultiPayoff {
    /// What exercise pays at these prices, if no barrier was hit and no issuer failed. It is NaN for fewer than two.
    pub fn at(&self, prices: &[f64]) -> f64 {
        let &[first, second, ..] = prices else { return f64::NAN };
        let option = |side: &Side, strike: &f64, level: f64| (side.sign() * (level - strike)).max(0.0);
        match self {
            Self::First(payoff) => payoff.at(first),
            Self::Exchange => (first - second).max(0.0),
            Self::SpreadCall(strike) => (first - second - strike).max(0.0),
            Self::Max(side, strike) => option(side, strike, prices.iter().copied().fold(first, f64::max)),
            Self::Min(side, strike) => option(side, strike, prices.iter().copied().fold(first, f64::min)),
            Self::Basket(side, strike, weights) => {
                option(side, strike, prices.iter().zip(weights).map(|(s, w)| w * s).sum())
            }
            Self::Geometric(side, strike, weights) => {
                option(side, strike, prices.iter().zip(weights).map(|(s, w)| s.powf(*w)).product())
            }
            Self::DoubleDigital([k1, k2]) => f64::from(first > *k1 && second > *k2),
            Self::CorrelationCall([k1, k2]) => (first - k1).max(0.0) * (second - k2).max(0.0),
            Self::ContingentCall([k1, k2]) => f64::from(first > *k1) * (second - k2).max(0.0),
            Self::Quadrants(terms) => terms.iter().map(|term| term.at([first, second])).sum(),
            Self::Certificate(certificate, _) => certificate.at(second),
            Self::Custom(payoff) => payoff.0(prices),
        }
    }

    /// The payoff as a sum over quadrants, if it is one.
    pub fn quadrants(&self) -> Option<Vec<Quadrant>> {
        // Each asset's factor, as terms of a coefficient, a power and a floor.
        type Factor = Vec<(f64, f64, f64)>;
        let (step, call) =
            (|strike: f64| vec![(1.0, 0.0, strike)], |strike: f64| vec![(1.0, 1.0, strike), (-strike, 0.0, strike)]);
        let [first, second]: [Factor; 2] = match *self {
            Self::Quadrants(ref terms) => return Some(terms.clone()),
            Self::DoubleDigital(strikes) => strikes.map(step),
            Self::CorrelationCall(strikes) => strikes.map(call),
            Self::ContingentCall([k1, k2]) => [step(k1), call(k2)],
            Self::First(payoff) => {
                let strike = payoff.strike();
                let factor = match (payoff.side(), payoff.is_digital()) {
                    (Side::Call, true) => step(strike),
                    (Side::Call, false) => call(strike),
                    (Side::Put, true) => vec![(1.0, 0.0, 0.0), (-1.0, 0.0, strike)],
                    (Side::Put, false) => [call(strike), vec![(strike, 0.0, 0.0), (-1.0, 1.0, 0.0)]].concat(),
                };
                [factor, step(0.0)]
            }
            _ => return None,
        };
        Some(
            first
                .iter()
                .flat_map(|a| second.iter().map(move |b| Quadrant::new(a.0 * b.0, [a.1, b.1], [a.2, b.2])))
                .collect(),
        )
    }

    /// The products of powers of `assets` prices whose sum bounds the payoff's size, each as its powers.
    pub fn growth(&self, assets: usize) -> Vec<Vec<f64>> {
        let padded =
            |powers: &[f64]| (0..assets).map(|asset| powers.get(asset).copied().unwrap_or(0.0)).collect::<Vec<_>>();
        let alone = (0..assets).map(|own| (0..assets).map(|asset| f64::from(asset == own)).collect());
        let mut growth: Vec<Vec<f64>> = match self {
            Self::First(payoff) if payoff.is_digital() || payoff.side() == Side::Put => Vec::new(),
            Self::Max(Side::Put, _) | Self::Min(Side::Put, _) | Self::Geometric(Side::Put, ..) => Vec::new(),
            Self::Geometric(_, _, weights) => vec![padded(weights)],
            Self::Custom(_) => alone.chain([padded(&[1.0, 1.0])]).collect(),
            _ => self
                .quadrants()
                .map_or_else(|| alone.collect(), |terms| terms.iter().map(|term| padded(&term.powers)).collect()),
        };
        growth.push(padded(&[]));
        growth.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        growth.dedup();
        growth
    }

    /// Whether the payoff is convex in the prices.
    pub(super) fn is_convex(&self) -> bool {
        match self {
            Self::First(payoff) => !payoff.is_digital(),
            other => matches!(
                other,
                Self::Exchange
                    | Self::SpreadCall(_)
                    | Self::Max(Side::Call, _)
                    | Self::Min(Side::Put, _)
                    | Self::Basket(..)
            ),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        const AMOUNT: Range = Range::closed(-1e15, 1e15);
        const STRIKE: Range = Range::closed(0.0, 1e15);
        if matches!(self, Self::First(payoff) if payoff.is_asset() || payoff.is_cash()) {
            return Err(Error::invalid(
                "payoff",
                "the asset or cash",
                "be a call, a put or a digital with several assets",
            ));
        }
        let each = |field: &str, range: Range, numbers: &[f64]| {
            numbers
                .iter()
                .enumerate()
                .try_for_each(|(index, &number)| range.check(&format!("{field}[{index}]"), number).map(drop))
        };
        match self {
            Self::First(_) | Self::Exchange | Self::Custom(_) => Ok(()),
            Self::SpreadCall(strike) => AMOUNT.check("strike", *strike).map(drop),
            Self::Max(_, strike) | Self::Min(_, strike) => STRIKE.check("strike", *strike).map(drop),
            Self::Basket(_, strike, weights) => {
                AMOUNT.check("strike", *strike).and_then(|_| each("weights", Range::closed(-1e6, 1e6), weights))
            }
            Self::Geometric(_, strike, weights) => {
                STRIKE.check("strike", *strike).and_then(|_| each("weights", Range::closed(0.0, 1.0), weights))
            }
            Self::DoubleDigital(strikes) | Self::CorrelationCall(strikes) | Self::ContingentCall(strikes) => {
                each("strikes", STRIKE, strikes)
            }
            Self::Quadrants(terms) if terms.len() > 64 => {
                Err(Error::invalid("the number of quadrants", terms.len(), "be at most 64"))
            }
            Self::Quadrants(terms) => terms.iter().try_for_each(|term| {
                Range::closed(-1e30, 1e30).check("coefficient", term.coefficient)?;
                each("powers", Range::closed(-4.0, 4.0), &term.powers)
                    .and_then(|()| each("floors", STRIKE, &term.floors))
            }),
            Self::Certificate(certificate, issuer) => certificate.check().and_then(|()| issuer.check()),
        }
    }
}
