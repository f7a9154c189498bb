//! What a grid method supplies, and what its user may set.

use stopline_core::{Feature, MethodName, Offer, Output};
use stopline_models::Variance;

use super::solved::Solved;
use crate::{
    equation::{Equation, direction::Source},
    grid::{Grid, axes::Layout, surface::Recorder},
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
    /// Whether it heeds [`Grid::is_single_precision`].
    const HAS_SINGLE_PRECISION: bool = false;
    /// Whether it has its own [`Self::solve_with_tangents`].
    const HAS_TANGENTS: bool = false;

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
    fn solve_with_tangents(&self, equation: &Equation, grid: &Grid, _sources: &[&Source]) -> Solved {
        self.solve(equation, grid, None)
    }
}
