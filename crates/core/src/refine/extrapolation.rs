//! From the values of successive levels to their limit, and to the evidence of its error.

use stopline_math::interpolation::lagrange_weights;

use super::resolution;

/// How far the latest extrapolation lies from the one before it, from the one before that, and from the finest level.
///
/// The first is the usual sign of the error. The second shows an error that falls slowly, and the third one that the
/// other two hide by cancelling. A gap with too few levels behind it is 0, and one from a broken solve is infinite.
pub type Gaps = [f64; 3];

/// The larger of each kind of gap.
pub fn largest(first: Gaps, second: Gaps) -> Gaps {
    [0, 1, 2].map(|kind| first[kind].max(second[kind]))
}

/// The limit of the values of second-order `levels`, coarsest first, and its gaps.
///
/// Each level is paired with the one two below, which has half its resolution. The error falls as the square of the
/// resolution, so Richardson's rule removes its leading term:
///
/// ```text
/// limit = fine + (fine - coarse) / 3.
/// ```
///
/// With too few levels for the rule, the limit is the finest value.
pub fn extrapolate(levels: impl DoubleEndedIterator<Item = f64>) -> (f64, Gaps) {
    let mut newest_first = levels.rev();
    let values: [Option<f64>; 5] = std::array::from_fn(|_| newest_first.next());
    let limit = |age: usize| values[age].zip(values[age + 2]).map(|(fine, coarse)| fine + (fine - coarse) / 3.0);
    let gaps = [limit(1), limit(2), values[0]].map(|rival| rival.zip(limit(0)).map_or(0.0, |(a, b)| distance(a, b)));
    (limit(0).or(values[0]).unwrap_or(f64::NAN), gaps)
}

/// [`extrapolate`] at any `order`, from the `value` of each level up to the `last`. An infinite order leaves each value
/// as it is. Level 1 has no partner of half its resolution, so here it is paired with level 0.
pub(super) fn extrapolate_at_order(value: impl Fn(usize) -> f64, last: usize, order: f64) -> (f64, Gaps) {
    let limit = |fine: usize| {
        let coarse = fine.saturating_sub(2);
        if fine == 0 || order.is_infinite() {
            return value(fine);
        }
        let gain = (resolution(fine) as f64 / resolution(coarse) as f64).powf(order) - 1.0;
        value(fine) + (value(fine) - value(coarse)) / gain
    };
    let rivals = [limit(last.saturating_sub(1)), limit(last.saturating_sub(2)), value(last)];
    (limit(last), rivals.map(|rival| distance(rival, limit(last))))
}

/// The limit and its gaps where the error is a smooth series a h² + b h⁴ + ... in the spacing h. A parabola in h² through
/// three levels in a row removes both terms. The third gap is to the limit of [`extrapolate`], which removes only one.
pub(super) fn extrapolate_twice(value: impl Fn(usize) -> f64, last: usize) -> (f64, Gaps) {
    let limit = |fine: usize| {
        let first = fine.saturating_sub(2);
        let squared_spacings = [0, 1, 2].map(|later| (resolution(first + later) as f64).powi(-2));
        let weights = lagrange_weights(&squared_spacings[..=fine - first], 0.0);
        value(fine) + weights.zip(first..).map(|(weight, level)| weight * (value(level) - value(fine))).sum::<f64>()
    };
    let (best, once) = (limit(last), extrapolate((0..=last).map(&value)).0);
    (best, [limit(last.saturating_sub(1)), limit(last.saturating_sub(2)), once].map(|rival| distance(rival, best)))
}

fn distance(a: f64, b: f64) -> f64 {
    if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() }
}
