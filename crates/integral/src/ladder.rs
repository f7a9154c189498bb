//! Ever finer solves, until successive prices agree.

use stopline_core::{
    SurfaceNodes, Work,
    refine::{Ladder, Sample, refine},
};
use stopline_models::UnitPut;

use crate::plan::{Engine, Premium, Question};

/// A level whose residual is above this has not found the boundary.
const CONVERGED_RESIDUAL: f64 = 1e-5;

/// One whose residual is below this is near enough for the next to start from.
const NEAR_RESIDUAL: f64 = 1e-4;

/// The early exercise premium at one log spot, which is `flow` less `cost`.
#[derive(Clone, Copy, Default)]
pub(crate) struct PremiumParts {
    /// The value of the flow r - qS in the exercise region.
    pub(crate) flow: f64,
    /// The value of the rebalancing cost, which is zero with no jumps.
    pub(crate) cost: f64,
    /// The derivative of the premium in the log spot.
    pub(crate) slope: f64,
}

/// The boundary at one resolution.
pub(crate) trait Level: Sized {
    /// The least level whose boundary is good enough to report.
    const SURFACE_LEVEL: usize;

    /// How many levels there are for `put`.
    fn count(put: &UnitPut) -> usize;

    /// What multiplies the gaps between levels in the error estimate.
    fn caution(_put: &UnitPut) -> f64 {
        1.0
    }

    /// Solves `level`, starting from the one before if that came near.
    fn solve(put: &UnitPut, level: usize, coarser: Option<&Self>) -> Self;

    fn premium(&self, log_spot: f64) -> PremiumParts;

    /// The log of today's boundary.
    fn today(&self) -> f64;

    /// How far the price still missed the payoff at the nodes when the iteration stopped.
    fn residual(&self) -> f64;

    fn work(&self) -> Work;

    fn surface(&self, put: &UnitPut) -> SurfaceNodes;
}

/// The levels solved so far.
pub(crate) struct Levels<'a, L> {
    put: UnitPut<'a>,
    solved: Vec<L>,
    log_spot: f64,
}

impl<'a, L: Level> Levels<'a, L> {
    pub(crate) fn new(put: UnitPut<'a>) -> Self {
        Self { put, solved: Vec::new(), log_spot: 0.0 }
    }

    fn up_to(&mut self, level: usize) -> &[L] {
        while self.solved.len() <= level {
            let coarser = self.solved.last().filter(|coarser| coarser.residual() < NEAR_RESIDUAL);
            self.solved.push(L::solve(&self.put, self.solved.len(), coarser));
        }
        &self.solved[..=level]
    }

    fn deviation(&self) -> f64 {
        self.put.diffusion_variance().sqrt().min(1.0)
    }

    /// Whether the spot is so far below today's boundary, compared with how much that has moved over the last three
    /// levels, that no finer level would put it above. The price is then the payoff, and needs no more refinement.
    fn is_surely_exercised(&self, level: usize) -> bool {
        let recent = &self.solved[level.saturating_sub(2)..=level];
        let today = self.solved[level].today();
        recent.iter().all(|solve| {
            solve.residual() < CONVERGED_RESIDUAL && self.log_spot < today - 3.0 * (solve.today() - today).abs()
        })
    }
}

impl<L: Level> Ladder for Levels<'_, L> {
    fn order(&self) -> f64 {
        f64::INFINITY
    }

    /// 0 for a level that may be tried and 1 for any other, against a budget of 0.
    fn cost(&self, level: usize) -> u64 {
        // Where three levels in a row have come near no solution, a finer one only takes longer to fail.
        let recent = self.solved.get(level.saturating_sub(3)..level).unwrap_or_default();
        let is_hopeless = recent.len() == 3 && recent.iter().all(|solve| solve.residual() > NEAR_RESIDUAL);
        u64::from(is_hopeless || level >= L::count(&self.put))
    }

    fn caution(&self, _level: usize) -> f64 {
        L::caution(&self.put)
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        let (x, nudge) = (self.log_spot, 0.05 * self.deviation());
        let residual = self.up_to(level)[level].residual();
        if self.is_surely_exercised(level) {
            return vec![Sample::new(0.0); level + 1];
        }
        let sample = |solve: &L| {
            let [here, below, above] =
                [x, x - nudge, x + nudge].map(|x| solve.premium(x)).map(|parts| parts.flow - parts.cost);
            Sample::new(here).with_neighbours([below, above]).with_unseen_error(2.0 * residual)
        };
        self.solved[..=level].iter().map(sample).collect()
    }
}

impl<L: Level> Engine for Levels<'_, L> {
    fn premium(&mut self, question: Question) -> Premium {
        self.log_spot = question.log_spot;
        let (level, error) = match question.level {
            Some(level) => (level.min(L::count(&self.put) - 1), 0.0),
            None => {
                let refined = refine(self, question.tolerance, 0);
                (refined.levels - 1, refined.error_estimate)
            }
        };
        self.up_to(level);
        let (x, finest) = (question.log_spot, &self.solved[level]);
        let PremiumParts { flow, cost, slope } = finest.premium(x);
        Premium {
            flow,
            cost,
            derivatives: if question.wants_derivatives {
                differenced(|x| finest.premium(x).slope, x, slope, self.deviation())
            } else {
                [0.0; 2]
            },
            held_derivatives: None,
            is_exercised: x <= finest.today(),
            error,
            work: self.solved[..=level].iter().map(L::work).sum(),
            level,
        }
    }

    fn surface(&mut self, level: usize) -> SurfaceNodes {
        let level = level.max(L::SURFACE_LEVEL).min(L::count(&self.put) - 1);
        let solved = self.up_to(level);
        let level = solved.iter().rposition(|solve| solve.residual() < 0.1 * CONVERGED_RESIDUAL).unwrap_or(level);
        self.solved[level].surface(&self.put)
    }
}

/// p_x and p_xx - p_x, given the first as `slope`. The second derivative jumps at the boundary, so it comes from a
/// one-sided difference of slopes at higher spots, which stay outside the exercise region.
pub(crate) fn differenced(slope_at: impl Fn(f64) -> f64, log_spot: f64, slope: f64, deviation: f64) -> [f64; 2] {
    let step = 0.01 * deviation;
    [slope, (4.0 * slope_at(log_spot + step) - slope_at(log_spot + 2.0 * step) - 3.0 * slope) / (2.0 * step) - slope]
}
