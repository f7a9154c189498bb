//! What the error estimate of `adi` is made of, for the command that refits its margins. It serves the workspace only.

use stopline_core::{Problem, Request, Result};
use stopline_models::JumpDiffusion;

use crate::{
    plan::grid_plan::GridPlan,
    schemes::{Adi, Scheme, settings::Settings},
};

/// A plan of `adi` that can be asked about any level.
pub struct Inspector<'a>(GridPlan<'a, Adi, dyn JumpDiffusion + 'a>);

/// One level at one spot, in the units of the price.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    /// The extrapolated price.
    pub price: f64,
    /// What the [margins](stopline_core::refine::Margins::ADI) multiply.
    pub gaps: [f64; 3],
    /// The rest of the estimate.
    pub unseen_error: f64,
    /// The work of this level and of those before it.
    pub node_steps: u64,
}

impl<'a> Inspector<'a> {
    /// Fails where `adi` does not apply.
    pub fn new(problem: Problem<&'a (dyn JumpDiffusion + 'a)>) -> Result<Self> {
        <Adi as Scheme>::OFFER.require(&problem, problem.contract().payoff())?;
        GridPlan::new(Adi::default(), Settings::default(), problem, None, &[]).map(Self)
    }

    /// The rung of a `level` from [the first that is judged](stopline_core::refine::FIRST_JUDGED_LEVEL) up. The tolerance of `request` sets only the precision.
    pub fn rung(&mut self, request: &Request, level: usize) -> Rung {
        let (unit, price) = (request.as_unit_put().0, self.solved(request, level, true));
        let probe = self.0.own_probe(request);
        let (gaps, unseen_error) = probe.evidence(level);
        let node_steps = probe.work(level + 1).node_steps;
        Rung { price, gaps: gaps.map(|gap| unit * gap), unseen_error: unit * unseen_error, node_steps }
    }

    /// The price of a `level` alone, which takes two solves.
    pub fn price(&mut self, request: &Request, level: usize) -> f64 {
        self.solved(request, level, false)
    }

    fn solved(&mut self, request: &Request, level: usize, with_lower_levels: bool) -> f64 {
        let bounds = self.0.ladders.problem.bounds(request);
        let probe = self.0.own_probe(request);
        if with_lower_levels {
            probe.solves[0].solve_up_to(level, false);
        }
        (request.as_unit_put().0 * probe.solves[0].frozen(level, probe.log_spot)).clamp(bounds.lower(), bounds.upper())
    }
}
