//! Paths of a square-root variance.
//!
//! The variance at each date is drawn from its exact law, a Poisson mixture of gammas, so it is never negative and the
//! Feller condition does not matter. Given the two ends and the Poisson count, its integral over the step is drawn
//! from the inverse Gaussian law with the exact mean and variance (Choi & Kwok 2024). The bias comes only from that
//! integral's third moment, and is far below what a simulation can resolve.

use stopline_models::Variance;

use crate::Random;

/// The constants of equal steps to expiry.
pub(crate) struct VarianceSampler {
    factor: Variance,
    expiry: f64,
    pub(crate) steps: usize,
    /// Whether dividing by so small a volatility of variance would lose more than ignoring it does.
    is_certain: bool,
    /// The Poisson mean per unit of variance, and the scale of the gamma law.
    per_variance: f64,
    scale: f64,
    /// The integral's mean and variance, per unit of the two ends' sum and per unit of the gamma law's shape.
    per_end: (f64, f64),
    per_shape: (f64, f64),
}

impl VarianceSampler {
    pub(crate) fn new(factor: Variance, expiry: f64, steps: Option<usize>) -> Self {
        let (beta, xi_squared) = (factor.beta(), factor.xi().powi(2));
        // A step should be short beside the time in which the variance reverts, or moves the price by its correlation.
        let steps = steps.unwrap_or_else(|| {
            (expiry * (4.0 * factor.xi()).max(beta.abs()).clamp(2.0, 64.0)).ceil().max(2.0) as usize
        });
        let h = expiry / steps as f64;
        let scale = 0.5 * xi_squared * factor.memory(h);
        let a = 0.5 * (beta * h).abs();
        let (coth, csch_squared, s) = (1.0 / a.tanh(), a.sinh().powi(-2), a * a);
        // The closed forms cancel for a short step, where their series serve.
        let [mean_end, variance_end, mean_shape, variance_shape] = if a < 0.05 {
            [1.0 / 3.0 - 2.0 * s / 45.0, 1.0 / 45.0 - 2.0 * s / 315.0, 1.0 / 12.0 - s / 180.0, 1.0 / 360.0 - s / 1890.0]
        } else {
            [
                (coth - a * csch_squared) / (2.0 * a),
                (coth + a * csch_squared - 2.0 * s * coth * csch_squared) / (8.0 * a * s),
                (a * coth - 1.0) / (4.0 * s),
                (a * coth + s * csch_squared - 2.0) / (16.0 * s * s),
            ]
        };
        let spread = xi_squared * h * h;
        Self {
            factor,
            expiry,
            steps,
            is_certain: xi_squared * expiry <= 1e-12 * factor.v0().max(factor.mean(expiry)),
            per_variance: (-beta * h).exp() / scale,
            scale,
            per_end: (mean_end * h, variance_end * spread * h),
            per_shape: (mean_shape * spread, variance_shape * spread * spread),
        }
    }

    /// The integral of the variance to expiry, and the martingale ∫ √v dW that it drives in the asset.
    pub(crate) fn draw(&self, random: &mut Random) -> (f64, f64) {
        let (mut variance, rho) = (self.factor.v0(), self.factor.rho());
        let (integral, own_noise) = (0..self.steps)
            .map(|_| self.step(&mut variance, random))
            .fold((0.0, 0.0), |sum, step| (sum.0 + step.0, sum.1 + step.1));
        (integral, rho * own_noise + ((1.0 - rho * rho) * integral).sqrt() * random.normal())
    }

    /// Moves `variance` one step on. It returns its integral, and the martingale ∫ √v dZ that drove it.
    pub(crate) fn step(&self, variance: &mut f64, random: &mut Random) -> (f64, f64) {
        let (factor, start, time) = (&self.factor, *variance, self.expiry / self.steps as f64);
        if self.is_certain {
            let from_here = factor.starting_at(start);
            *variance = from_here.mean(time);
            return (from_here.mean_integral(time), from_here.mean_integral(time).sqrt() * random.normal());
        }
        let (count, least_shape) =
            (random.poisson(self.per_variance * start), 2.0 * factor.alpha() / factor.xi().powi(2));
        *variance = self.scale * random.gamma(least_shape + count);
        let (ends, shape) = (start + *variance, least_shape + 2.0 * count);
        let moment = |per_end: f64, per_shape: f64| ends * per_end + shape * per_shape;
        let integral =
            random.inverse_gaussian(moment(self.per_end.0, self.per_shape.0), moment(self.per_end.1, self.per_shape.1));
        (integral, (*variance - start - factor.alpha() * time + factor.beta() * integral) / factor.xi())
    }
}
