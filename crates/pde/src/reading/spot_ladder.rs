//! The levels of refinement as seen from one spot, in the form that the refinement driver climbs.

use stopline_core::{
    Error, Result, Work,
    refine::{FIRST_JUDGED_LEVEL, Gaps, Ladder, Margins, Sample, extrapolate, largest, refine},
};

use super::{estimate, solves::Solves, term};
use crate::{
    grid::size::GridSize,
    schemes::{Scheme, settings::Settings},
};

/// The value of the put struck at 1 at one spot, with its estimated error.
pub(crate) struct Reading {
    pub(crate) value: f64,
    pub(crate) error: f64,
    pub(crate) work: Work,
    /// The last level used.
    pub(crate) finest: usize,
}

/// The no-arbitrage bounds on the value of the put struck at 1.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

/// A view of some solves from one spot. It borrows them, so any level that it adds is kept for later requests.
pub(crate) struct SpotLadder<'p, 'a, S> {
    /// One equation, or the three at different strikes that a panel of the [plan](crate::plan) interpolates between.
    /// The first of those is the panel's middle.
    pub(crate) solves: &'p mut [Solves<'a, S>],
    /// The weight of each equation's value in the result.
    pub(crate) weights: [f64; 3],
    /// The error of that interpolation in each [term]. It may stop short, or be empty.
    pub(crate) interpolation_errors: Vec<f64>,
    pub(crate) log_spot: f64,
    pub(crate) limits: Limits,
}

impl<'p, 'a, S: Scheme> SpotLadder<'p, 'a, S> {
    /// The ladder of a single equation.
    pub(crate) fn new(solves: &'p mut [Solves<'a, S>], log_spot: f64, limits: Limits) -> Self {
        Self { solves, weights: [1.0, 0.0, 0.0], interpolation_errors: Vec::new(), log_spot, limits }
    }

    /// The value on the fixed grid of the `settings` if they have one, and otherwise to `tolerance`.
    pub(crate) fn read(&mut self, settings: Settings, tolerance: f64) -> Result<Reading> {
        match settings.fixed {
            Some(size) => self.at_fixed_size(size),
            None => Ok(self.refined(tolerance, settings.budget)),
        }
    }

    pub(super) fn refined(&mut self, tolerance: f64, budget: u64) -> Reading {
        let interpolation_error = self.interpolation_error(term::VALUE);
        let tolerance = tolerance - interpolation_error;
        let refined = refine(self, tolerance, budget);
        let finest = refined.levels.saturating_sub(1);
        let (value, mut error) = (refined.value, refined.error_estimate);
        // The budget has run out, so try the estimate that ignores gaps far from the spot.
        if S::LEANS && error > tolerance && finest > FIRST_JUDGED_LEVEL && value.is_finite() {
            let nearby = self.mean_error(|solves| {
                let profiles: Vec<_> = solves.levels[..=finest].iter().map(|solve| &solve.profile).collect();
                estimate::from_nearby_gaps(&profiles, solves.equation.deviation(), self.log_spot)
                    + solves.levels[finest].unseen_error(self.log_spot)
            });
            error = error.min(nearby.max(self.limits.lower - value).max(value - self.limits.upper));
        }
        Reading { value, error: error + interpolation_error, work: self.work(refined.levels), finest }
    }

    /// The value on one grid. Its error is the distance to a grid half as fine, here and a cell to either side.
    fn at_fixed_size(&mut self, size: GridSize) -> Result<Reading> {
        let [fine, coarse] = self.solves[0].fixed(size)?;
        let (x, profile) = (self.log_spot, &fine.profile);
        let gap = |x: f64| (profile.at(x) - coarse.profile.at(x)).abs();
        let error = profile.neighbours(x).map(gap).into_iter().fold(gap(x), f64::max) + fine.unseen_error(x);
        if !profile.at(x).is_finite() {
            return Err(Error::invalid("method.time_steps", size.time_steps, "be larger: the solve broke down"));
        }
        Ok(Reading { value: profile.at(x), error, work: fine.work, finest: 0 })
    }

    /// The error that interpolating between strikes leaves in one [term]. It is zero for a single equation.
    pub(crate) fn interpolation_error(&self, term: usize) -> f64 {
        self.interpolation_errors.get(term).copied().unwrap_or(0.0)
    }

    /// What `level` and those before it take of the budget.
    pub(super) fn cost_up_to(&self, level: usize) -> u64 {
        (0..=level).map(|level| self.cost(level)).fold(0, u64::saturating_add)
    }

    /// The work of the first `levels` levels.
    pub(crate) fn work(&self, levels: usize) -> Work {
        self.solves.iter().map(|solves| solves.work(levels)).sum()
    }

    pub(super) fn value(&self, level: usize, log_spot: f64) -> f64 {
        self.solves
            .iter()
            .zip(self.weights)
            .map(|(solves, weight)| weight * solves.levels[level].profile.at(log_spot))
            .sum()
    }

    /// The weighted mean of an `error` of each equation. The equations of a panel share their grids, and so most of
    /// their error, and the weights sum to 1. So the error of the interpolated value is about that mean.
    pub(crate) fn mean_error(&self, error: impl Fn(&Solves<'a, S>) -> f64) -> f64 {
        let weighted = self.solves.iter().zip(self.weights).filter(|(_, weight)| *weight != 0.0);
        weighted.map(|(solves, weight)| weight.abs() * error(solves)).sum::<f64>()
            / self.weights.map(f64::abs).iter().sum::<f64>()
    }

    /// Whether the spot is well inside the exercise region at the solved `level`. The price is then the payoff,
    /// whatever coarser grids made of it.
    pub(crate) fn is_surely_exercised(&self, level: usize) -> bool {
        let x = self.log_spot;
        // A leaning grid has such small cells at the boundary that its error can move the boundary past several. So the
        // level before must agree, and the estimated error must be too small to move the boundary to the spot.
        let is_deep_enough = |solves: &Solves<S>| {
            level >= FIRST_JUDGED_LEVEL
                && solves.levels[level - 1].profile.is_surely_exercised(x)
                && solves.levels[level].profile.mirrored_time_value(x) > Margins::ADI.weigh(solves.gaps(level, x))
        };
        self.solves
            .iter()
            .all(|solves| solves.levels[level].profile.is_surely_exercised(x) && (!S::LEANS || is_deep_enough(solves)))
    }

    /// The two parts of a leaning grid's error estimate at the solved `level`: the gaps, and the unseen error.
    pub(crate) fn evidence(&self, level: usize) -> (Gaps, f64) {
        if self.is_surely_exercised(level) {
            return (Gaps::default(), f64::EPSILON);
        }
        let mut gaps = self.solves[0].gaps(level, self.log_spot);
        if self.solves.len() > 1 {
            // Along the axis, the gaps of a panel's middle equation stand for all three. At the spot itself, those of
            // the interpolated value count too.
            let (_, at_the_spot) = extrapolate((0..=level).map(|level| self.value(level, self.log_spot)));
            gaps = largest(gaps, at_the_spot);
        }
        (gaps, self.mean_error(|solves| solves.levels[level].unseen_error(self.log_spot)))
    }
}

