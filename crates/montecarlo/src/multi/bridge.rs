//! The chance that a Brownian bridge in the plane stays above two barriers.

use crate::Random;

/// An estimate of that chance, from the heights above the barriers at the two ends. `covariance` has the two variances
/// over the step, and then their covariance.
///
/// A bridge from a height a to a height b, with the variance V, hits its barrier with the probability exp(-2ab / V).
/// The product of two such survivals ignores the correlation. So where both barriers are likely to be hit, the bridge's
/// midpoint is drawn and each half is treated in the same way, up to 12 times over.
pub(super) fn survival(random: &mut Random, from: [f64; 2], to: [f64; 2], covariance: [f64; 3]) -> f64 {
    halved(random, from, to, covariance, 12)
}

fn halved(random: &mut Random, from: [f64; 2], to: [f64; 2], covariance: [f64; 3], depth: u32) -> f64 {
    const UNLIKELY: f64 = 1e-4;
    if to[0] <= 0.0 || to[1] <= 0.0 {
        return 0.0;
    }
    let hits = [0, 1].map(|asset| (-2.0 * from[asset] * to[asset] / covariance[asset]).exp());
    if depth == 0 || hits[0].min(hits[1]) < UNLIKELY || covariance[2] == 0.0 {
        return (1.0 - hits[0]) * (1.0 - hits[1]);
    }
    let (first, slope) = (0.5 * covariance[0].sqrt() * random.normal(), covariance[2] / covariance[0]);
    let noise =
        [first, slope * first + 0.5 * (covariance[1] - slope * covariance[2]).max(0.0).sqrt() * random.normal()];
    let (middle, half) =
        ([0, 1].map(|asset| 0.5 * (from[asset] + to[asset]) + noise[asset]), covariance.map(|entry| 0.5 * entry));
    match halved(random, from, middle, half, depth - 1) {
        0.0 => 0.0,
        weight => weight * halved(random, middle, to, half, depth - 1),
    }
}
