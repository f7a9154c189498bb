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
/// continuous. That leaves one equation in the log spot for each line of constant variance, with a free boundary:
///
/// ```text
/// a (u'' - u') + μ u' - c u = -f.
/// ```
///
/// Here a is half the variance and μ the drift. c holds the line's own share of the discounting and of the differences,
/// and f the rest: earlier times, neighbouring lines and jumps. The Riccati transformation u = R u' + W turns it into
/// first-order sweeps, and the boundary is where value matching and smooth pasting both hold. So the price, delta,
/// gamma and a boundary that lies between the nodes all come from one solve.
///
/// The lines are coupled by over-relaxed Gauss-Seidel iteration, within which the jump integral is updated.
/// [`Work::iterations`](stopline_core::Work::iterations) counts the sweeps over all lines. With two factors, every
/// second plane of lines is swept in parallel.
///
/// It is second order, on stretched grids like those of [`Adi`](crate::Adi) but with no lean, and takes up to two
/// variance factors.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::{Heston, VarianceParams};
/// use stopline_pde::Lines;
///
/// let heston = Heston::new(VarianceParams { v0: 0.0625, kappa: 5.0, theta: 0.16, xi: 0.9, rho: 0.1 })?;
/// let put = Contract::american(Payoff::put(10.0)?, 0.25)?;
/// let problem = Problem::new(put, heston, Market::new(10.0)?.with_rate(0.1)?);
/// let solution = Lines::default().solve(&problem, Tolerance::absolute(1e-3)?)?;
/// assert!((solution.price() - 0.520038).abs() < 1e-3); // Ikonen & Toivanen (2008)
/// # Ok::<(), stopline_core::Error>(())
/// ```
///
/// # Errors
///
/// - [`Unsupported`](stopline_core::Error::Unsupported) for more than two variance factors, jumps that arrive at an
///   infinite rate, a digital, curves or dated dividends.
/// - [`ToleranceNotMet`](stopline_core::Error::ToleranceNotMet), with the best price found, if the
///   [work budget](Self::with_work_budget) runs out first.
/// - [`InvalidInput`](stopline_core::Error::InvalidInput) if a [fixed grid](Self::with_grid) is too large, or has too
///   few steps to be stable.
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
