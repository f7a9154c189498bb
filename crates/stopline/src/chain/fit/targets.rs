//! The usable quotes as the least squares see them: a European price, plus a premium that is held fixed.

use rayon::prelude::*;
use stopline_calibration::Black;
use stopline_core::{Market, Payoff, Result, Side, risk::Uncertain};

use super::{europeans::Delivery, outliers};
use crate::{
    Model,
    chain::{Chain, Status, black_scholes::Valuer, is_european, slice::Slice, statistics::typical_size},
};

/// A sample has at most this many expiries, and this many strikes of each.
const SAMPLED_EXPIRIES: usize = 6;
const SAMPLED_STRIKES: usize = 20;

/// One quote.
#[derive(Clone, Copy)]
struct Target {
    /// The index of its listing.
    index: usize,
    payoff: Payoff,
    mid: f64,
    uncertainty: f64,
    /// Its true price less its European's, when that was last found.
    premium: f64,
    is_outlier: bool,
}

/// The quotes of one expiry, in order of strike.
#[derive(Clone)]
struct Smile {
    delivery: Delivery,
    targets: Vec<Target>,
}

/// The quotes of one fit.
pub(super) struct Targets {
    smiles: Vec<Smile>,
    /// For each listing of the chain: whether it is fitted, an outlier, or `None` if it is not usable.
    statuses: Vec<Option<Status>>,
}

impl Targets {
    /// The quotes that are usable in `market`, with no premiums yet.
    pub(super) fn new(chain: &Chain, slices: &[Slice], market: &Market) -> Self {
        let status = |listing| (chain.status(listing, market) == Status::Ok).then_some(Status::Fitted);
        let statuses: Vec<_> = chain.listings.iter().map(status).collect();
        let target = |&index: &usize| {
            let listing = statuses[index].map(|_| &chain.listings[index])?;
            let (mid, uncertainty) = (listing.mid()?, listing.uncertainty());
            Some(Target { index, payoff: listing.payoff, mid, uncertainty, premium: 0.0, is_outlier: false })
        };
        let smile = |&Slice { expiry, ref listings, .. }| Smile {
            delivery: Delivery::new(market, expiry),
            targets: listings.iter().filter_map(target).collect(),
        };
        Self { smiles: slices.iter().map(smile).filter(|smile| !smile.targets.is_empty()).collect(), statuses }
    }

    fn all(&self) -> impl Iterator<Item = &Target> {
        self.smiles.iter().flat_map(|smile| &smile.targets)
    }

    /// How many take part in the fit.
    pub(super) fn count(&self) -> usize {
        self.all().filter(|target| !target.is_outlier).count()
    }

    /// The status of a listing whose mid has a volatility. One that was unusable until the forwards moved is not fitted.
    pub(super) fn status(&self, index: usize) -> Status {
        self.statuses[index].unwrap_or(Status::Ok)
    }

    /// A few quotes, spread over the expiries and strikes. They are out of the money, where the premium is small, unless
    /// an expiry has few such.
    pub(super) fn sample(&self) -> Self {
        let sampled = |smile: &Smile| {
            let outside: Vec<Target> = smile
                .targets
                .iter()
                .filter(|target| target.payoff.at(smile.delivery.forward) == 0.0)
                .copied()
                .collect();
            let chosen = if outside.len() < 5 { &smile.targets } else { &outside };
            Smile { targets: evenly(chosen, SAMPLED_STRIKES).copied().collect(), ..*smile }
        };
        Self { smiles: evenly(&self.smiles, SAMPLED_EXPIRIES).map(sampled).collect(), statuses: Vec::new() }
    }

    /// The implied variances near the money of the first and the last expiry.
    pub(super) fn variances(&self) -> [f64; 2] {
        [self.smiles.first(), self.smiles.last()].map(|smile| smile.and_then(Smile::variance).unwrap_or(0.04))
    }

    pub(super) fn set_market(&mut self, market: &Market) {
        self.smiles.iter_mut().for_each(|smile| smile.delivery = Delivery::new(market, smile.delivery.expiry));
    }

