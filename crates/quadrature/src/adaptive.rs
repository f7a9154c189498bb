//! Globally adaptive Gauss-Kronrod quadrature.

use std::{collections::BinaryHeap, sync::LazyLock};

use crate::{
    Accuracy, Error, Estimate, Value,
    error::check_limits,
    value::{Sum, distance},
};

/// The positive nodes of the 15-point Kronrod rule, with their weights in it and in the 7-point Gauss rule (Piessens
/// et al. 1983).
const RULE: [(f64, f64, f64); 7] = [
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_224, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_19, 0.0),
    (0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_64),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9),
    (0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0),
];
/// The weights of the centre in the same two rules.
const CENTRE: (f64, f64) = (0.209_482_141_084_727_82, 0.417_959_183_673_469_4);
const POINTS: usize = 2 * RULE.len() + 1;

/// The integral of `f` from `from` to `to`, either of which may be infinite.
///
/// It halves the interval with the largest error until their total is small enough. The ends are never evaluated.
/// Like any rule, it can miss a peak that is much narrower than the range, or than 1 on an infinite range.
pub fn adaptive<T: Value>(
    mut f: impl FnMut(f64) -> T,
    from: f64,
    to: f64,
    accuracy: Accuracy,
) -> Result<Estimate<T>, Error> {
    check_limits(from, to)?;
    if from.is_finite() && to.is_finite() {
        return Ok(bisect(f, from, to, accuracy));
    }
    // t / (1 - t²) maps (-1, 1) to the whole line.
    let origin = [from, to].into_iter().find(|end| end.is_finite()).unwrap_or(0.0);
    let mapped = |t: f64| {
        let gap = ((1.0 - t) * (1.0 + t)).max(f64::EPSILON);
        f(origin + t / gap).scaled((1.0 + t * t) / (gap * gap))
    };
    let end = |limit: f64| if limit.is_finite() { 0.0 } else { limit.signum() };
    Ok(bisect(mapped, end(from), end(to), accuracy))
}

struct Interval<T> {
    ends: (f64, f64),
    sum: Sum<T>,
    error: f64,
}

/// A point just inside the end of [-1, 1]. A kink between it and the outermost node would be invisible to both rules,
/// so when kinks are expected the function is also sampled here, and compared with the polynomial through the nodes.
const NEAR_END: f64 = 1.0 - 1e-9;

/// The weights that extrapolate to [`NEAR_END`]: that of the centre, and for each pair of nodes those of the far one
/// and the near one.
static TO_NEAR_END: LazyLock<(f64, [[f64; 2]; RULE.len()])> = LazyLock::new(|| {
    let nodes = || RULE.iter().flat_map(|rule| [-rule.0, rule.0]).chain([0.0]);
    let weight = |own: f64| nodes().filter(|&node| node != own).map(|node| (NEAR_END - node) / (own - node)).product();
    (weight(0.0), RULE.map(|rule| [-rule.0, rule.0].map(weight)))
});

/// The Kronrod rule on one interval. Its error is the distance to the Gauss rule, plus what a kink near an end could
/// hide.
fn kronrod<T: Value>(f: &mut impl FnMut(f64) -> T, from: f64, to: f64, has_kinks: bool) -> Interval<T> {
    let (centre, half) = (0.5 * from + 0.5 * to, 0.5 * to - 0.5 * from);
    let middle = f(centre);
    let (mut sum, mut gauss) = (Sum::new(half * CENTRE.0, &middle), middle.scaled(half * CENTRE.1));
    let mut extrapolated = has_kinks.then(|| [(); 2].map(|()| middle.scaled(TO_NEAR_END.0)));
    for (index, (node, kronrod_weight, gauss_weight)) in RULE.into_iter().enumerate() {
        for (side, value) in [f(centre - half * node), f(centre + half * node)].iter().enumerate() {
            sum.add(half * kronrod_weight, value);
            gauss.add_scaled(half * gauss_weight, value);
            for (end, at_end) in extrapolated.iter_mut().flatten().enumerate() {
                at_end.add_scaled(TO_NEAR_END.1[index][usize::from(side == end)], value);
            }
        }
    }
    let mismatches = extrapolated
        .iter()
        .flatten()
        .zip([-NEAR_END, NEAR_END])
        .map(|(at_end, place)| distance(at_end, &f(centre + half * place)));
    let kink_error = mismatches.sum::<f64>() * half.abs() * (1.0 - RULE[0].0);
    Interval { ends: (from, to), error: distance(&sum.total, &gauss) + kink_error, sum }
}

fn bisect<T: Value>(mut f: impl FnMut(f64) -> T, from: f64, to: f64, accuracy: Accuracy) -> Estimate<T> {
    let mut rule = |from, to| kronrod(&mut f, from, to, accuracy.has_kinks);
    let mut intervals = vec![rule(from, to)];
    let (mut running, mut error) = (intervals[0].sum.total.clone(), intervals[0].error);
    // The bits of numbers that are not negative sort as the numbers do.
    let mut by_error = BinaryHeap::from([(error.to_bits(), 0)]);
    let evaluations =
        |intervals: &[Interval<T>]| (POINTS + 2 * usize::from(accuracy.has_kinks)) * (2 * intervals.len() - 1);
    while error > accuracy.allowed(running.size()) && evaluations(&intervals) < accuracy.max_evaluations {
        let Some((_, worst)) = by_error.pop() else { break };
        let (from, to) = intervals[worst].ends;
        let middle = 0.5 * from + 0.5 * to;
        // Halving cannot help an interval whose error is only rounding, or whose ends are almost the same number.
        if intervals[worst].error <= intervals[worst].sum.rounding() || to - from < 1e3 * f64::EPSILON * middle.abs() {
            continue;
        }
        let old = std::mem::replace(&mut intervals[worst], rule(from, middle));
        intervals.push(rule(middle, to));
        running.add_scaled(-1.0, &old.sum.total);
        error -= old.error;
        for index in [worst, intervals.len() - 1] {
            running.add_scaled(1.0, &intervals[index].sum.total);
            error += intervals[index].error;
            by_error.push((intervals[index].error.to_bits(), index));
        }
    }
    // Sum afresh, since the running totals have lost digits to all that was added and taken out again.
    let mut value = intervals[0].sum.total.clone();
    intervals[1..].iter().for_each(|interval| value.add_scaled(1.0, &interval.sum.total));
    let error = intervals.iter().map(|interval| interval.error + interval.sum.rounding()).sum();
    Estimate::new(value, error, evaluations(&intervals))
}
