//! Derivatives from a few prices, with their errors.

use stopline_core::risk::Uncertain;

/// The slope at 0 of the polynomial through the price `here` and those some steps `beside` it, if there are any.
///
/// With P the price and h the steps, it is Σₖ (P(hₖ) - P(0)) / hₖ times the product of hⱼ / (hⱼ - hₖ) over the other
/// steps. The error is that of the prices, plus twice what the last of them changed.
pub(crate) fn slope(here: Uncertain, beside: &[(f64, Uncertain)]) -> Option<Uncertain> {
    let through = |points: &[(f64, Uncertain)]| {
        let term = |&(step, price): &(f64, Uncertain)| {
            let others = points.iter().filter(|other| other.0 != step);
            (price - here) * (others.map(|other| other.0 / (other.0 - step)).product::<f64>() / step)
        };
        points.iter().map(term).fold(Uncertain::ZERO, |sum, term| sum + term)
    };
    let (best, fewer) = (through(beside), through(beside.split_last()?.1));
    Some(best.widened(2.0 * (best.value - fewer.value).abs()))
}

/// The slope and the curvature from five `prices` a `step` apart.
pub(crate) fn slope_and_curvature(prices: [Uncertain; 5], step: f64) -> [Uncertain; 2] {
    let [near, far] = [1, 2].map(|count| {
        let (below, above, step) = (prices[2 - count], prices[2 + count], step * count as f64);
        [(above - below) * (0.5 / step), (above + below - prices[2] * 2.0) * step.powi(-2)]
    });
    [0, 1].map(|order| extrapolated(near[order], far[order]))
}

/// The limit of central differences over a step, which is `near`, and over twice that step.
fn extrapolated(near: Uncertain, far: Uncertain) -> Uncertain {
    (near * (4.0 / 3.0) - far * (1.0 / 3.0)).widened((near.value - far.value).abs())
}
