//! The one equation that every grid method solves: a put struck at 1.
//!
//! With x the log of spot over strike, τ the time to expiry and V the whole variance, the put's value u solves
//!
//! ```text
//! u_τ = V (u_xx - u_x) / 2 + μ u_x - r u + ∫ (u(x + y) - u) ν(dy)
//!       + Σ over factors of [ρ ξ v u_xv + ξ² v u_vv / 2 + (α - β v) u_v]
//! ```
//!
//! wherever it is held, with μ = r - q - ∫ (exp(y) - 1) ν(dy). Prices are homogeneous in spot and strike, so one solve
//! serves them all. A call is a put on the strike with the asset as numéraire (McDonald & Schroder 1998; Fajardo &
//! Mordecki 2006 for jumps).

use std::sync::Arc;

use stopline_core::{Exercise, Payoff, Problem, Side};
use stopline_math::roots;
use stopline_models::{Characteristic, JumpDiffusion, JumpMeasure, Variance};

/// When exercise can pay.
#[derive(PartialEq)]
pub(crate) enum Style {
    European,
    American,
    /// At these times from today, the last being the expiry.
    Bermudan(Arc<[f64]>),
}

/// The coefficients of the equation.
pub(crate) struct Equation<'a> {
    pub(crate) rate: f64,
    pub(crate) dividend_yield: f64,
    pub(crate) expiry: f64,
    pub(crate) style: Style,
    pub(crate) constant_variance: f64,
    pub(crate) factors: Vec<Variance>,
    pub(crate) jumps: Option<PutJumps<'a>>,
}

impl<'a> Equation<'a> {
    pub(crate) fn new(problem: &Problem<&'a (impl JumpDiffusion + ?Sized)>, payoff: Payoff) -> Self {
        let (market, model, dual) = (problem.market(), *problem.model(), payoff.side() == Side::Call);
        let (rate, dividend_yield) = (market.rate(), market.dividend_yield());
        Self {
            rate: if dual { dividend_yield } else { rate },
            dividend_yield: if dual { rate } else { dividend_yield },
            expiry: problem.contract().expiry(),
            style: match problem.contract().exercise() {
                _ if !problem.early_exercise_pays(payoff) => Style::European,
                Exercise::Bermudan(dates) => Style::Bermudan(dates.clone()),
                _ => Style::American,
            },
            constant_variance: model.constant_variance(),
            factors: model
                .factors()
                .iter()
                .filter(|factor| !factor.is_zero())
                .map(|&factor| if dual { factor.dual() } else { factor })
                .collect(),
            jumps: model.jump_measure().map(|measure| PutJumps { measure, dual }),
        }
    }

    pub(crate) fn carry(&self) -> f64 {
        self.rate - self.dividend_yield
    }

    /// The expected number of jumps a year.
    pub(crate) fn intensity(&self) -> f64 {
        self.jump_moment(0.0)
    }

    /// μ, the growth rate of the asset between jumps.
    pub(crate) fn drift(&self) -> f64 {
        self.carry() - (self.jump_moment(1.0) - self.intensity())
    }

    /// With q < r < 0, exercise stops paying again at low spots.
    pub(crate) fn has_two_boundaries(&self) -> bool {
        self.is_american() && self.rate < 0.0
    }

    pub(crate) fn is_american(&self) -> bool {
        self.style == Style::American
    }

    pub(crate) fn exercises_today(&self) -> bool {
        self.is_american() || matches!(&self.style, Style::Bermudan(dates) if dates[0] == 0.0)
    }

    /// The logs of the near and far edges of an American's exercise region as expiry nears.
    ///
    /// Exercise earns r - qS a year, and gives up ∫ (S exp(y) - 1)⁺ ν(dy) to jumps out of the money. The difference is
    /// concave in S, so it is positive on one interval.
    pub(crate) fn region_at_expiry(&self) -> [f64; 2] {
        const LOWEST: f64 = -700.0;
        let beyond = |power: f64, x: f64| {
            let mut moment = [0.0];
            self.jumps.iter().for_each(|jumps| jumps.add_moments(power, &[-x, f64::INFINITY], &mut moment));
            moment[0]
        };
        let flow = |x: f64| self.rate + beyond(0.0, x) - x.exp() * (self.dividend_yield + beyond(1.0, x));
        let slope = |x: f64| -self.dividend_yield - beyond(1.0, x);
        let peak = if slope(0.0) >= 0.0 { 0.0 } else { roots::bracketed(slope, LOWEST, 0.0, 1e-9).unwrap_or(LOWEST) };
        if flow(peak) <= 0.0 {
            return [f64::NAN; 2];
        }
        let edge = |end: f64| roots::bracketed(flow, peak, end, 1e-14).filter(|_| flow(end) < 0.0);
        [edge(0.0).unwrap_or(0.0), edge(LOWEST).unwrap_or(f64::NEG_INFINITY)]
    }

    /// The expected variance that the diffusion builds up by expiry.
    pub(crate) fn diffusion_variance(&self) -> f64 {
        let random: f64 = self.factors.iter().map(|factor| factor.mean_integral(self.expiry)).sum();
        self.constant_variance * self.expiry + random
    }

    /// About the variance that the jumps build up by expiry, from moments that are always finite.
    pub(crate) fn jump_variance(&self) -> f64 {
        (4.0 * self.expiry * (self.jump_moment(1.0) - 2.0 * self.jump_moment(0.5) + self.intensity())).max(0.0)
    }

    /// ln E[(S/F)^power] at expiry if the factors are `factors`. It may be infinite.
    pub(crate) fn cumulant(&self, factors: &[Variance], power: f64) -> f64 {
        let time = self.expiry;
        let of_factor = |factor: &Variance| {
            if factor.has_moment(power, time) { factor.cumulant(power.into(), time).re } else { f64::INFINITY }
        };
        let jumps = self.jump_moment(power) - (1.0 - power) * self.intensity() - power * self.jump_moment(1.0);
        time * (0.5 * power * (power - 1.0) * self.constant_variance + jumps)
            + factors.iter().map(of_factor).sum::<f64>()
    }

    fn jump_moment(&self, power: f64) -> f64 {
        self.jumps.as_ref().map_or(0.0, |jumps| jumps.moment(power))
    }
}

/// The jumps as the put sees them. For a call, the change of numéraire turns ν(dy) into exp(-y) ν(-dy).
pub(crate) struct PutJumps<'a> {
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

    fn smooth_scale(&self) -> f64 {
        self.measure.smooth_scale()
    }

    fn moment(&self, power: f64) -> f64 {
        self.measure.moment(if self.dual { 1.0 - power } else { power })
    }
}
