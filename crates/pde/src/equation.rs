//! The one equation that every grid method solves: a put struck at 1.
//!
//! With x the log of spot over strike, τ the time to expiry and V the whole variance, the put's value u solves
//!
//! ```text
//! u_τ = V (u_xx - u_x) / 2 + μ u_x - r u + ∫ (u(x + y) - u) ν(dy)
//!       + Σ over factors of [ρ ξ v u_xv + ξ² v u_vv / 2 + (α - β v) u_v]
//! ```
//!
//! wherever it is held, with μ = r - q - ∫ (exp(y) - 1) ν(dy).

use std::{ops::Deref, sync::Arc};

use stopline_core::{Exercise, Payoff, Problem};
use stopline_models::{Characteristic, JumpDiffusion, UnitPut, Variance};

/// When exercise can pay.
#[derive(PartialEq)]
pub(crate) enum Style {
    European,
    American,
    /// At these times from today, the last being the expiry.
    Bermudan(Arc<[f64]>),
}

/// The put, and when it may be exercised.
pub(crate) struct Equation<'a> {
    put: UnitPut<'a>,
    pub(crate) style: Style,
}

impl<'a> Deref for Equation<'a> {
    type Target = UnitPut<'a>;

    fn deref(&self) -> &UnitPut<'a> {
        &self.put
    }
}

impl<'a> Equation<'a> {
    pub(crate) fn new(problem: &Problem<&'a (impl JumpDiffusion + ?Sized)>, payoff: Payoff) -> Self {
        Self {
            put: UnitPut::new(problem, payoff.side()),
            style: match problem.contract().exercise() {
                _ if !problem.early_exercise_pays(payoff) => Style::European,
                Exercise::Bermudan(dates) => Style::Bermudan(dates.clone()),
                _ => Style::American,
            },
        }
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
}
