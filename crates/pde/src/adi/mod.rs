//! Alternating-direction implicit time stepping.

mod coefficients;
mod explicit;
mod march;
mod spot_sweep;
#[cfg(test)]
mod twin;
mod variance_sweep;

use fearless_simd::Level;
use stopline_core::{Method, MethodName, Plan, Problem, Result};
use stopline_models::JumpDiffusion;

use crate::{
    GridSize,
    equation::Equation,
    field::Field,
    grid::Grid,
    plan::{GridPlan, Scheme, Settings},
};

/// The `adi` method: the modified Craig-Sneyd scheme of in 't Hout & Welfert (2009), with early exercise.
///
/// With A₁ the terms in the spot, A₂ those in the variance, A₀ the mixed term and the jumps, A their sum and θ = 1/3,
/// a step of length Δ finds the change d in the values u twice:
///
/// ```text
/// (1 - θΔA₂)(1 - θΔA₁) d = b,    first with b = ΔA u,    then with b = ΔA u + θΔA₀ d + (1/2 - θ)ΔA d.
/// ```
///
/// Early exercise enters A₁ as a Lagrange multiplier, the rate at which it adds value. So each solve in the spot is a
/// complementarity problem, and the explicit terms carry the multiplier of the step before. That keeps the step second
/// order, where a maximum after each step would be first order.
///
/// The error is of second order in the spot, the variance and time, and two grids are extrapolated. What remains is
/// largest beside the exercise boundary, and where a strong correlation meets a badly violated Feller condition.
///
/// It takes any [`JumpDiffusion`] with at most one variance factor and finitely many jumps. The jumps are explicit, so
/// the steps grow with their number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Adi {
    settings: Settings,
}

impl Adi {
    /// Solves on one grid, and enforces no tolerance. The error estimate is the distance to a grid half as fine.
    pub fn with_grid(self, size: GridSize) -> Result<Self> {
        self.settings.with_grid(size).map(|settings| Self { settings })
    }

    /// Sets the work after which refinement gives up, in grid nodes times time steps. The default of 5e8 is a few
    /// seconds. A node counts more where jumps make it dearer.
    #[must_use]
    pub fn with_work_budget(self, node_steps: u64) -> Self {
        Self { settings: self.settings.with_budget(node_steps) }
    }
}

impl<M: JumpDiffusion + ?Sized> Method<M> for Adi {
    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        Ok(Box::new(GridPlan::new(*self, self.settings, problem)?))
    }
}

impl Scheme for Adi {
    const NAME: MethodName = MethodName::Adi;

    fn solve(&self, equation: &Equation, grid: &Grid) -> Field {
        march::solve(Level::new(), equation, grid)
    }
}
