//! The search for the best parameters.

use stopline_core::{Error, Problem, Result, Tolerance};

use super::{Family, Space, target::Target};
use crate::{Pricer, least_squares::Point};

pub(super) fn unpriced() -> Error {
    Error::invalid("the quotes", "beyond every model that was tried", "be priced by the family")
}

/// The least squares of one fit.
pub(super) struct Search<'a, F, P> {
    pub(super) family: &'a F,
    pub(super) pricer: &'a P,
    pub(super) targets: Vec<Target<'a>>,
    pub(super) space: Space,
}

impl<F: Family, P: Pricer<F::Model>> Search<'_, F, P> {
    fn prices<'t>(
        &self,
        place: &[f64],
        options: impl Iterator<Item = &'t Problem<()>>,
        share: f64,
    ) -> Result<Vec<f64>> {
        let model = self.family.model(&self.space.values(place))?;
        self.pricer
            .prices(options.map(|option| option.with_model(model.clone())).collect(), Tolerance::of_scale(share)?)
            .into_iter()
            .collect()
    }

    /// Each price as the least squares see it.
    pub(super) fn approximations(&self, place: &[f64]) -> Result<Vec<f64>> {
        let europeans = self.prices(place, self.targets.iter().map(|target| &target.european), 1e-9)?;
        Ok(self
            .targets
            .iter()
            .zip(europeans)
            .map(|(target, european)| target.multiple * european + target.offset)
            .collect())
    }

    pub(super) fn residuals(&self, place: &[f64]) -> Option<Vec<f64>> {
        Some(
            self.targets
                .iter()
                .zip(self.approximations(place).ok()?)
                .map(|(target, price)| target.root_weight() * (price - target.price))
                .collect(),
        )
    }

    /// The cost if every price were off by this `share` of its strike.
    fn cost_at(&self, share: f64) -> f64 {
        self.targets
            .iter()
            .map(|target| (target.root_weight() * share * target.quote.contract().payoff().strike()).powi(2))
            .sum()
    }

    pub(super) fn descend(&self, place: Vec<f64>, steps: usize) -> Option<Point> {
        let residuals = |place: &[f64]| self.residuals(place);
        Some(Point::new(&residuals, place)?.descend(&residuals, &self.space.limits, steps, self.cost_at(2e-9)))
    }

    /// Descends a little from each start, the likeliest first, and finishes the best. A fit that is as good as a
    /// quote's last digit ends the search.
    pub(super) fn best_start(&self, progress: &impl Fn(&str) -> Result<()>) -> Result<Point> {
        let at_the_money = |sign: f64| {
            let key = |target: &&Target| {
                let european = &target.european;
                (
                    sign * european.contract().expiry(),
                    (european.market().spot() / european.contract().payoff().strike()).ln().abs(),
                )
            };
            let usable = self.targets.iter().filter(|target| target.vol > 0.0);
            usable
                .min_by(|a, b| key(a).0.total_cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)))
                .map_or(0.04, |target| target.vol.powi(2))
        };
        let mut starts: Vec<Point> = self
            .family
            .starts(at_the_money(1.0), at_the_money(-1.0))
            .into_iter()
            .filter_map(|start| self.descend(self.space.place(&start), 0))
            .collect();
        starts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        let (count, mut best) = (starts.len(), None::<Point>);
        for (index, start) in starts.into_iter().enumerate() {
            if best.as_ref().is_some_and(|best| best.cost() < self.cost_at(5e-7)) {
                break;
            }
            progress(&format!("start {} of {count}", index + 1))?;
            best = best
                .into_iter()
                .chain(self.descend(start.place, 4 * self.space.limits.len()))
                .min_by(|a, b| a.cost().total_cmp(&b.cost()));
        }
        best.and_then(|best| self.descend(best.place, 300)).ok_or_else(unpriced)
    }

    /// Resets the offsets from true prices to each of these `shares` of the strike, and refits. It returns the last
    /// point that was priced, and its prices.
    pub(super) fn with_true_prices(
        &mut self,
        mut point: Point,
        shares: &[f64],
        progress: &impl Fn(&str) -> Result<()>,
    ) -> Result<(Point, Vec<f64>)> {
        let mut prices = self.approximations(&point.place)?;
        let rounds = if self.targets.iter().all(|target| target.quote.is_european()) { 0 } else { shares.len() };
        for (round, &share) in shares[..rounds].iter().enumerate() {
            progress(&format!("pricing early exercise and dividends, round {}", round + 1))?;
            let slow = self.targets.iter().filter(|target| !target.quote.is_european());
            let true_prices = self.prices(&point.place, slow.map(|target| &target.quote.option), share)?;
            let slow = self.targets.iter_mut().zip(&mut prices).filter(|(target, _)| !target.quote.is_european());
            for ((target, price), true_price) in slow.zip(true_prices) {
                target.offset += true_price - std::mem::replace(price, true_price);
            }
            point = self.descend(point.place.clone(), 0).unwrap_or(point);
            let Some(next) = self.descend(point.place.clone(), 60).filter(|_| round + 1 < rounds) else { break };
            if share == shares[rounds - 1] && point.cost() - next.cost() < self.cost_at(3e-7).max(1e-3 * point.cost()) {
                break;
            }
            prices = self.approximations(&next.place)?;
            point = next;
        }
        Ok((point, prices))
    }
}
