//! Componentwise splitting.

mod diagonal;
mod flat;
mod parts;
mod steep;
mod variance;

use stopline_core::MethodName;

use self::parts::Parts;
use super::{scheme::Scheme, settings::Settings, solved::Solved, stepping::march};
use crate::{
    equation::Equation,
    grid::{Grid, surface::Recorder},
};

/// The `splitting` method of Ikonen & Toivanen (2007), as in Chiarella, Kang & Meyer (2015), section 7.3.
///
/// The mixed term is written as a second derivative along a diagonal, which leaves three one-dimensional operators.
/// With S, V and D the steps along the spot, the variance and the diagonal, a step of length Δ takes them in Strang's
/// order:
///
/// ```text
/// u' = S(Δ/2) V(Δ/2) D(Δ) V(Δ/2) S(Δ/2) u.
/// ```
///
/// Each part is a Crank-Nicolson step with early exercise by the method of Brennan & Schwartz. The jump integral is a
/// source in the two parts along the spot, explicit in the first and implicit in the last.
/// [`Work::iterations`](stopline_core::Work::iterations) counts the iterations of that last part.
///
/// It is second order for a European. Exercise within each part makes an American first order in time, so to a
/// tolerance the steps grow as the square of the resolution. It takes at most one variance factor.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::{Heston, VarianceParams};
/// use stopline_pde::Splitting;
///
/// let heston = Heston::new(VarianceParams { v0: 0.0625, kappa: 5.0, theta: 0.16, xi: 0.9, rho: 0.1 })?;
/// let put = Contract::american(Payoff::put(10.0)?, 0.25)?;
/// let problem = Problem::new(put, heston, Market::new(10.0)?.with_rate(0.1)?);
/// let solution = Splitting::default().solve(&problem, Tolerance::absolute(1e-3)?)?;
/// assert!((solution.price() - 0.520038).abs() < 1e-3); // Ikonen & Toivanen (2008)
/// # Ok::<(), stopline_core::Error>(())
/// ```
///
/// # Errors
///
/// - [`Unsupported`](stopline_core::Error::Unsupported) for more than one variance factor, jumps that arrive at an
///   infinite rate, a digital, curves or dated dividends.
/// - [`ToleranceNotMet`](stopline_core::Error::ToleranceNotMet), with the best price found, if the
///   [work budget](Self::with_work_budget) runs out first.
/// - [`InvalidInput`](stopline_core::Error::InvalidInput) if a [fixed grid](Self::with_grid) is too large, or has too
///   few steps to be stable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Splitting {
    pub(crate) settings: Settings,
}

impl Scheme for Splitting {
    const NAME: MethodName = MethodName::Splitting;

    fn is_first_order_in_time(&self) -> bool {
        true
    }

    fn effort(&self, _resolution: f64, _lines: usize) -> f64 {
        2.0
    }

    fn solve(&self, equation: &Equation, grid: &Grid, recorder: Option<&mut Recorder>) -> Solved {
        march(&mut Parts::new(equation, grid), equation, grid, recorder)
    }
}
