//! The *lean* of a grid: a shift of each line along the spot, by an amount that depends on its variance.
//!
//! Near a variance of zero the payoff's kink hardly diffuses. The correlation carries it along a ridge, at a log spot
//! of about ρ (v + κθτ) / ξ, and the exercise boundary runs close by. An upright grid meets both diagonally, so all of
//! its axes must be fine. A grid that leans follows the ridge instead: its nodes lie at ln S = y + s(v, τ), where
//!
//! ```text
//! sinh s = 0.8 ρ I R / (R² + J / 4).
//! ```
//!
//! I is the integral of the variance that is expected over τ from v, J is that of the whole diffusion, and R is ξ times
//! the factor's [memory](Variance::memory). Where the variance is small beside R², this is nearly the ridge. Where it
//! is large, the diffusion has smoothed the ridge away, and the shift levels off. It is zero at expiry, so the kink
//! starts on a node of every line.
//!
//! The equation is transformed exactly, so a poor shift costs time and never accuracy. Following the exercise boundary
//! too gains nothing once a [pilot solve](crate::schemes::pilot) has gathered nodes there, so the shift is the same for
//! every contract.

use stopline_models::Variance;

use crate::equation::Equation;

/// One factor's share of the shift.
#[derive(Clone, Copy)]
pub(crate) struct Lean {
    factor: Variance,
    /// The variance a year that the rest of the diffusion adds.
    other_variance_rate: f64,
}

impl Lean {
    /// The lean of `factor`, or `None` where it does not pay.
    pub(crate) fn of(equation: &Equation, factor: &Variance) -> Option<Self> {
        let (expiry, total) = (equation.expiry, equation.diffusion_variance());
        // With βT below -3 the variance's own drift multiplies it twentyfold, so it does not stay near zero.
        let pays = equation.effective_correlation(factor) != 0.0 && factor.beta() * expiry > -3.0;
        pays.then(|| Self {
            factor: *factor,
            other_variance_rate: (total - factor.mean_integral(expiry)).max(0.0) / expiry,
        })
    }

    /// exp(s) as a function of the variance, with `time` left to expiry.
    #[inline(always)]
    pub(crate) fn at(&self, time: f64) -> impl Fn(f64) -> f64 + use<> {
        let (memory, from_zero) = (self.factor.memory(time), self.factor.starting_at(0.0).mean_integral(time));
        let r = self.factor.xi() * memory;
        let numerator_scale = 0.8 * self.factor.rho() * r;
        let denominator_base = r * r + 0.25 * self.other_variance_rate * time + f64::MIN_POSITIVE;
        move |variance| {
            let integral = from_zero + memory * variance;
            let sinh = numerator_scale * integral / (denominator_base + 0.25 * integral);
            sinh + (1.0 + sinh * sinh).sqrt()
        }
    }
}
