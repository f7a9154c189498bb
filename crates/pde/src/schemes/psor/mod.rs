//! Crank-Nicolson with projected successive over-relaxation.

mod sweeps;
mod two_pass;

use stopline_core::{MethodName, Range, Result};

use self::{sweeps::Sweeps, two_pass::TwoPass};
use super::{scheme::Scheme, settings::Settings, solved::Solved, stepping::march};
use crate::{
    equation::Equation,
    grid::{Grid, surface::Recorder},
};

/// The `psor` method of Chiarella, Kang & Meyer (2015), section 7.2: projected successive over-relaxation.
///
/// With A the pricing operator and g the payoff, a step of length Δ from the values u to u' solves
///
/// ```text
/// min((1 - θΔA) u' - (1 + (1 - θ)ΔA) u,  u' - g) = 0
/// ```
///
/// at every node. Three fully implicit steps (θ = 1) are followed by Crank-Nicolson (θ = 1/2). The mixed term uses the
/// seven-point stencil that follows the sign of the correlation. The system is solved node by node with over-relaxation
/// and a projection on the payoff, while the jump integral is updated from the iterates.
/// [`Work::iterations`](stopline_core::Work::iterations) counts the sweeps.
///
/// It is second order, on stretched grids like those of [`Adi`](crate::Adi) but with no lean, and takes at most one
/// variance factor. The sweeps of a step grow with the resolution.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::{Heston, VarianceParams};
/// use stopline_pde::Psor;
///
/// let heston = Heston::new(VarianceParams { v0: 0.0625, kappa: 5.0, theta: 0.16, xi: 0.9, rho: 0.1 })?;
/// let put = Contract::american(Payoff::put(10.0)?, 0.25)?;
/// let problem = Problem::new(put, heston, Market::new(10.0)?.with_rate(0.1)?);
/// let solution = Psor::default().solve(&problem, Tolerance::absolute(1e-3)?)?;
/// assert!((solution.price() - 0.520038).abs() < 1e-3); // Ikonen & Toivanen (2008)
/// # Ok::<(), stopline_core::Error>(())
/// ```
///
/// # Errors
///
/// - [`Unsupported`](stopline_core::Error::Unsupported) for more than one variance factor (or any, [with two
///   passes](Self::with_two_pass)), jumps that arrive at an infinite rate, a digital, curves or dated dividends.
/// - [`ToleranceNotMet`](stopline_core::Error::ToleranceNotMet), with the best price found, if the
///   [work budget](Self::with_work_budget) runs out first.
/// - [`InvalidInput`](stopline_core::Error::InvalidInput) if a [fixed grid](Self::with_grid) is too large, or has too
///   few steps to be stable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Psor {
    pub(crate) settings: Settings,
    relaxation: Option<f64>,
    two_pass: bool,
}

impl Psor {
    /// Uses one relaxation factor, in (0, 2), at every node. The source has 1.25. By default each node gets its own,
    /// which on a stretched grid takes several times fewer sweeps.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](stopline_core::Error::InvalidInput) if `relaxation` is outside that range.
    pub fn with_relaxation(self, relaxation: f64) -> Result<Self> {
        Ok(Self { relaxation: Some(Range::open(0.0, 2.0).check("relaxation", relaxation)?), ..self })
    }

    /// Switches to the source's comparator of section 3.7, for a constant variance: each Crank-Nicolson step is solved
    /// directly and then floored at the payoff, twice, with the jump integral of the old values and then of the first
    /// pass, and the two are averaged. It is first order in time with early exercise.
    #[must_use]
    pub fn with_two_pass(self) -> Self {
        Self { two_pass: true, ..self }
    }
}

impl Scheme for Psor {
    const NAME: MethodName = MethodName::Psor;

    fn most_factors(&self) -> usize {
        usize::from(!self.two_pass)
    }

    fn is_first_order_in_time(&self) -> bool {
        self.two_pass
    }

    fn effort(&self, resolution: f64, _lines: usize) -> f64 {
        if self.two_pass { 1.0 } else { resolution * if self.relaxation.is_some() { resolution / 2.0 } else { 1.0 } }
    }

    fn solve(&self, equation: &Equation, grid: &Grid, recorder: Option<&mut Recorder>) -> Solved {
        if self.two_pass {
            march(&mut TwoPass::new(equation, grid), equation, grid, recorder)
        } else {
            march(&mut Sweeps::new(equation, grid, self.relaxation), equation, grid, recorder)
        }
    }
}
