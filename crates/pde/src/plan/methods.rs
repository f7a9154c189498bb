//! The public face of the four schemes: their settings, and their implementations of [`Method`].

use stopline_core::{Method, Offer, Plan, Problem, Result};
use stopline_models::JumpDiffusion;

use super::{grid_plan::prepare, router::Router};
use crate::{
    grid::size::GridSize,
    schemes::{Adi, Lines, Psor, Scheme, Splitting},
};

/// Makes a [`Scheme`] with a `settings` field into a method, whose plans come from `$plan`.
macro_rules! grid_method {
    ($name:ident, $plan:expr) => {
        impl $name {
            /// Solves on one grid, and enforces no tolerance. The error estimate is the distance to a grid half as
            /// fine.
            ///
            /// # Errors
            ///
            /// [`InvalidInput`](stopline_core::Error::InvalidInput) if a count in `size` is outside its range.
            pub fn with_grid(mut self, size: GridSize) -> Result<Self> {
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

            /// Gives each strike its own solves under cash dividends, which is quicker for a few that are far apart.
            #[doc(hidden)]
            #[must_use]
            pub fn strike_by_strike(mut self) -> Self {
                self.settings.uses_panels = false;
                self
            }
        }

        impl<M: JumpDiffusion + ?Sized> Method<M> for $name {
            fn offer(&self) -> Offer {
                <Self as Scheme>::OFFER
            }

            fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
                $plan(*self, problem, None)
            }

            fn prepare_near<'a>(&self, problem: Problem<&'a M>, base: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
                $plan(*self, problem, Some(base))
            }
        }
    };
}

grid_method!(Adi, Router::plan);
grid_method!(Lines, |own: Lines, problem, base| prepare(own, own.settings, problem, base, &[]));
grid_method!(Psor, |own: Psor, problem, base| prepare(own, own.settings, problem, base, &[]));
grid_method!(Splitting, |own: Splitting, problem, base| prepare(own, own.settings, problem, base, &[]));

impl Adi {
    /// A plan whose solutions have a sensitivity for each of the `moved` models, which are given with their small
    /// steps. It serves the workspace only.
    #[doc(hidden)]
    pub fn prepare_for_sensitivities<'a, M: JumpDiffusion + ?Sized>(
        &self,
        problem: Problem<&'a M>,
        moved: &[(&'a M, f64)],
    ) -> Result<Box<dyn Plan + 'a>> {
        prepare(*self, self.settings, problem, None, moved)
    }
}
