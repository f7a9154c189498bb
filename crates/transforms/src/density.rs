//! The law of the log price, alone or with the variance.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_core::{Error, Market, Range, Result};
use stopline_models::{Characteristic, Variance};
use stopline_quadrature::{Accuracy, Estimate, adaptive};

use crate::{
    contour::Contours,
    european::{Claim, Inversion, Kind},
    law::Law,
};

/// The risk-neutral density of ln S at one date. With random interest rates it is under the forward measure.
///
/// Each value comes with an error estimate, which is about 1e-11 of the density's peak where all goes well. A law with
/// an atom has no density, and the estimate is then large. For the density of S itself, divide by S.
///
/// With C the cumulant function of ln(S / F), the density at x = ln(S / F) is
///
/// ```text
/// (1 / π) ∫ Re exp(C(z) - z x) du,    z = a + iu,    u from 0 to ∞.
/// ```
///
/// It is integrated as [`Contour`](crate::Contour) integrates a price, along a line near the saddle point (Lord & Kahl
/// 2007), and converges geometrically.
///
/// # Errors
///
/// [`Error::InvalidInput`] for a time, log price or variance out of range, for a model with nothing random, and for a
/// joint density whose variances do not match the model's factors. Poor accuracy is no error: it shows in the estimate.
///
/// # Examples
///
/// Under Black-Scholes ln S is normal, with a mean of ln F - σ²T / 2:
///
/// ```
/// use stopline_core::Market;
/// use stopline_models::BlackScholes;
/// use stopline_transforms::Density;
///
/// let model = BlackScholes::new(0.2)?;
/// let peak = Density::new(&model, &Market::new(100.0)?, 1.0)?.at(100f64.ln() - 0.02)?;
/// assert!((peak.value - 1.0 / (0.2 * std::f64::consts::TAU.sqrt())).abs() < 1e-9);
/// # Ok::<(), stopline_core::Error>(())
/// ```
///
/// Under Heston with a negative correlation, a crash comes with a high variance:
///
/// ```
/// use stopline_core::Market;
/// use stopline_models::{Heston, VarianceParams};
/// use stopline_transforms::Density;
///
/// let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho: -0.7 })?;
/// let mut density = Density::new(&heston, &Market::new(100.0)?, 0.5)?;
/// let (crash, calm, wild) = (70f64.ln(), [0.01], [0.15]);
/// assert!(density.at(crash)?.value > 0.1);
/// assert!(density.joint(crash, &wild)?.value > density.joint(crash, &calm)?.value);
/// # Ok::<(), stopline_core::Error>(())
/// ```
pub struct Density<'a, M: ?Sized> {
    model: &'a M,
    time: f64,
    log_forward: f64,
    law: Law<'a, M>,
    contours: Contours<'a, M>,
}

/// The error aimed at, as a share of the density's peak.
const PRECISION: f64 = 1e-11;
const LOG_PRICE: Range = Range::closed(-1e3, 1e3);

impl<'a, M: Characteristic + ?Sized> Density<'a, M> {
    /// The density `time` years from today, in (0, 100].
    pub fn new(model: &'a M, market: &Market, time: f64) -> Result<Self> {
        let law = Law::new(model, Range::above(0.0, 100.0).check("time", time)?);
        Range::open(0.0, f64::INFINITY).check("the deviation of the log return", law.deviation)?;
        let log_forward =
            (market.spot() * market.dividend_discount(time) / market.discount_under(model.discount(time), time)?).ln();
        Ok(Self { model, time, log_forward, law, contours: Contours::new(law) })
    }

    /// The density of ln S at `log_price`. It keeps its relative accuracy in the tails.
    pub fn at(&mut self, log_price: f64) -> Result<Estimate<f64>> {
        let log_strike = LOG_PRICE.check("log_price", log_price)? - self.log_forward;
        let reduced =
            self.contours.invert(Claim { kind: Kind::Density, log_strike, tolerance: PRECISION / self.law.deviation });
        Ok(Estimate::new(reduced.value.max(0.0), reduced.error, reduced.evaluations))
    }

    /// The joint density of ln S and the model's variance factors: one for Heston and Bates, two for double Heston.
    ///
    /// It inverts the product of the factors' [`Transition`](stopline_models::Transition)s and the transform of the
    /// jumps. Each variance is positive, and each factor needs xi, kappa and theta above 0.
    pub fn joint(&self, log_price: f64, variances: &[f64]) -> Result<Estimate<f64>> {
        let log_return = LOG_PRICE.check("log_price", log_price)? - self.log_forward;
        let factors = self.checked_factors(variances)?;
        let transform = |frequency: f64| {
            let z = Complex64::new(0.0, frequency);
            let of_factors: Complex64 = factors.iter().map(|factor| factor.cumulant(z, self.time)).sum();
            let densities = factors.iter().zip(variances).filter_map(|(factor, &end)| {
                Some(factor.transition(z, self.time)?.in_log_variance(factor.v0(), end.ln()) / end)
            });
            densities.product::<Complex64>() * (self.law.cumulant(z) - of_factors - z * log_return).exp() / PI
        };
        // The modulus is largest at frequency zero, and sets the scale of the rounding too.
        let allowed = PRECISION * transform(0.0).re / self.law.deviation;
        // The integral ends at the first doubling of the frequency past which the rest is negligible.
        let doublings = (0..40).map(|doubling| f64::from(doubling).exp2() / self.law.deviation);
        let reach = doublings.map(|end| (end, end * transform(end).norm())).find(|(_, rest)| *rest <= allowed);
        let (end, rest) = reach.unwrap_or((1e3 / self.law.deviation, f64::INFINITY));
        let integral =
            Accuracy::absolute(allowed).and_then(|accuracy| adaptive(|u| transform(u).re, 0.0, end, accuracy));
        Ok(integral.map_or(Estimate::new(0.0, f64::INFINITY, 0), |integral| {
            Estimate::new(integral.value.max(0.0), integral.error + rest + allowed, integral.evaluations)
        }))
    }

    fn checked_factors(&self, variances: &[f64]) -> Result<&'a [Variance]> {
        let factors = self.model.state().unwrap_or_default();
        if variances.len() != factors.len() {
            let requirement = format!("have one for each of the model's {} factors", factors.len());
            return Err(Error::invalid("variances", format!("a list of {}", variances.len()), requirement));
        }
        for (factor, &variance) in factors.iter().zip(variances) {
            Range::above(0.0, 1e6).check("variance", variance)?;
            if factor.transition(Complex64::ZERO, self.time).is_none() {
                return Err(Error::invalid(
                    "xi or kappa times theta",
                    0,
                    "be positive for the variance to have a density",
                ));
            }
        }
        Ok(factors)
    }
}
