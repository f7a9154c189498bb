//! A payoff along one asset, with the later ones held fixed.

use stopline_core::MultiPayoff;

/// The prices of `asset` at which the payoff has a kink or a step, even after it is integrated over the earlier assets.
/// Only the entries of `prices` for later assets are read. The caller must drop results that are out of range or NaN.
pub(super) fn kinks(payoff: &MultiPayoff, asset: usize, prices: &[f64]) -> Vec<f64> {
    let later = |weights: &[f64]| prices.iter().copied().zip(weights.to_vec()).skip(1).collect::<Vec<_>>();
    match (payoff, asset) {
        (MultiPayoff::Max(_, strike) | MultiPayoff::Min(_, strike), _) => [&[*strike], &prices[asset + 1..]].concat(),
        (MultiPayoff::Exchange, 0) => vec![prices[1]],
        (MultiPayoff::SpreadCall(strike), 0) => vec![prices[1] + strike],
        (MultiPayoff::Basket(_, strike, weights), 0) => {
            vec![later(weights).iter().fold(*strike, |rest, (s, w)| rest - w * s) / weights[0]]
        }
        (MultiPayoff::Geometric(_, strike, weights), 0) => {
            vec![later(weights).iter().fold(*strike, |rest, (s, w)| rest / s.powf(*w)).powf(1.0 / weights[0])]
        }
        (MultiPayoff::First(payoff), 0) => vec![payoff.strike()],
        (
            MultiPayoff::DoubleDigital(strikes)
            | MultiPayoff::CorrelationCall(strikes)
            | MultiPayoff::ContingentCall(strikes),
            ..2,
        ) => vec![strikes[asset]],
        (MultiPayoff::Quadrants(terms), ..2) => terms.iter().map(|term| term.floors[asset]).collect(),
        _ => Vec::new(),
    }
}

/// The power p for which the payoff is A + B S₁^p between its kinks, if there is one.
pub(super) fn power_of_first(payoff: &MultiPayoff) -> Option<f64> {
    match payoff {
        MultiPayoff::Geometric(_, _, weights) => Some(if weights[0] > 0.0 { weights[0] } else { 1.0 }),
        MultiPayoff::Custom(_) | MultiPayoff::Quadrants(_) => None,
        _ => Some(1.0),
    }
}
