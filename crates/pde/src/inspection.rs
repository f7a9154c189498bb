//! The parts of the error estimate of `adi`, level by level. It serves the workspace only.
//!
//! `cargo run --release -p stopline-validation -- --margins 1000` uses them to check and refit the estimate's margins.

use stopline_core::{Bounds, Problem, Request, Result};
use stopline_models::JumpDiffusion;

use crate::{
    plan::grid_plan::GridPlan,
    reading::spot_ladder::SpotLadder,
    schemes::{Adi, Scheme, settings::Settings},
};

/// A plan of `adi` that can be asked about any level.
pub struct Inspector<'a>(GridPlan<'a, Adi, dyn JumpDiffusion + 'a>);

/// What one level of refinement says at one spot, in the units of the price.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    /// The extrapolated price.
    pub price: f64,
    /// What the [margins](stopline_core::refine::Margins::ADI) multiply.
    pub gaps: [f64; 3],
    /// The rest of the estimate: the error that comparing levels cannot show.
    pub unseen_error: f64,
    /// The work of this level and of those before it.
    pub node_steps: u64,
}

impl<'a> Inspector<'a> {
    /// An inspector with the default settings of `adi`.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`](stopline_core::Error::Unsupported) where `adi` does not apply.
    pub fn new(problem: Problem<&'a (dyn JumpDiffusion + 'a)>) -> Result<Self> {
        <Adi as Scheme>::OFFER.require(&problem, problem.contract().payoff())?;
        GridPlan::new(Adi::default(), Settings::default(), problem, None, &[]).map(Self)
    }

    /// Solves every level up to `level`, which must be at least [the first with an
    /// estimate](stopline_core::refine::FIRST_JUDGED_LEVEL). The tolerance of `request` only chooses between single and
    /// double precision.
    pub fn rung(&mut self, request: &Request, level: usize) -> Rung {
        let (unit, bounds) = (request.as_unit_put().0, self.0.bounds(request));
        let mut ladder = self.0.own_ladder(request, bounds);
        ladder.solves[0].solve_up_to(level, false);
        let price = price_at(&mut ladder, level, unit, bounds);
        let (gaps, unseen_error) = ladder.evidence(level);
        let node_steps = ladder.work(level + 1).node_steps;
        Rung { price, gaps: gaps.map(|gap| unit * gap), unseen_error: unit * unseen_error, node_steps }
    }

    /// The extrapolated price of a `level` with no estimate, which takes only two solves.
    pub fn price(&mut self, request: &Request, level: usize) -> f64 {
        let bounds = self.0.bounds(request);
        price_at(&mut self.0.own_ladder(request, bounds), level, request.as_unit_put().0, bounds)
    }
}

/// The extrapolated price at `level`, where one put struck at 1 stands for `unit`.
fn price_at(ladder: &mut SpotLadder<Adi>, level: usize, unit: f64, bounds: Bounds) -> f64 {
    (unit * ladder.solves[0].extrapolated_at_level(level, ladder.log_spot)).clamp(bounds.lower(), bounds.upper())
}
