//! What a grid method supplies, and what its user may set.

use stopline_core::{Feature, MethodName, Offer, Output, Result};
use stopline_models::Variance;

use crate::{
    GridSize, axes::Layout, boundary::Recorder, equation::Equation, grid::Grid, sheet::Solved, slopes::Source,
};

/// What a job may ask of any grid.
pub(crate) const OUTPUTS: &[Output] = &[Output::Greeks, Output::DeltaGamma, Output::Sensitivities, Output::Boundary];

/// A way to step from the payoff to today's values.
pub(crate) trait Scheme {
    const NAME: MethodName;
    const OFFER: Offer =
        Offer::new(Self::NAME, &[Feature::European, Feature::Bermudan, Feature::American]).with_outputs(OUTPUTS);
    /// Whether it heeds [`Grid::leans`].
    const LEANS: bool = false;
    /// Whether it heeds [`Grid::is_single`].
    const HAS_SINGLE_PRECISION: bool = false;
    /// Whether it has its own [`Self::solve_for_slopes`].
    const HAS_SLOPES: bool = false;

    fn most_factors(&self) -> usize {
        1
    }

    /// Why it cannot take `factor` over `expiry` years, if it cannot.
    fn refusal(&self, _factor: &Variance, _expiry: f64) -> Option<&'static str> {
        None
    }

    /// Whether early exercise makes it so. The steps then grow as the square of the resolution.
    fn is_first_order_in_time(&self) -> bool {
        false
    }

    fn layout(&self) -> Layout {
        Layout { leans: Self::LEANS, is_first_order_in_time: self.is_first_order_in_time(), for_surface: false }
    }

    /// How much of the work budget a node-step takes.
    fn effort(&self, resolution: f64, lines: usize) -> f64;

    fn solve(&self, equation: &Equation, grid: &Grid, recorder: Option<&mut Recorder>) -> Solved;

    /// Also keeps the last steps, and finds a tangent for each of the `sources`.
    fn solve_for_slopes(&self, equation: &Equation, grid: &Grid, _sources: &[&Source]) -> Solved {
        self.solve(equation, grid, None)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Settings {
    pub(crate) fixed: Option<GridSize>,
    pub(crate) budget: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { fixed: None, budget: 500_000_000 }
    }
}

impl Settings {
    pub(crate) fn with_grid(self, size: GridSize) -> Result<Self> {
        Ok(Self { fixed: Some(size.checked()?), ..self })
    }

    /// A fifth of the budget if a correlation is -1 or 1, or nearly. More work seldom meets the tolerance there, and
    /// would only delay the refusal.
    pub(crate) fn sparing(self, factors: &[Variance]) -> Self {
        if factors.iter().any(Variance::is_locked_to_spot) { Self { budget: self.budget / 5, ..self } } else { self }
    }
}

/// Makes a [`Scheme`] with a `settings` field into a method.
macro_rules! grid_method {
    ($name:ident) => {
        impl $name {
            /// Solves on one grid, and enforces no tolerance. The error estimate is the distance to a grid half as
            /// fine.
            pub fn with_grid(mut self, size: crate::GridSize) -> stopline_core::Result<Self> {
                self.settings = self.settings.with_grid(size)?;
                Ok(self)
            }

            /// Sets the work after which refinement gives up, in grid nodes times time steps. A node counts more where
            /// jumps or iterations make it dearer. The default of 5e8 is a few seconds for `adi`, and up to half a
            /// minute for the other methods. `adi` uses a fifth of it where a correlation is beyond ±0.999.
            #[must_use]
            pub fn with_work_budget(mut self, node_steps: u64) -> Self {
                self.settings.budget = node_steps;
                self
            }
        }

        impl<M: stopline_models::JumpDiffusion + ?Sized> stopline_core::Method<M> for $name {
            fn offer(&self) -> stopline_core::Offer {
                Self::OFFER
            }

            fn prepare<'a>(
                &self,
                problem: stopline_core::Problem<&'a M>,
            ) -> stopline_core::Result<Box<dyn stopline_core::Plan + 'a>> {
                crate::plan::prepare(*self, self.settings, problem, None, &[])
            }

            fn prepare_near<'a>(
                &self,
                problem: stopline_core::Problem<&'a M>,
                base: stopline_core::Problem<&'a M>,
            ) -> stopline_core::Result<Box<dyn stopline_core::Plan + 'a>> {
                crate::plan::prepare(*self, self.settings, problem, Some(base), &[])
            }
        }
    };
}

pub(crate) use grid_method;
