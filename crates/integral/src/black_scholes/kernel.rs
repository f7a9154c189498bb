//! The lognormal law on eight lanes.

use stopline_math::reals::Reals;
use stopline_models::UnitPut;

/// Eight steps, each of its own length, from a spot that is to be given.
#[derive(Clone, Copy)]
pub(super) struct Step<V: Reals> {
    pub(super) time: V,
    /// The deviation of the log return, its reciprocal, and the mean.
    pub(super) deviation: V,
    pub(super) inverse: V,
    mean: V,
    /// The discount factors of cash and of the asset.
    pub(super) cash: V,
    pub(super) asset: V,
}

/// What lies to one side of a level at the end of a step.
pub(super) struct Beyond<V: Reals> {
    /// The discounted chance, and the same with the asset as numéraire.
    pub(super) cash: V,
    pub(super) asset: V,
    /// The two discounted densities at the level.
    pub(super) cash_density: V,
    pub(super) asset_density: V,
    /// How many deviations the mean lies above the level.
    pub(super) distance: V,
}

impl<V: Reals> Step<V> {
    #[inline(always)]
    pub(super) fn new(put: &UnitPut, time: V) -> Self {
        let deviation = (time * put.constant_variance).sqrt();
        Self {
            time,
            deviation,
            inverse: deviation.recip(),
            mean: time * (put.carry() - 0.5 * put.constant_variance),
            cash: (time * -put.rate).exp(),
            asset: (time * -put.dividend_yield).exp(),
        }
    }

    /// The paths that start `height` above a level and end above it if `side` is 1, or below it if `side` is -1.
    #[inline(always)]
    pub(super) fn beyond(&self, height: V, side: f64) -> Beyond<V> {
        let distance = (height + self.mean) * self.inverse;
        let (cash, asset) = ((distance * side).normal(), ((distance + self.deviation) * side).normal());
        Beyond {
            cash: self.cash * cash.0,
            asset: self.asset * asset.0,
            cash_density: self.cash * cash.1 * self.inverse,
            asset_density: self.asset * asset.1 * self.inverse,
            distance,
        }
    }

    /// The derivatives in the variance, the rate and the yield of what those paths pay, if each gets the first of
    /// `amounts` in cash and gives up the second in the asset.
    #[inline(always)]
    pub(super) fn slopes(&self, put: &UnitPut, paths: &Beyond<V>, spot: V, side: f64, amounts: [f64; 2]) -> [V; 3] {
        let (at_level, units) = (paths.cash_density * (side * amounts[0]), spot * amounts[1]);
        let crossing = at_level - paths.asset_density * units * side;
        let by_variance =
            (crossing * paths.distance).mul_add(self.deviation * put.constant_variance.recip(), at_level * self.time);
        [
            by_variance * -0.5,
            self.time * (crossing - paths.cash * amounts[0]),
            self.time * (paths.asset * units - crossing),
        ]
    }

    /// The same for the flow r - qS, whose amounts are themselves the rate and the yield.
    #[inline(always)]
    pub(super) fn slopes_of_flow(&self, put: &UnitPut, paths: &Beyond<V>, spot: V, side: f64) -> [V; 3] {
        let [by_variance, by_rate, by_yield] = self.slopes(put, paths, spot, side, [put.rate, put.dividend_yield]);
        [by_variance, by_rate + paths.cash, by_yield - paths.asset * spot]
    }
}

/// A substitution for ∫ du over [0, `time`], at s in [0, 1]: u, the time left after it, and du/ds.
///
/// It takes out the square roots at both ends. A `bend` crowds the points towards u = 0, where a strong drift leaves
/// everything to happen.
#[inline(always)]
pub(super) fn elapse<V: Reals>(time: V, bend: V, s: V) -> [V; 3] {
    let inverse = bend.mul_add(-s + 1.0, 1.0).recip();
    let (bent, rest) = (s * inverse, (-s + 1.0) * (bend + 1.0) * inverse);
    let pace = time * bent * rest * (bend + 1.0) * inverse * inverse * 6.0;
    [time * bent * bent * rest.mul_add(2.0, 1.0), time * rest * rest * bent.mul_add(2.0, 1.0), pace]
}
