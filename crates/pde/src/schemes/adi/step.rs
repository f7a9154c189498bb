//! The coefficients and factored matrices of one time step.

use fearless_simd::{Level, dispatch};
use stopline_math::lanes::{Pack, Real};

use super::coefficients::Coefficients;
use crate::{equation::Equation, grid::Grid, schemes::factorization::Factorization};

/// The weight of the implicit terms: the least at which the scheme is stable at any correlation (in 't Hout & Mishra
/// 2013). A second factor needs no more, since the two are independent and share the variance of the spot. A larger
/// weight would hardly damp the payoff's kink.
pub(crate) const THETA: f64 = 1.0 / 3.0;

/// What each step adds to every value, to keep the far tail of the solution from decaying into subnormal numbers, which
/// are often slow.
pub(crate) fn floor<T: Real>() -> T {
    T::of(<T as Real>::EPSILON.powi(3))
}

/// A stage on a smaller grid takes less time than waking a thread.
const PARALLEL_NODES: usize = 30_000;

/// What every layer and plane reads during one step.
pub(super) struct Step<P: Pack> {
    /// The instruction set.
    pub(super) level: Level,
    pub(super) is_parallel: bool,
    pub(super) coefficients: Coefficients<P>,
    /// The matrix of the implicit solve along each variance factor.
    pub(super) factorizations: [Factorization<P::Real>; 2],
    pub(super) dt: f64,
    /// The share of the multiplier's change over this step that the guess for the next one repeats.
    pub(super) trend: f64,
}

impl<P: Pack> Step<P> {
    pub(super) fn new(level: Level, equation: &Equation, grid: &Grid) -> Self {
        let [lines, planes] = grid.lines_by_factor();
        Self {
            level,
            is_parallel: planes > 1 && grid.rows() * grid.lines() > PARALLEL_NODES,
            coefficients: Coefficients::new(equation, grid),
            factorizations: [lines.next_multiple_of(P::WIDTH), planes].map(Factorization::new),
            dt: 0.0,
            trend: 0.0,
        }
    }

    /// Moves on to the step between two `times` to expiry.
    pub(super) fn advance(&mut self, equation: &Equation, grid: &Grid, times: [f64; 2]) {
        self.dt = times[1] - times[0];
        let (weight, coefficients) = (THETA * self.dt, &mut self.coefficients);
        dispatch!(self.level, _simd => coefficients.advance(equation, grid, times, weight));
        for (index, factorization) in self.factorizations.iter_mut().enumerate() {
            factorization.set(coefficients.variance_rows(index).iter().map(|row| row.generator), weight);
        }
    }
}
