//! Local polynomial interpolation on uneven nodes.

use std::ops::Range;

/// The `count` consecutive indices of the increasing `nodes` that best surround `x`, or all if there are fewer.
pub fn window(nodes: &[f64], x: f64, count: usize) -> Range<usize> {
    let count = count.min(nodes.len());
    let start = nodes.partition_point(|&node| node < x).saturating_sub(count / 2).min(nodes.len() - count);
    start..start + count
}

/// The weight of each node's value in the polynomial through all the `nodes`, evaluated at `x`.
pub fn lagrange_weights(nodes: &[f64], x: f64) -> impl Iterator<Item = f64> {
    nodes.iter().enumerate().map(move |(i, node)| {
        let others = nodes[..i].iter().chain(&nodes[i + 1..]);
        let (above, below) = others.fold((1.0, 1.0), |(a, b), other| (a * (x - other), b * (node - other)));
        above / below
    })
}

/// The polynomial through `nodes` and `values`, evaluated at `x`.
pub fn polynomial(nodes: &[f64], values: &[f64], x: f64) -> f64 {
    lagrange_weights(nodes, x).zip(values).map(|(weight, value)| weight * value).sum()
}

/// The weights of three values in the first and second derivatives of their parabola, at `x`.
#[inline]
pub fn parabola_derivatives(nodes: [f64; 3], x: f64) -> [[f64; 3]; 2] {
    let others = |i: usize| (nodes[(i + 1) % 3], nodes[(i + 2) % 3]);
    let scale = |i: usize| 1.0 / ((nodes[i] - others(i).0) * (nodes[i] - others(i).1));
    [[0, 1, 2].map(|i| ((x - others(i).0) + (x - others(i).1)) * scale(i)), [0, 1, 2].map(|i| 2.0 * scale(i))]
}

/// A cubic through the `value`s at the increasing `nodes` that has a continuous slope, and is monotone wherever they
/// are (Fritsch & Butland 1984). Outside the nodes it is constant. A cell with an end that is not finite gives that
/// end.
pub fn monotone_cubic(nodes: &[f64], x: f64, value: impl Fn(usize) -> f64) -> f64 {
    let (above, last) = (nodes.partition_point(|&node| node <= x), nodes.len() - 1);
    if above == 0 || above > last || nodes[above - 1] == x {
        return value(above.saturating_sub(1));
    }
    let points =
        [above.saturating_sub(2), above - 1, above, (above + 1).min(last)].map(|node| (nodes[node], value(node)));
    let [(before, left), (length, chord), (after, right)] = [0, 1, 2]
        .map(|k| (points[k + 1].0 - points[k].0, (points[k + 1].1 - points[k].1) / (points[k + 1].0 - points[k].0)));
    if !chord.is_finite() {
        return if points[1].1.is_finite() { points[2].1 } else { points[1].1 };
    }
    // The slope at a node is a weighted harmonic mean of the chords on its two sides, or zero if they differ in sign.
    let slope = |gap: f64, outer: f64| match outer * chord {
        _ if !outer.is_finite() => chord,
        ..=0.0 => 0.0,
        _ => 3.0 * (gap + length) / ((2.0 * length + gap) / outer + (length + 2.0 * gap) / chord),
    };
    let t = (x - points[1].0) / length;
    let bend = (1.0 - t) * (slope(before, left) - chord) - t * (slope(after, right) - chord);
    points[1].1 + length * t * (chord + (1.0 - t) * bend)
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    const NODES: [f64; 6] = [-1.0, -0.2, 0.1, 0.9, 2.0, 2.5];

    #[test]
    fn windows_surround_the_point_and_stop_at_the_ends() {
        assert_eq!(window(&NODES, 0.5, 4), 1..5);
        assert_eq!(window(&NODES, -9.0, 4), 0..4);
        assert_eq!(window(&NODES, 9.0, 4), 2..6);
        assert_eq!(window(&NODES[..1], 9.0, 4), 0..1);
    }

    #[test]
    fn four_nodes_reproduce_a_cubic() {
        let cubic = |x: f64| 2.0 * x.powi(3) - x + 0.5;
        assert_abs_diff_eq!(polynomial(&NODES[1..5], &NODES.map(cubic)[1..5], 0.4), cubic(0.4), epsilon = 1e-14);
    }

    #[test]
    fn the_monotone_cubic_is_accurate_and_does_not_overshoot() {
        let even: Vec<f64> = (0..=20).map(|k| 0.05 * f64::from(k)).collect();
        assert_abs_diff_eq!(monotone_cubic(&even, 0.513, |k| even[k].exp()), 0.513_f64.exp(), epsilon = 1e-5);
        let step = |x: f64| monotone_cubic(&NODES, x, |k| f64::from(k > 2));
        assert!(
            (-20..30).map(|k| 0.1 * f64::from(k)).all(|x| (0.0..=1.0).contains(&step(x)) && step(x) <= step(x + 0.1))
        );
    }

    #[test]
    fn three_nodes_differentiate_a_parabola() {
        let nodes = [0.1, 0.3, 1.0];
        let apply =
            |weights: [f64; 3]| (0..3).map(|i| weights[i] * (3.0 * nodes[i] * nodes[i] + nodes[i])).sum::<f64>();
        let [slope, curvature] = parabola_derivatives(nodes, 0.1).map(apply);
        assert_abs_diff_eq!(slope, 1.6, epsilon = 1e-13);
        assert_abs_diff_eq!(curvature, 6.0, epsilon = 1e-13);
    }
}
