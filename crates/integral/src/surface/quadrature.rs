//! The rules in the time u that passes, and in the variance w at its end.

use stopline_models::{UnitPut, Variance};
use stopline_quadrature::GaussRule;

use super::sizes::Sizes;
use crate::{distribution::Detail, time::gauss};

pub(super) struct Quadrature {
    pub(super) in_time: Vec<(f64, f64)>,
    /// Three rules for √w: Hermite if its law is far from zero, Legendre if it is near, and Jacobi if it reaches zero,
    /// where the density behaves as a power.
    hermite: Vec<(f64, f64)>,
    legendre: Vec<(f64, f64)>,
    jacobi: Vec<(f64, f64)>,
    pub(super) detail: Detail,
}

impl Quadrature {
    pub(super) fn new(put: &UnitPut, sizes: Sizes, steps: usize) -> Self {
        // The Jacobi rule is in x = √w to the `sizes.power`, in which the density starts as x to this one.
        let power = put
            .factors
            .first()
            .map_or(0.0, |factor| 2.0 * factor.feller_ratio() / sizes.power - 1.0)
            .clamp(-1.0 + 1e-9, 12.0);
        // Each rule's weight function is divided out, so that it integrates the density itself.
        let plain = |rule: Result<GaussRule, _>, weight: &dyn Fn(f64) -> f64| -> Vec<(f64, f64)> {
            rule.map_or(Vec::new(), |rule| rule.pairs().iter().map(|&(x, share)| (x, share / weight(x))).collect())
        };
        let ends = sizes.ends.max(2);
        let jacobi = GaussRule::jacobi(ends + ends / 4, 0.0, power).and_then(|rule| rule.on(0.0, 1.0));
        let jacobi = plain(jacobi, &|x| x.powf(power));
        let in_the_root = |(x, weight): (f64, f64)| {
            let root = x.powf(sizes.power.recip());
            (root, weight * root / (sizes.power * x))
        };
        Self {
            in_time: gauss(steps),
            hermite: plain(GaussRule::hermite(ends), &|x| (-x * x).exp()),
            legendre: gauss(ends + ends / 2),
            jacobi: jacobi.into_iter().map(in_the_root).collect(),
            detail: sizes.detail,
        }
    }

    /// The roots of the variances at which `factor` may be after `time`, with their weights.
    pub(super) fn roots(&self, factor: &Variance, time: f64) -> Vec<(f64, f64)> {
        let (mean, memory, xi) = (factor.mean(time), factor.memory(time), factor.xi());
        let spread = 0.5 * xi * (memory * (1.0 - 0.5 * factor.alpha() * memory / mean)).sqrt();
        let (centre, reach) = ((mean - spread * spread).max(0.0).sqrt(), self.detail.deviations * spread);
        let scaled = |rule: &[(f64, f64)], start: f64, length: f64| {
            rule.iter().map(|&(x, weight)| (start + length * x, length * weight)).collect()
        };
        let width = std::f64::consts::SQRT_2 * spread;
        if self.hermite.first().is_some_and(|lowest| centre + width * lowest.0 > spread) && centre > reach {
            scaled(&self.hermite, centre, width)
        } else if centre > reach {
            scaled(&self.legendre, centre - reach, 2.0 * reach)
        } else {
            scaled(&self.jacobi, 0.0, centre + reach)
        }
    }
}
