//! What the user of a grid method may set.

use stopline_core::Result;
use stopline_models::Variance;

use crate::grid::size::GridSize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Settings {
    /// The one grid to solve on, in place of refining to a tolerance.
    pub(crate) fixed: Option<GridSize>,
    /// The work after which refinement gives up, in weighted node-steps.
    pub(crate) budget: u64,
    /// Whether strikes may share solves under cash dividends.
    pub(crate) uses_panels: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { fixed: None, budget: 500_000_000, uses_panels: true }
    }
}

impl Settings {
    pub(crate) fn with_grid(self, size: GridSize) -> Result<Self> {
        Ok(Self { fixed: Some(size.checked()?), ..self })
    }

    /// The same settings with a fifth of the budget, if a correlation is beyond ±0.999. More work seldom meets the
    /// tolerance there, and would only delay the error.
    pub(crate) fn cut_for_extreme_correlation(self, factors: &[Variance]) -> Self {
        if factors.iter().any(Variance::is_locked_to_spot) { Self { budget: self.budget / 5, ..self } } else { self }
    }
}
