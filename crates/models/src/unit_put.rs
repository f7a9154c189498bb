//! Any call or put as a put struck at 1.

use num_complex::Complex64;
use stopline_core::{Problem, Side};
use stopline_math::roots;

use crate::{
    Characteristic, JumpDiffusion, JumpMeasure, Strip, Variance, characteristic::diffusion_exponent,
    variance_transform::strip_before_explosion,
};

/// For authors of methods: the rates and dynamics of the put struck at 1 that an option
/// [reduces to](stopline_core::Request::as_unit_put).
///
/// Prices are homogeneous in spot and strike, so one such put serves them all. A call is a put on the strike with the
/// asset as numéraire (McDonald & Schroder 1998; Fajardo & Mordecki 2006 for jumps).
#[derive(Clone)]
#[non_exhaustive]
pub struct UnitPut<'a> {
    /// The interest rate, as its mean until expiry.
    pub rate: f64,
    /// The dividend yield, likewise, with no dated dividends.
    pub dividend_yield: f64,
    /// The years to expiry.
    pub expiry: f64,
    /// The part of the variance that does not change.
    pub constant_variance: f64,
    /// The factors, less any that are always zero.
    pub factors: Vec<Variance>,
    jumps: Option<PutJumps<'a>>,
}

impl<'a> UnitPut<'a> {
    /// The put for the options on one `side` of `problem`.
    pub fn new(problem: &Problem<&'a (impl JumpDiffusion + ?Sized)>, side: Side) -> Self {
        let (market, model, dual) = (problem.market(), *problem.model(), side == Side::Call);
        let [rate, dividend_yield] =
            [market.rate(), market.dividend_yield()].map(|curve| curve.mean(0.0, problem.contract().expiry()));
        let factors = model.factors().iter().filter(|factor| !factor.is_zero());
        Self {
            rate: if dual { dividend_yield } else { rate },
            dividend_yield: if dual { rate } else { dividend_yield },
            expiry: problem.contract().expiry(),
            constant_variance: model.constant_variance(),
            factors: factors.map(|&factor| if dual { factor.dual() } else { factor }).collect(),
            jumps: model.jump_measure().map(|measure| PutJumps { measure, dual }),
        }
    }

    /// The jumps, if there are any.
    pub fn jumps(&self) -> Option<&dyn JumpMeasure> {
        self.jumps.as_ref().map(|jumps| jumps as _)
    }

    /// The rate less the yield.
    pub fn carry(&self) -> f64 {
        self.rate - self.dividend_yield
    }

    /// The expected number of jumps a year.
    pub fn intensity(&self) -> f64 {
        self.jump_moment(0.0)
    }

    /// The growth rate of the asset between jumps.
    pub fn drift(&self) -> f64 {
        self.carry() - (self.jump_moment(1.0) - self.intensity())
    }

    /// The expected variance that the diffusion builds up by expiry.
    pub fn diffusion_variance(&self) -> f64 {
        self.constant_variance * self.expiry
            + self.factors.iter().map(|factor| factor.mean_integral(self.expiry)).sum::<f64>()
    }

    /// The integral of exp(`power` y) over the jump measure.
    pub fn jump_moment(&self, power: f64) -> f64 {
        self.jumps().map_or(0.0, |jumps| jumps.moment(power))
    }

    /// ∫ (S exp(y) - 1)⁺ ν(dy) at a log spot, and its derivative there: what jumps out of the money cost a year.
    pub fn jump_loss(&self, log_spot: f64) -> [f64; 2] {
        let [count, growth] = [0.0, 1.0].map(|power| {
            let mut moment = [0.0];
            self.jumps().iter().for_each(|jumps| jumps.add_moments(power, &[-log_spot, f64::INFINITY], &mut moment));
            moment[0]
        });
        [growth * log_spot.exp() - count, growth * log_spot.exp()]
    }