    /// Sets each premium to that of Black-Scholes, at about the quote's own volatility.
    pub(super) fn guess_premiums(&mut self, chain: &Chain, market: &Market) {
        let guess = |target: &Target| {
            let option = chain.option(&chain.listings[target.index], market).filter(|option| !is_european(option))?;
            let black = Black::new(&option);
            let vol = black.invert(target.mid, 1e-3)?;
            Some(Valuer::new(&option).price(vol, target.uncertainty)?.value - black.price(vol))
        };
        let targets = self.smiles.par_iter_mut().flat_map(|smile| &mut smile.targets);
        targets.for_each(|target| target.premium = guess(target).unwrap_or(0.0));
    }

    /// Sets each premium from the true `prices` of the listings under `model`.
    pub(super) fn set_premiums(&mut self, model: &Model, prices: &[Option<Uncertain>]) -> Result<()> {
        for smile in &mut self.smiles {
            for (european, target) in smile.europeans(model)?.into_iter().zip(&mut smile.targets) {
                target.premium = prices[target.index].map_or(target.premium, |price| price.value - european);
            }
        }
        Ok(())
    }

    /// For each quote, the price under `model` less the mid, in units of its uncertainty. Outliers are included.
    fn gaps(&self, model: &Model) -> Result<Vec<f64>> {
        let europeans: Vec<_> = self.smiles.par_iter().map(|smile| smile.europeans(model)).collect::<Result<_>>()?;
        let gap = |(european, target): (f64, &Target)| (european + target.premium - target.mid) / target.uncertainty;
        Ok(europeans.into_iter().flatten().zip(self.all()).map(gap).collect())
    }

    /// The same without the outliers.
    pub(super) fn residuals(&self, model: &Model) -> Result<Vec<f64>> {
        let gaps = self.gaps(model)?.into_iter().zip(self.all());
        Ok(gaps.filter(|(_, target)| !target.is_outlier).map(|(gap, _)| gap).collect())
    }

    /// How far the prices typically move between two models, as a share of the typical residual or of half a spread.
    pub(super) fn distance(&self, from: &Model, to: &Model) -> Result<f64> {
        let (from, to) = (self.residuals(from)?, self.residuals(to)?);
        Ok(typical_size(from.iter().zip(&to).map(|(from, to)| to - from)) / typical_size(to).max(1.0))
    }

    /// Judges afresh which quotes are outliers from `model`.
    pub(super) fn mark_outliers(&mut self, model: &Model) -> Result<()> {
        let gaps = self.gaps(model)?;
        let (typical, mut gaps) = (typical_size(gaps.iter().copied()), gaps.into_iter());
        for smile in &mut self.smiles {
            let mut members: Vec<_> = smile.targets.iter_mut().zip(gaps.by_ref()).collect();
            members.sort_by_key(|(target, _)| target.payoff.side() == Side::Put);
            for of_side in members.chunk_by_mut(|a, b| a.0.payoff.side() == b.0.payoff.side()) {
                let misses: Vec<_> = of_side
                    .iter()
                    .map(|(target, gap)| Uncertain::new(gap * target.uncertainty, target.uncertainty))
                    .collect();
                for (place, (target, _)) in of_side.iter_mut().enumerate() {
                    target.is_outlier = outliers::is_outlier(&misses, place, typical);
                    self.statuses[target.index] =
                        Some(if target.is_outlier { Status::Outlier } else { Status::Fitted });
                }
            }
        }
        Ok(())
    }
}

impl Smile {
    fn variance(&self) -> Option<f64> {
        let distance = |target: &&Target| (target.payoff.strike() - self.delivery.forward).abs();
        let nearest = self.targets.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let black = Black::new(&self.delivery.undiscounted(nearest.payoff, ()).ok()?);
        Some(black.invert(nearest.mid / self.delivery.discount, 1e-3)?.powi(2))
    }

    fn europeans(&self, model: &Model) -> Result<Vec<f64>> {
        self.delivery.europeans(model, self.targets.iter().map(|target| target.payoff))
    }
}

/// At most `most` of `items`, evenly spaced from the first to the last.
fn evenly<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |step| &items[step * (items.len() - 1) / (count - 1).max(1)])
}
