//! What a finite-difference scheme supplies, so that the rest of the crate can refine it to a tolerance.

use stopline_core::{Feature, MethodName, Offer, Output};

use super::solved::Solved;
use crate::{
    equation::{Equation, direction::Source},
    grid::{Grid, axes::Layout, surface::Recorder},
};

/// What a job may ask of any grid.
pub(crate) const OUTPUTS: &[Output] = &[Output::Greeks, Output::Boundary];

/// A way to step from the payoff to today's values.
pub(crate) trait Scheme {
    const NAME: MethodName;
    /// The contracts, markets and outputs that it takes.
    const OFFER: Offer =
        Offer::new(Self::NAME, &[Feature::European, Feature::Bermudan, Feature::American]).with_outputs(OUTPUTS);
    /// Whether it can solve on a grid that [leans](Grid::leans). Such a scheme also gets a [pilot solve](super::pilot),
    /// and the [error estimate](crate::reading) that was fitted to those grids.
    const LEANS: bool = false;
    /// Whether it solves in `f32` when [`Grid::is_single_precision`] is set.
    const HAS_SINGLE_PRECISION: bool = false;
    /// Whether it has its own [`Self::solve_with_tangents`], and so gives theta and the derivatives in the parameters.
    const HAS_TANGENTS: bool = false;

    /// The most variance factors that it takes.
    fn most_factors(&self) -> usize {
        1
    }

    /// Whether early exercise makes it first order in time. Its steps then grow as the square of the resolution, so
    /// that the whole error stays of second order.
    fn is_first_order_in_time(&self) -> bool {
        false
    }

    fn layout(&self) -> Layout {
        Layout { leans: Self::LEANS, is_first_order_in_time: self.is_first_order_in_time(), for_surface: false }
    }

    /// What one node costs for one step, in units of the work budget, on a grid of this `resolution` with so many
    /// `lines`.
    fn effort(&self, resolution: f64, lines: usize) -> f64;

    /// Steps from the payoff to today, and shows each step to the `recorder` if there is one. A solve that breaks down
    /// gives NaN values.
    fn solve(&self, equation: &Equation, grid: &Grid, recorder: Option<&mut Recorder>) -> Solved;

    /// [`Self::solve`], which also keeps the last steps for theta, and finds a [tangent](crate::equation::direction)
    /// for each of the `sources`.
    fn solve_with_tangents(&self, equation: &Equation, grid: &Grid, _sources: &[&Source]) -> Solved {
        self.solve(equation, grid, None)
    }
}
