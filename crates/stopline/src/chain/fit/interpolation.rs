//! A dear function at many points, from its values at as few as will do.

use stopline_core::risk::Uncertain;
use stopline_math::interpolation::{polynomial, window};

/// How many points are evaluated before any is interpolated.
const FIRST_POINTS: usize = 7;

/// The function at each of the increasing `points`. It may be `known` at some. `evaluate` gives it at an index, and
/// `allowed` the error of interpolation there.
///
/// Between evaluated points it is a cubic. The gap where that is most in doubt is halved, until none is. A point where
/// `evaluate` fails has no value.
pub(super) fn sparsely(
    points: &[f64],
    mut known: Vec<Option<Uncertain>>,
    mut evaluate: impl FnMut(usize) -> Option<Uncertain>,
    allowed: impl Fn(usize) -> f64,
) -> Vec<Option<Uncertain>> {
    let Some(last) = points.len().checked_sub(1) else { return Vec::new() };
    let mut tried: Vec<usize> = (0..FIRST_POINTS).map(|step| step * last / (FIRST_POINTS - 1)).collect();
    tried.extend((0..last).filter(|&index| known[index].is_some()));
    tried.sort_unstable();
    tried.dedup();
    tried.iter().for_each(|&index| known[index] = known[index].or_else(|| evaluate(index)));
    loop {
        let (nodes, at_nodes): (Vec<f64>, Vec<Uncertain>) =
            tried.iter().filter_map(|&index| Some((points[index], known[index]?))).unzip();
        let (mut values, mut worst) = (known.clone(), None);
        for (gap, ends) in tried.windows(2).enumerate() {
            for index in ends[0] + 1..ends[1] {
                let guess = cubic(&nodes, &at_nodes, points[index]);
                let excess = guess.map_or(f64::INFINITY, |(_, doubt)| doubt / allowed(index));
                values[index] = guess.map(|(value, doubt)| value.widened(doubt));
                worst = worst.filter(|&(_, most)| most >= excess).or(Some((gap, excess)));
            }
        }
        let Some((gap, _)) = worst.filter(|&(_, excess)| excess > 1.0) else { return values };
        let middle = (tried[gap] + tried[gap + 1]) / 2;
        known[middle] = evaluate(middle);
        tried.insert(gap + 1, middle);
    }
}

/// The cubic through the four nodes around `point`, with the larger of its neighbours' errors, and then an estimate of
/// its own: the distance to the polynomials through five and six.
fn cubic(nodes: &[f64], at_nodes: &[Uncertain], point: f64) -> Option<(Uncertain, f64)> {
    // Where the curvature jumps, more nodes remove only a part of the error.
    const MARGIN: f64 = 3.0;
    let after = Some(nodes.partition_point(|&node| node < point)).filter(|after| (1..nodes.len()).contains(after))?;
    let values: Vec<f64> = at_nodes.iter().map(|node| node.value).collect();
    let through = |count: usize| {
        let near = (count <= nodes.len()).then(|| window(nodes, point, count))?;
        Some(polynomial(&nodes[near.clone()], &values[near], point))
    };
    let value = through(4)?;
    let doubt = MARGIN * (through(5)? - value).abs().max((through(6)? - value).abs());
    Some((Uncertain::new(value, at_nodes[after - 1].error.max(at_nodes[after].error)), doubt))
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
            let values = sparsely(&points, vec![None; 300], evaluate, |_| 1e-3);
            let errors = values.iter().zip(&points).map(|(found, &x)| (found.unwrap().value - exact(x)).abs());
            let worst = errors.fold(0.0, f64::max);
            assert!(worst < 1e-3 && count < 30, "{kink}: {worst:e} from {count}");
        }
    }

    #[test]
    fn a_point_that_fails_has_no_value_and_costs_no_other() {
        let points: Vec<f64> = (0..10).map(f64::from).collect();
        let values =
            sparsely(&points, vec![None; 10], |index| (index != 3).then(|| Uncertain::exact(points[index])), |_| 1.0);
        assert!((0..10).filter(|&index| values[index].is_none()).eq([3]));
        assert_eq!(sparsely(&[], Vec::new(), |_| None, |_| 1.0), []);
    }
}
