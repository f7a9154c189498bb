//! The usable quotes as the least squares see them: a European price, plus a premium that is held fixed.

use rayon::prelude::*;
use stopline_calibration::Black;
use stopline_core::{
    Contract, Error, Market, Method, Payoff, Problem, Request, Result, Side, Tolerance, risk::Uncertain,
};
use stopline_transforms::{Contour, Cos};

use super::outliers;
use crate::{
    Model,
    chain::{Chain, Status, slice::Slice, statistics::typical_size},
};

/// A sample has at most this many expiries, and this many strikes of each.
const SAMPLED_EXPIRIES: usize = 10;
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
    expiry: f64,
    forward: f64,
    discount: f64,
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
            expiry,
            forward: market.forward(expiry),
            discount: market.discount(expiry),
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

    pub(super) fn includes(&self, index: usize) -> bool {
        self.statuses[index].is_some()
    }

    /// The status of a listing whose mid has a volatility. One that was unusable until the forwards moved is not fitted.
    pub(super) fn status(&self, index: usize) -> Status {
        self.statuses[index].unwrap_or(Status::Ok)
    }

    /// A few quotes, spread over the expiries and strikes. They are out of the money, where the premium is small, unless
    /// an expiry has few such.
    pub(super) fn sample(&self) -> Self {
        let sampled = |smile: &Smile| {
            let outside: Vec<Target> =
                smile.targets.iter().filter(|target| target.payoff.at(smile.forward) == 0.0).copied().collect();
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
        self.smiles.iter_mut().for_each(|smile| smile.forward = market.forward(smile.expiry));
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

    /// Judges afresh which quotes are outliers from `model`, and returns whether that changed any.
    pub(super) fn mark_outliers(&mut self, model: &Model) -> Result<bool> {
        let (gaps, mut has_changed) = (self.gaps(model)?, false);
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
                    let is_outlier = outliers::is_outlier(&misses, place, typical);
                    has_changed |= std::mem::replace(&mut target.is_outlier, is_outlier) != is_outlier;
                    self.statuses[target.index] = Some(if is_outlier { Status::Outlier } else { Status::Fitted });
                }
            }
        }
        Ok(has_changed)
    }
}

impl Smile {
    /// The European with `payoff`, on the forward and with no discounting.
    fn undiscounted<M>(&self, payoff: Payoff, model: M) -> Result<Problem<M>> {
        Ok(Problem::new(Contract::european(payoff, self.expiry)?, model, Market::new(self.forward)?))
    }

    fn variance(&self) -> Option<f64> {
        let distance = |target: &&Target| (target.payoff.strike() - self.forward).abs();
        let nearest = self.targets.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let black = Black::new(&self.undiscounted(nearest.payoff, ()).ok()?);
        Some(black.invert(nearest.mid / self.discount, 1e-3)?.powi(2))
    }

    /// The European price of each target. One transform serves them all, and one put serves each strike.
    fn europeans(&self, model: &Model) -> Result<Vec<f64>> {
        let (problem, tolerance) =
            (self.undiscounted(self.targets[0].payoff, model.characteristic())?, Tolerance::of_scale(1e-8)?);
        let mut series = Cos::default().with_max_terms(1 << 13)?.prepare(problem.clone())?;
        let (mut contour, mut prices) = (None, Vec::with_capacity(self.targets.len()));
        for at_strike in self.targets.chunk_by(|a, b| a.payoff.strike() == b.payoff.strike()) {
            let strike = at_strike[0].payoff.strike();
            let request = Request::new(self.forward, Payoff::put(strike)?, tolerance)?;
            let put = series.solve(&request).or_else(|_| {
                let plan = contour.get_or_insert_with(|| Contour::default().prepare(problem.clone()));
                plan.as_mut().map_err(|error| error.clone())?.solve(&request).or_else(Error::into_best)
            })?;
            let parity = |target: &Target| if target.payoff.side() == Side::Call { self.forward - strike } else { 0.0 };
            prices.extend(at_strike.iter().map(|target| self.discount * (put.price() + parity(target))));
        }
        Ok(prices)
    }
}

/// At most `most` of `items`, evenly spaced from the first to the last.
fn evenly<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |step| &items[step * (items.len() - 1) / (count - 1).max(1)])
}
