//! Paths of a square-root variance.
//!
//! The variance at each date is drawn from its exact law, a Poisson mixture of gammas, so it is never negative and the
//! Feller condition does not matter. Given the two ends and the Poisson count, its integral over the step is drawn
//! from the inverse Gaussian law with the exact mean and variance (Choi & Kwok 2024). The bias comes only from that
//! integral's third moment, and is far below what a simulation can resolve.

use stopline_models::Variance;

use crate::Random;

/// What a variance does over some time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Increment {
    /// ∫ v dt.
    pub(crate) integral: f64,
    /// ∫ √v dB, for the Brownian motion B that the function returning this names.
    pub(crate) noise: f64,
}

impl Increment {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { integral: self.integral + other.integral, noise: self.noise + other.noise }
    }
}

#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    variance: f64,
}

/// Draws a variance over equal steps to expiry, with the constants of a step computed once.
pub(crate) struct VarianceSampler {
    factor: Variance,
    expiry: f64,
    pub(crate) steps: usize,
    /// Whether xi is so small that the variance is treated as not random. The noise is recovered by dividing by xi,
    /// which would then lose more to rounding than ignoring xi does.
    is_certain: bool,
    /// A step from v ends at `scale` Gamma(δ + N), where δ = 2 alpha / xi² and N is Poisson with the mean
    /// `per_variance` v.
    per_variance: f64,
    scale: f64,
    /// The integral's mean and variance are each `per_end` times the sum of the step's two ends, plus `per_shape` times
    /// δ + 2N.
    per_end: Moments,
    per_shape: Moments,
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
        // The closed forms lose their digits to cancellation when beta h is small, so their Taylor series are used
        // there.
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
            per_end: Moments { mean: mean_end * h, variance: variance_end * spread * h },
            per_shape: Moments { mean: mean_shape * spread, variance: variance_shape * spread * spread },
        }
    }

    /// The integral of the variance to expiry, and the martingale ∫ √v dW that it drives in the asset.
    pub(crate) fn draw(&self, random: &mut Random) -> (f64, f64) {
        let (mut variance, rho) = (self.factor.v0(), self.factor.rho());
        let Increment { integral, noise: own_noise } =
            (0..self.steps).map(|_| self.step(&mut variance, random)).fold(Increment::default(), Increment::plus);
        (integral, rho * own_noise + ((1.0 - rho * rho) * integral).sqrt() * random.normal())
    }

    /// Moves `variance` one step on. The noise is that of the variance's own Brownian motion Z.
    pub(crate) fn step(&self, variance: &mut f64, random: &mut Random) -> Increment {
        let (factor, start, time) = (&self.factor, *variance, self.expiry / self.steps as f64);
        if self.is_certain {
            let from_here = factor.starting_at(start);
            *variance = from_here.mean(time);
            let integral = from_here.mean_integral(time);
            return Increment { integral, noise: integral.sqrt() * random.normal() };
        }
        let (count, least_shape) = (random.poisson(self.per_variance * start), factor.feller_ratio());
        *variance = self.scale * random.gamma(least_shape + count);
        let (ends, shape) = (start + *variance, least_shape + 2.0 * count);
        let moment = |per_end: f64, per_shape: f64| ends * per_end + shape * per_shape;
        let integral = random.inverse_gaussian(
            moment(self.per_end.mean, self.per_shape.mean),
            moment(self.per_end.variance, self.per_shape.variance),
        );
        // Integrating dv = (alpha - beta v) dt + xi √v dZ over the step gives the noise.
        Increment {
            integral,
            noise: (*variance - start - factor.alpha() * time + factor.beta() * integral) / factor.xi(),
        }
    }
}
