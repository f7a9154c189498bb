//! What the series needs of a factor: means under the stationary law of its fast part v, which is a gamma law.
//!
//! The factor's volatility is f(v, y), where y is its slow part. ⟨·⟩ and Cov are taken over v, with y at its value
//! today.

use stopline_models::{CorrelationFactor, Loading};

#[derive(Clone, Copy, Debug)]
pub(super) struct Averages {
    /// λ, the mean of f².
    pub(super) variance: f64,
    /// delta V, where V = -(2 rho / xi) Cov(F, f²) and F' = f / √v.
    pub(super) fast: f64,
    /// epsilon U, where U = rho xi √y ⟨f⟩ dλ/dy for the slow part's rho and xi.
    pub(super) slow: f64,
}

impl Averages {
    /// The fast part's alpha and beta are positive.
    pub(super) fn new(factor: &CorrelationFactor, function: &Loading) -> Self {
        let (process, y) = (factor.variance, factor.slow.map_or(0.0, |slow| slow.variance.v0()));
        let (mean, shape) = (process.alpha() / process.beta(), process.feller_ratio().clamp(1e-3, 1e12));
        // The trapezoid rule in x = ln(v / mean), where the density is proportional to exp(shape (x - eˣ)).
        let step = 0.2 * shape.powf(-0.5).min(1.0);
        let (low, high) =
            (-(9.0 / shape.sqrt() + 40.0 / shape).min(700.0), (10.0 / shape.sqrt() + 60.0 / shape).ln_1p());
        let places: Vec<f64> = (0..=((high - low) / step) as usize).map(|node| low + node as f64 * step).collect();
        let mut weights: Vec<f64> = places.iter().map(|place| (shape * (place - place.exp_m1())).exp()).collect();
        // Below the lowest node the weights fall geometrically, so their sum is added to that node's.
        weights[0] /= -(-shape * step).exp_m1();
        let total: f64 = weights.iter().sum();
        let average = |values: &dyn Fn(usize) -> f64| {
            weights.iter().enumerate().map(|(node, weight)| weight * values(node)).sum::<f64>() / total
        };
        let f = |place: f64, y: f64| function.at(mean * place.exp(), y);
        let variance_at = |y: f64| average(&|node| f(places[node], y).powi(2));

        // F is the integral of f √v over x, by Boole's rule on each cell.
        let slope = |place: f64| f(place, y) * (mean * place.exp()).sqrt();
        let cell = |place: f64| {
            [7.0, 32.0, 12.0, 32.0, 7.0]
                .iter()
                .zip(0..)
                .map(|(weight, k)| weight * slope(place - 0.25 * step * f64::from(k)))
                .sum::<f64>()
                * step
                / 90.0
        };
        let primitive: Vec<f64> = places
            .iter()
            .scan(0.0, |sum, &place| {
                *sum += cell(place);
                Some(*sum)
            })
            .collect();
        let (variance, centre) = (variance_at(y), average(&|node| primitive[node]));
        let covariance = average(&|node| (primitive[node] - centre) * (f(places[node], y).powi(2) - variance));
        let slow = factor.slow.filter(|_| y > 0.0).map_or(0.0, |slow| {
            let rise = (variance_at(1.00001 * y) - variance_at(0.99999 * y)) / (2e-5 * y);
            slow.epsilon
                * slow.variance.rho()
                * slow.variance.xi()
                * y.sqrt()
                * average(&|node| f(places[node], y))
                * rise
        });
        // 1 / xi is written through the shape, which stays finite as xi vanishes.
        Self {
            variance,
            fast: -factor.delta * process.rho() * process.xi() * shape / process.alpha() * covariance,
            slow,
        }
    }
}

#[cfg(test)]
mod tests {
    use stopline_models::{Variance, VarianceParams};

    use super::*;

    #[test]
    fn powers_match_the_moments_of_the_gamma_law() {
        for xi in [0.0, 1e-3, 0.3, 2.0] {
            let variance = Variance::new(VarianceParams { v0: 0.1, kappa: 1.5, theta: 0.09, xi, rho: -0.6 }).unwrap();
            let of =
                |power| Averages::new(&CorrelationFactor { variance, delta: 1.0, slow: None }, &Loading::Power(power));
            assert!(
                (of(0.5).variance - 0.09).abs() < 1e-10 && (of(0.5).fast - 0.6 * xi * 0.09 / 1.5).abs() < 1e-9,
                "{:?}",
                of(0.5)
            );
            assert!((of(1.0).variance - 0.09 * (0.09 + xi * xi / 3.0)).abs() < 1e-10, "{:?}", of(1.0));
        }
    }
}