    /// The logs of the near and far edges of an American's exercise region as expiry nears. They are NaN if there is
    /// none, and the far one is minus infinity unless the rate is negative.
    ///
    /// Exercise earns r - qS a year and gives up the [`jump_loss`](Self::jump_loss). The difference is concave in S, so
    /// it is positive on one interval.
    pub fn region_at_expiry(&self) -> [f64; 2] {
        const LOWEST: f64 = -700.0;
        let flow = |x: f64| self.rate - self.dividend_yield * x.exp() - self.jump_loss(x)[0];
        let slope = |x: f64| -self.dividend_yield - self.jump_loss(x)[1] * (-x).exp();
        let peak = if slope(0.0) >= 0.0 { 0.0 } else { roots::bracketed(slope, LOWEST, 0.0, 1e-9).unwrap_or(LOWEST) };
        if flow(peak) <= 0.0 {
            return [f64::NAN; 2];
        }
        let edge = |end: f64| roots::bracketed(flow, peak, end, 1e-14).filter(|_| flow(end) < 0.0);
        [edge(0.0).unwrap_or(0.0), edge(LOWEST).unwrap_or(f64::NEG_INFINITY)]
    }
}

/// It is NaN if the jump measure gives no [`complex_moment`](JumpMeasure::complex_moment).
impl Characteristic for UnitPut<'_> {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        let of_jumps = |jumps: &dyn JumpMeasure| {
            jumps.complex_moment(z).unwrap_or(f64::NAN.into()) - (1.0 - z) * jumps.moment(0.0) - z * jumps.moment(1.0)
        };
        let yearly = diffusion_exponent(z) * self.constant_variance + self.jumps().map_or(Complex64::ZERO, of_jumps);
        self.factors.iter().fold(yearly * time, |sum, factor| sum + factor.cumulant(z, time))
    }

    /// The jumps count by the modulus of their transform, whatever its phase.
    fn envelope(&self, z: Complex64, time: f64) -> f64 {
        let room = |jumps: &dyn JumpMeasure| jumps.moment_envelope(z) - jumps.complex_moment(z).unwrap_or_default().re;
        self.cumulant(z, time).re + time * self.jumps().map_or(0.0, room)
    }

    fn strip(&self, time: f64) -> Strip {
        let of_jumps = self.jumps().map_or(Strip::ALL, |jumps| {
            strip_before_explosion(|power| f64::from(!jumps.moment(power).is_finite()) + 0.5)
        });
        self.factors.iter().fold(of_jumps, |strip, factor| strip.intersect(factor.strip(time)))
    }
}

/// The jumps as the put sees them. For a call, the change of numéraire turns ν(dy) into exp(-y) ν(-dy).
#[derive(Clone)]
struct PutJumps<'a> {
    measure: &'a dyn JumpMeasure,
    dual: bool,
}

impl JumpMeasure for PutJumps<'_> {
    fn add_moments(&self, power: f64, edges: &[f64], cells: &mut [f64]) {
        if self.dual {
            let mirrored: Vec<f64> = edges.iter().rev().map(|edge| -edge).collect();
            cells.reverse();
            self.measure.add_moments(1.0 - power, &mirrored, cells);
            cells.reverse();
        } else {
            self.measure.add_moments(power, edges, cells);
        }
    }

    fn complex_moment(&self, z: Complex64) -> Option<Complex64> {
        self.measure.complex_moment(if self.dual { 1.0 - z } else { z })
    }

    fn moment_envelope(&self, z: Complex64) -> f64 {
        self.measure.moment_envelope(if self.dual { 1.0 - z } else { z })
    }

    fn lognormal_sources(&self) -> Option<Vec<crate::LognormalJumpParams>> {
        let mut sources = self.measure.lognormal_sources()?;
        for source in sources.iter_mut().filter(|_| self.dual) {
            let variance = source.std_dev * source.std_dev;
            (source.intensity, source.mean) =
                (source.intensity * (source.mean + 0.5 * variance).exp(), -source.mean - variance);
        }
        Some(sources)
    }

    fn smooth_scale(&self) -> f64 {
        self.measure.smooth_scale()
    }

    fn moment(&self, power: f64) -> f64 {
        self.measure.moment(if self.dual { 1.0 - power } else { power })
    }
}
