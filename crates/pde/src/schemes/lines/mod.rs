//! The method of lines.

mod iteration;
mod riccati;

use stopline_core::MethodName;

use self::iteration::Iteration;
use super::{scheme::Scheme, settings::Settings, solved::Solved, stepping::march};
use crate::{
    equation::Equation,
    grid::{Grid, surface::Recorder},
};

/// The `lines` method of Chiarella, Kang & Meyer (2015), section 7.4, and of Chiarella & Ziveyi (2011).
///
/// Time and the variances are differenced, by three backward Euler steps and then BDF2, and the spot is left
/// continuous. That leaves one second-order equation on each variance line, with a free boundary. The Riccati
/// transformation u = R u' + W turns it into first-order sweeps, and the boundary is where value matching and smooth
/// pasting both hold. So the price, delta, gamma and a boundary that lies between the nodes all come from one solve.
///
/// The lines are coupled by over-relaxed Gauss-Seidel iteration, within which the jump integral is updated.
/// [`Work::iterations`](stopline_core::Work::iterations) counts the sweeps over all lines. With two factors, every
/// second plane of lines is swept in parallel.
///
/// It is second order, on the grids of [`Adi`](crate::Adi), and takes up to two variance factors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lines {
    pub(crate) settings: Settings,
}

impl Scheme for Lines {
    const NAME: MethodName = MethodName::Lines;

    fn most_factors(&self) -> usize {
        2
    }

    fn effort(&self, resolution: f64, lines: usize) -> f64 {
        // A single line iterates only on the jumps.
        if lines == 1 { 4.0 } else { resolution }
    }

    fn solve(&self, equation: &Equation, grid: &Grid, recorder: Option<&mut Recorder>) -> Solved {
        let mut iteration = Iteration::new(equation, grid);
        let solved = march(&mut iteration, equation, grid, recorder);
        Solved { derivatives: Some(iteration.derivatives(grid)), ..solved }
    }
}
