//! Where the spot axis may end.

use stopline_models::Variance;

use crate::equation::Equation;

/// How far out of the money an option must be to be worth almost nothing.
///
/// A path that reaches the edge of the grid has moved the variance with it, if the two are correlated, and a high
/// variance can bring it back. So there is a scenario for each of a few shocks to the variance, weighted by its chance.
/// Each scenario has a bound for each of several moments of the return. The tail is the best bound of the worst
/// scenario.
#[derive(Clone)]
pub(super) struct Tail {
    scenarios: Vec<Vec<ChernoffBound>>,
}

/// At a log distance d from the money, the option is worth at most exp(`log_factor` - `decay` d).
#[derive(Clone)]
struct ChernoffBound {
    decay: f64,
    log_factor: f64,
}

impl Tail {
    /// The tail of an option that needs the spot to move in `direction`, which is 1 for up and -1 for down. With
    /// `at_any_variance` it holds at every likely variance, whatever the correlation.
    pub(super) fn new(equation: &Equation, deviation: f64, direction: f64, at_any_variance: bool) -> Self {
        let exposure = |factor: &Variance| if at_any_variance { 1.0 } else { (-direction * factor.rho()).max(0.0) };
        let most_exposed = equation.factors.iter().map(exposure).fold(0.0, f64::max);
        let scenario = |shock: f64| {
            let shocked = |factor: &Variance| match shock * exposure(factor) {
                0.0 => *factor,
                deviations => factor.starting_at(factor.range(equation.expiry, deviations).1),
            };
            let factors: Vec<Variance> = equation.factors.iter().map(shocked).collect();
            let bound = |p: f64| {
                let decay = if direction > 0.0 { 1.0 + p } else { p };
                // The payoff lies under the power function scaled by p^p / (1 + p)^(1 + p).
                let log_scale = -p * p.recip().ln_1p() - p.ln_1p();
                let log_moment = equation.cumulant(&factors, direction * decay);
                ChernoffBound { decay, log_factor: log_moment + log_scale - 0.5 * (shock * most_exposed).powi(2) }
            };
            let powers = std::iter::successors(Some(12.0 / deviation), |p| Some(p / 1.3)).take_while(|&p| p > 0.01);
            powers.map(bound).filter(|bound| bound.log_factor < 1e3).take(16).collect()
        };
        let shocks = if most_exposed > 0.0 { &[0.0, 2.5, 4.5][..] } else { &[0.0] };
        Self { scenarios: shocks.iter().copied().map(scenario).collect() }
    }

    /// The log distance beyond which the option is worth less than `value`.
    pub(super) fn reach(&self, value: f64) -> f64 {
        let distance = |bound: &ChernoffBound| (bound.log_factor - value.ln()) / bound.decay;
        self.scenarios
            .iter()
            .map(|bounds| bounds.iter().map(distance).fold(f64::INFINITY, f64::min))
            .fold(0.0, f64::max)
    }
}
