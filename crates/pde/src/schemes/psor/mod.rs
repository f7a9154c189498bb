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

/// The `psor` method of Chiarella, Kang & Meyer (2015), section 7.2.
///
/// Three fully implicit steps are followed by Crank-Nicolson. The mixed term uses the seven-point stencil that follows
/// the sign of the correlation. Each step is one complementarity problem over the whole grid, solved node by node with
/// over-relaxation and a projection on the payoff, while the jump integral is updated from the iterates.
/// [`Work::iterations`](stopline_core::Work::iterations) counts the sweeps.
///
/// It is second order, on the grids of [`Adi`](crate::Adi), and takes at most one variance factor. The sweeps of a
/// step grow with the resolution.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Psor {
    pub(crate) settings: Settings,
    relaxation: Option<f64>,
    two_pass: bool,
}

impl Psor {
    /// Uses one relaxation factor, in (0, 2), at every node. The book's is 1.25. By default each node gets its own,
    /// which on a stretched grid takes several times fewer sweeps.
    pub fn with_relaxation(self, relaxation: f64) -> Result<Self> {
        Ok(Self { relaxation: Some(Range::open(0.0, 2.0).check("relaxation", relaxation)?), ..self })
    }

    /// Switches to the book's comparator of section 3.7, for a constant variance: each Crank-Nicolson step is solved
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
