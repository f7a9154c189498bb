//! A dear function at many points, from its values at as few as will do.

use stopline_core::risk::Uncertain;
use stopline_math::interpolation::polynomial;

/// The function at each of the increasing `points`. `evaluate` gives it at an index, and `allowed` the error there.
///
/// Each gap between known points is tested at its middle against the cubic through the nearest four. A gap that passes
/// is filled by cubics; any other is tested again in halves. A point where `evaluate` fails has no value, and the gaps
/// beside it never pass.
pub(super) fn sparsely(
    points: &[f64],
    mut evaluate: impl FnMut(usize) -> Option<Uncertain>,
    allowed: impl Fn(usize) -> f64,
) -> Vec<Option<Uncertain>> {
    // Halving a gap divides a cubic's error by 16, but by only 4 at the exercise boundary, where the curvature jumps.
    const GAIN: f64 = 4.0;
    let Some(last) = points.len().checked_sub(1) else { return Vec::new() };
    let (mut known, mut firsts) = (vec![None; points.len()], vec![0, last / 3, 2 * last / 3, last]);
    firsts.dedup();
    firsts.iter().for_each(|&index| known[index] = evaluate(index));
    let (mut gaps, mut passed): (Vec<_>, _) = (firsts.windows(2).map(|ends| (ends[0], ends[1])).collect(), Vec::new());
    while let Some((low, high)) = gaps.pop() {
        let middle = (low + high) / 2;
        if middle == low {
            continue;
        }
        let guess = cubic(points, &known, middle).filter(|_| known[low].and(known[high]).is_some());
        known[middle] = evaluate(middle);
        let error = guess.zip(known[middle]).map(|(guess, found)| (guess.value - found.value).abs() / GAIN);
        match error.filter(|&error| (low..=high).all(|index| error <= 0.5 * allowed(index))) {
            Some(error) => passed.push((low..high, error)),
            None => gaps.extend([(low, middle), (middle, high)]),
        }
    }
    let mut values = known.clone();
    for (index, error) in passed.into_iter().flat_map(|(gap, error)| gap.map(move |index| (index, error))) {
        values[index] = known[index].or_else(|| Some(cubic(points, &known, index)?.widened(error)));
    }
    values
}

/// The cubic through the four known points around `index`. Its error is the larger of its neighbours' own.
fn cubic(points: &[f64], known: &[Option<Uncertain>], index: usize) -> Option<Uncertain> {
    let node = |other: usize| Some((points[other], known[other]?));
    let below: Vec<_> = (0..index).rev().filter_map(node).take(3).collect();
    let above: Vec<_> = (index + 1..points.len()).filter_map(node).take(4 - below.len().min(2)).collect();
    let nearest = below.iter().take(4 - above.len()).chain(&above);
    let (nodes, values): (Vec<f64>, Vec<f64>) = nearest.map(|&(point, found)| (point, found.value)).unzip();
    let error = below.first()?.1.error.max(above.first()?.1.error);
    Some(Uncertain::new(polynomial(&nodes, &values, points[index]), error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_in_curvature_is_found_with_few_values() {
        let points: Vec<f64> = (0..300).map(|step| f64::from(step) / 100.0).collect();
        for kink in [0.3, 1.0, 1.49, 2.2, 2.9] {
            let (exact, mut count) = (|x: f64| x.sin() + (x - kink).max(0.0).powi(2), 0);
            let evaluate = |index: usize| {
                count += 1;
                Some(Uncertain::exact(exact(points[index])))
            };
            let values = sparsely(&points, evaluate, |_| 1e-3);
            let errors = values.iter().zip(&points).map(|(found, &x)| (found.unwrap().value - exact(x)).abs());
            let worst = errors.fold(0.0, f64::max);
            assert!(worst < 1e-3 && count < 30, "{kink}: {worst:e} from {count}");
        }
    }

    #[test]
    fn a_point_that_fails_has_no_value_and_costs_no_other() {
        let points: Vec<f64> = (0..10).map(f64::from).collect();
        let values = sparsely(&points, |index| (index != 3).then(|| Uncertain::exact(points[index])), |_| 1.0);
        assert!((0..10).filter(|&index| values[index].is_none()).eq([3]));
        assert_eq!(sparsely(&[], |_| None, |_| 1.0), []);
    }
}
