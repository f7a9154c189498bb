//! What the user of a grid method may set.

use stopline_core::Result;
use stopline_models::Variance;

use crate::grid::size::GridSize;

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
    pub(crate) fn cut_for_extreme_correlation(self, factors: &[Variance]) -> Self {
        if factors.iter().any(Variance::is_locked_to_spot) { Self { budget: self.budget / 5, ..self } } else { self }
    }
}
