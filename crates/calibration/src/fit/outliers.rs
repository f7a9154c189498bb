//! Finding the quotes that no model of the family explains.

use stopline_core::Result;

use super::{Family, search::Search, target::Target};
use crate::{Pricer, least_squares::Point};

/// A residual of this many typical ones starts the search for outliers, and one of `OUTLYING` is one.
const SUSPECT: f64 = 4.0;
const OUTLYING: f64 = 8.0;

/// The residual, in typical ones, at which a quote has half its weight. It is the usual constant of Cauchy weights,
/// which loses about 5% of the efficiency of least squares under normal noise.
const HALF_WEIGHT: f64 = 2.4;

/// The standard deviation of a normal law over the median of its absolute values.
const DEVIATION_PER_MEDIAN: f64 = 1.48;

impl<F: Family, P: Pricer<F::Model>> Search<'_, F, P> {
    /// Refits with Cauchy weights, 1 / (1 + (residual / [`HALF_WEIGHT`])²), if some residuals dwarf the median. Then it
    /// drops those that still do, up to a fifth of the quotes, and refits without them.
    pub(super) fn without_outliers(
        &mut self,
        mut point: Point,
        progress: &impl Fn(&str) -> Result<()>,
    ) -> Result<Point> {
        let initial: Vec<f64> = self.targets.iter().map(|target| target.weight_share).collect();
        let most = (self.targets.len() / 5).min(self.targets.len().saturating_sub(2 * self.space.limits.len()));
        if most == 0 || self.residual_sizes(&point, &initial).iter().all(|&size| size < SUSPECT) {
            return Ok(point);
        }
        progress("looking for outliers")?;
        for round in 0..8 {
            for ((size, weight_share), target) in
                self.residual_sizes(&point, &initial).into_iter().zip(&initial).zip(&mut self.targets)
            {
                target.weight_share = weight_share / (1.0 + (size / HALF_WEIGHT).powi(2));
            }
            // The outliers may have chosen the wrong start.
            let restarted = (round == 2).then(|| self.best_start(&|_| Ok(())).ok()).flatten();
            let candidates = self.descend(point.place.clone(), 8).into_iter().chain(restarted);
            point = candidates.min_by(|a, b| a.cost().total_cmp(&b.cost())).unwrap_or(point);
        }
        let sizes = self.residual_sizes(&point, &initial);
        for ((target, weight_share), &size) in self.targets.iter_mut().zip(initial).zip(&sizes) {
            let is_outlier = size > OUTLYING && sizes.iter().filter(|&&other| other >= size).count() <= most;
            target.weight_share = if is_outlier { 0.0 } else { weight_share };
        }
        Ok(self.descend(point.place.clone(), 300).unwrap_or(point))
    }

    /// Each residual at `point`, in units of the typical one. The noise of quotes may be even in price or in
    /// volatility, so it is measured both ways and the smaller counts.
    fn residual_sizes(&self, point: &Point, weight_shares: &[f64]) -> Vec<f64> {
        let prices = self.approximations(&point.place).unwrap_or_default();
        let in_price = sizes(&self.targets, &prices, weight_shares, |target| target.quote.weight.sqrt());
        let in_vol = sizes(&self.targets, &prices, weight_shares, |target| 1.0 / target.vega.max(target.last_digit()));
        in_price.into_iter().zip(in_vol).map(|(in_price, in_vol)| in_price.min(in_vol)).collect()
    }
}

/// Each residual times its `scale` and the root of its share of the weight, in units of the typical one. That unit is never less
/// than a quote's last digit, so that a perfect fit has no outliers.
fn sizes(targets: &[Target], prices: &[f64], weight_shares: &[f64], scale: impl Fn(&Target) -> f64) -> Vec<f64> {
    let gap = |((target, price), weight_share): ((&Target, &f64), &f64)| {
        scale(target) * weight_share.sqrt() * (price - target.price).abs()
    };
    let gaps: Vec<f64> = targets.iter().zip(prices).zip(weight_shares).map(gap).collect();
    let mut sorted = gaps.clone();
    sorted.sort_by(f64::total_cmp);
    let typical = sorted.get(sorted.len() / 2).map_or(0.0, |median| DEVIATION_PER_MEDIAN * median);
    let unit = |target: &Target| typical.max(scale(target) * target.last_digit()).max(f64::MIN_POSITIVE);
    gaps.into_iter().zip(targets).map(|(gap, target)| gap / unit(target)).collect()
}
