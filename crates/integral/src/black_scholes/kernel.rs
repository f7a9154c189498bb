//! The lognormal law on eight lanes.

use stopline_math::reals::Reals;
use stopline_models::UnitPut;

/// The law of the log return over eight lengths of time, one in each lane.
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

/// The paths that end on one side of a level. With d the `distance`, those above it have `cash` = exp(-ru) N(d) and
/// `asset` = exp(-qu) N(d + σ√u), as in Black's formula.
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

    /// The derivatives, in the variance, the rate and the yield, of the value of receiving A - B S on those `paths`,
    /// where `amounts` are A and B. The level and the amounts are held fixed.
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

/// A point of a quadrature for ∫ du over a time τ.
pub(super) struct TimePoint<V> {
    /// u, and τ - u computed without cancellation.
    pub(super) elapsed: V,
    pub(super) left: V,
    /// du/ds, which multiplies the weight of a rule in s.
    pub(super) jacobian: V,
}

impl<V: Reals> TimePoint<V> {
    /// The point at `s` between 0 and 1, for τ = `time`, by the substitution
    ///
    /// ```text
    /// u = τ w² (3 - 2w),    w = s / (1 + bend (1 - s)).
    /// ```
    ///
    /// The integrand behaves as a square root at both ends, and this makes it smooth. A `bend` crowds the points
    /// towards u = 0, because under a strong drift the integrand changes only there.
    #[inline(always)]
    pub(super) fn new(time: V, bend: V, s: V) -> Self {
        let inverse = bend.mul_add(-s + 1.0, 1.0).recip();
        let (bent, rest) = (s * inverse, (-s + 1.0) * (bend + 1.0) * inverse);
        Self {
            jacobian: time * bent * rest * (bend + 1.0) * inverse * inverse * 6.0,
            elapsed: time * bent * bent * rest.mul_add(2.0, 1.0),
            left: time * rest * rest * bent.mul_add(2.0, 1.0),
        }
    }
}
