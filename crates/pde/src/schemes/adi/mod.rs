//! Alternating-direction implicit time stepping. [`Adi`] gives the equations.
//!
//! The values are laid out for vector lanes. A *column* is the neighbouring lines that fill one vector, a *plane* is
//! all the lines at one value of the second factor, and a *layer* is all the planes of one unknown: the price, or a
//! tangent. The *multiplier* is the rate at which early exercise adds value at a node.
//!
//! From the outside in: [`events`] walks from expiry to today, [`march`] takes one step of every layer, and [`layer`]
//! and [`plane`] run the stages of that step. The kernels are [`explicit`] and the four sweeps, which [`step`] and
//! [`coefficients`] feed.

pub(crate) mod around;
mod coefficients;
mod events;
mod explicit;
mod factor_terms;
pub(crate) mod field;
mod layer;
mod march;
mod plane;
pub(crate) mod plane_sweep;
mod spot_sweep;
pub(crate) mod step;
mod tangent;
mod tangent_sweep;
#[cfg(test)]
mod twin;
pub(crate) mod variance_sweep;

use stopline_core::{Feature, MethodName, Offer};
use stopline_math::lanes::{Lanes, WIDTH, WideLanes, has_wide_registers, level};

use super::{
    scheme::{OUTPUTS, Scheme},
    settings::Settings,
    solved::Solved,
};
use crate::{
    equation::{Equation, direction::Source},
    grid::{Grid, surface::Recorder},
};

/// The `adi` method: the modified Craig-Sneyd scheme of in 't Hout & Welfert (2009), with early exercise.
///
/// With A₁ the terms in the spot, A₂ those in the variance, A₀ the mixed term and the jumps, A their sum and θ = 1/3,
/// a step of length Δ finds the change d in the values u twice:
///
/// ```text
/// (1 - θΔA₂)(1 - θΔA₁) d = b,    first with b = ΔA u,    then with b = ΔA u + θΔA₀ d + (1/2 - θ)ΔA d.
/// ```
///
/// Early exercise enters A₁ as a Lagrange multiplier, the rate at which it adds value. So each solve in the spot is a
/// complementarity problem, and the other terms carry a guess at the multiplier, which follows its trend. That keeps
/// the step second order, where a maximum after each step would be first order.
///
/// The grid leans: each line of constant variance is shifted along the spot, to follow the ridge on which the
/// correlation carries the payoff's kink. That is what makes a violated Feller condition cheap. For an American, a
/// quick pilot solve then gathers the nodes at the exercise boundary.
///
/// The error is of second order in the spot, the variance and time, and two grids are extrapolated. What remains is
/// largest beside the exercise boundary. Where that moves fast across the grid, it falls at an order of 3/2.
///
/// It takes any [`JumpDiffusion`](stopline_models::JumpDiffusion) with up to two variance factors and finitely many
/// jumps. The jumps are explicit, so the steps grow with their number. A second factor adds a third sweep, and spreads
/// each step over the threads.
///
/// Where the tolerance is far above its rounding, the grids run in single precision, and the error estimate
/// includes that rounding.
///
/// Each step takes the mean rate and yield over its own interval. A dated dividend ends a run of steps, and shifts the
/// values along the spot. One in cash makes the solve depend on the strike, smoothly, so three solves serve a range of
/// strikes by interpolation.
///
/// Every Greek comes from the solve. Those in the rates take one more, linear, solve each on the same exercise region.
///
/// A **barrier, a touch or a window of exercise** takes a grid that does not lean, with a node on each level and on the
/// strike. It is built for one spot and payoff, and gives delta, gamma, theta and the vega of a random variance. Its θ
/// is as low as 1 - √½ where the correlation allows, which damps a step in the value. Early exercise is again a
/// complementarity problem in the spot, but with no multiplier. Where nothing is exercised, a second extrapolation
/// removes the error of fourth order too.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::{Levy, LognormalJumpParams, LognormalJumps};
/// use stopline_pde::Adi;
///
/// let crashes = LognormalJumps::new(LognormalJumpParams { intensity: 0.1, mean: -0.9, std_dev: 0.45 })?;
/// let merton = Levy::new(0.15, crashes)?;
/// let put = Contract::american(Payoff::put(100.0)?, 0.25)?;
/// let problem = Problem::new(put, merton, Market::new(100.0)?.with_rate(0.05)?);
/// let solution = Adi::default().solve(&problem, Tolerance::absolute(1e-4)?)?;
/// assert!((solution.price() - 3.241251).abs() < 1e-4); // d'Halluin, Forsyth & Labahn (2004)
/// # Ok::<(), stopline_core::Error>(())
/// ```
///
/// # Errors
///
/// - [`Unsupported`](stopline_core::Error::Unsupported) for more than two variance factors, jumps that arrive at an
///   infinite rate, or the exercise boundary of anything but a plain call or put.
/// - [`ToleranceNotMet`](stopline_core::Error::ToleranceNotMet), with the best price found, if the
///   [work budget](Self::with_work_budget) runs out first.
/// - [`InvalidInput`](stopline_core::Error::InvalidInput) if a [fixed grid](Self::with_grid) is too large, or has too
///   few steps to be stable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Adi {
    pub(crate) settings: Settings,
}

impl Scheme for Adi {
    const NAME: MethodName = MethodName::Adi;
    const OFFER: Offer = {
        use Feature::*;
        let features = &[
            European,
            Bermudan,
            American,
            Digital,
            Curves,
            ProportionalDividends,
            CashDividends,
            Barrier,
            WatchedBarrier,
            ExerciseWindow,
            AssetOrCash,
        ];
        Offer::new(Self::NAME, features).with_outputs(OUTPUTS)
    };
    const LEANS: bool = true;
    const HAS_SINGLE_PRECISION: bool = true;
    const HAS_TANGENTS: bool = true;

    fn most_factors(&self) -> usize {
        2
    }

    /// Lanes that the lines do not fill cost as much as those that they do.
    fn effort(&self, _resolution: f64, lines: usize) -> f64 {
        lines.next_multiple_of(WIDTH) as f64 / lines as f64
    }

    fn solve(&self, equation: &Equation, grid: &Grid, recorder: Option<&mut Recorder>) -> Solved {
        solve_in_best_pack(equation, grid, recorder, None)
    }

    fn solve_with_tangents(&self, equation: &Equation, grid: &Grid, sources: &[&Source]) -> Solved {
        solve_in_best_pack(equation, grid, None, Some(sources))
    }
}

/// Solves in the grid's precision, with sixteen lanes if the processor has them and the lines need more than eight.
fn solve_in_best_pack(
    equation: &Equation,
    grid: &Grid,
    recorder: Option<&mut Recorder>,
    sources: Option<&[&Source]>,
) -> Solved {
    let is_wide = has_wide_registers(level()) && grid.lines_by_factor()[0] > WIDTH;
    let solve = match (grid.is_single_precision, is_wide) {
        (true, true) => events::solve::<WideLanes>,
        (true, false) => events::solve::<Lanes<f32>>,
        (false, _) => events::solve::<Lanes<f64>>,
    };
    solve(level(), equation, grid, recorder, sources)
}
