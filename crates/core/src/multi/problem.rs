//! A pricing problem on several assets, and what is known of its answer under any model.

use super::{Certificate, MultiContract, MultiMarket, MultiPayoff};
use crate::{Bounds, Error, Exercise, Feature, MethodName, Result, Side};

/// A contract on several assets, to be priced under a model in a market.
#[derive(Clone, Debug, PartialEq)]
pub struct MultiProblem<M> {
    contract: MultiContract,
    model: M,
    market: MultiMarket,
}

impl<M> MultiProblem<M> {
    /// Joins the three, if any weights in the payoff are as many as the assets.
    pub fn new(contract: MultiContract, model: M, market: MultiMarket) -> Result<Self> {
        if let MultiPayoff::Basket(_, _, weights) | MultiPayoff::Geometric(_, _, weights) = contract.payoff()
            && weights.len() != market.assets().len()
        {
            return Err(Error::invalid(
                "contract.weights",
                format!("a list of {}", weights.len()),
                "have one for each spot",
            ));
        }
        market.assets().iter().try_for_each(|asset| asset.require_reach(contract.expiry()))?;
        Ok(Self { contract, model, market })
    }

    /// The contract.
    pub fn contract(&self) -> &MultiContract {
        &self.contract
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The market.
    pub fn market(&self) -> &MultiMarket {
        &self.market
    }

    /// The same contract and market under another model.
    pub fn with_model<N>(&self, model: N) -> MultiProblem<N> {
        MultiProblem { contract: self.contract.clone(), model, market: self.market.clone() }
    }

    /// The same problem with its model converted.
    pub fn map_model<N>(self, convert: impl FnOnce(M) -> N) -> MultiProblem<N> {
        MultiProblem { contract: self.contract, model: convert(self.model), market: self.market }
    }

    /// The same option once `time` has passed, with the spots, the barriers and the forward rates as they are.
    #[doc(hidden)]
    pub fn later(&self, time: f64) -> Result<Self>
    where
        M: Clone,
    {
        let contract = &self.contract;
        let later =
            MultiContract::new(contract.payoff().clone(), contract.expiry() - time, contract.exercise().later(time))?;
        let later = contract.barriers().into_iter().try_fold(later, MultiContract::with_barriers)?;
        Self::new(
            later,
            self.model.clone(),
            MultiMarket::new(self.market.assets().iter().map(|asset| asset.later(time)))?,
        )
    }

    /// The size that a relative tolerance refers to: the largest spot, the product of the spots for a correlation
    /// call, and 1 for a digital or a bonus guarantee.
    pub fn scale(&self) -> f64 {
        let spots = self.market.spots();
        match self.contract.payoff() {
            MultiPayoff::First(payoff) if payoff.is_digital() => 1.0,
            MultiPayoff::DoubleDigital(_) | MultiPayoff::Certificate(Certificate::BonusGuarantee { .. }, _) => 1.0,
            MultiPayoff::CorrelationCall(_) => spots[0] * spots[1],
            _ => spots.into_iter().fold(0.0, f64::max),
        }
    }

    /// The features that a method must [offer](crate::MultiMethod::multi_offer) to price this problem.
    pub fn needs(&self) -> impl Iterator<Item = Feature> {
        self.contract.needs()
    }

    /// Whether a spot is at or below its barrier.
    pub fn is_knocked_out(&self) -> bool {
        let levels = self.contract.barriers().map_or([None; 2], |barriers| barriers.lower);
        levels
            .into_iter()
            .zip(self.market.assets())
            .any(|(level, asset)| level.is_some_and(|level| asset.spot() <= level))
    }

    /// For authors of methods: refuses a model of another number of `assets` than the market has.
    pub fn require_assets(&self, assets: usize) -> Result<()> {
        match self.market.assets().len() {
            given if given == assets => Ok(()),
            given => {
                Err(Error::invalid("market.spots", format!("a list of {given}"), format!("have the model's {assets}")))
            }
        }
    }

    /// For authors of methods: refuses early exercise.
    pub fn require_european(&self, method: MethodName) -> Result<()> {
        if self.contract.allows_early_exercise() {
            Err(Error::unsupported(method, "cannot price early exercise"))
        } else {
            Ok(())
        }
    }

    /// For authors of methods: refuses barriers.
    pub fn require_no_barriers(&self, method: MethodName) -> Result<()> {
        let has_barriers = self.needs().any(|need| need == Feature::TwoAssetBarriers);
        if has_barriers { Err(Error::unsupported(method, "cannot price barriers")) } else { Ok(()) }
    }

    /// The no-arbitrage bounds on the price.
    pub fn bounds(&self) -> Bounds {
        const HUGE: f64 = 1e300;
        let (payoff, expiry) = (self.contract.payoff(), self.contract.expiry());
        let times = match self.contract.exercise() {
            Exercise::European => vec![expiry],
            Exercise::American | Exercise::AmericanFrom(_) => vec![0.0, expiry],
            Exercise::Bermudan(dates) => dates.to_vec(),
        };
        let of_forwards = |&time: &f64| self.market.discount(time) * payoff.at(&self.market.forwards(time));
        let lower = match payoff {
            MultiPayoff::Custom(_) | MultiPayoff::Quadrants(_) => -HUGE,
            _ if payoff.is_convex() && self.contract.barriers().is_none() => {
                times.iter().map(of_forwards).fold(0.0, f64::max)
            }
            _ if self.contract.exercise().includes_today() => of_forwards(&0.0),
            _ => 0.0,
        };
        // The most that one unit of cash, and of each asset, is worth on any date.
        let most = |value: &dyn Fn(f64) -> f64| times.iter().map(|&time| value(time)).fold(0.0, f64::max);
        let cash = most(&|time| self.market.discount(time));
        let assets: Vec<f64> = self
            .market
            .assets()
            .iter()
            .map(|asset| asset.spot() * most(&|time| asset.dividend_discount(time)))
            .collect();
        let upper = match payoff {
            MultiPayoff::First(payoff) => Bounds::european(*payoff, assets[0], cash).upper(),
            MultiPayoff::Exchange => assets[0],
            MultiPayoff::SpreadCall(strike) => assets[0] + cash * (-strike).max(0.0),
            MultiPayoff::Max(Side::Put, strike)
            | MultiPayoff::Min(Side::Put, strike)
            | MultiPayoff::Geometric(Side::Put, strike, _) => strike * cash,
            MultiPayoff::Max(..) => assets.iter().sum(),
            MultiPayoff::Min(..) => assets.iter().copied().fold(HUGE, f64::min),
            MultiPayoff::Basket(side, strike, weights) => {
                let held = assets.iter().zip(weights).map(|(asset, weight)| asset * (side.sign() * weight).max(0.0));
                held.sum::<f64>() + cash * (-side.sign() * strike).max(0.0)
            }
            MultiPayoff::DoubleDigital(_) => cash,
            MultiPayoff::ContingentCall(_) => assets[1],
            _ => HUGE,
        };
        Bounds::new(lower, upper.max(lower))
    }
}