impl<S: Scheme> Ladder for SpotLadder<'_, '_, S> {
    fn order(&self) -> f64 {
        2.0
    }

    fn caution(&self, level: usize) -> f64 {
        if level < 5 && self.solves[0].equation.misleads_coarse_grids() { 2.0 } else { 1.0 }
    }

    fn limits(&self) -> (f64, f64) {
        (self.limits.lower, self.limits.upper)
    }

    fn cost(&self, level: usize) -> u64 {
        self.solves[0].cost_of_level(level)
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        self.solves.iter_mut().for_each(|solves| solves.solve_up_to(level, false));
        let (x, finest) = (self.log_spot, &self.solves[0].levels[level]);
        if self.is_surely_exercised(level) {
            return vec![Sample::new(-x.exp_m1()).with_unseen_error(f64::EPSILON); level + 1];
        } else if S::LEANS {
            return (0..=level).map(|level| Sample::new(self.value(level, x))).collect();
        }
        let (neighbours, unseen_error) = (finest.profile.neighbours(x), finest.unseen_error(x));
        let sample = |level: usize| {
            Sample::new(self.value(level, x))
                .with_neighbours(neighbours.map(|x| self.value(level, x)))
                .with_unseen_error(unseen_error)
        };
        (0..=level).map(sample).collect()
    }

    fn own_estimate(&self, level: usize) -> Option<f64> {
        let (gaps, unseen_error) = (S::LEANS && level >= FIRST_JUDGED_LEVEL).then(|| self.evidence(level))?;
        Some(Margins::ADI.weigh(gaps) + unseen_error)
    }
}
