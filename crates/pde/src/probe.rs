//! The solves of one equation, as one spot sees them.

use stopline_core::{
    Error, Greeks, Request, Result, Work,
    refine::{Ladder, Sample, refine},
};

use crate::{
    GridSize,
    estimate::{self, Gaps},
    scheme::{Scheme, Settings},
    solves::{Solve, Solves},
};

/// What the solves say about the put struck at 1.
pub(crate) struct Reading {
    pub(crate) value: f64,
    pub(crate) error: f64,
    pub(crate) work: Work,
    /// The last solve used, and the one half as fine to extrapolate it with.
    pub(crate) finest: usize,
    partner: Option<usize>,
}

/// The ladder as one spot sees it.
pub(crate) struct Probe<'p, 'a, S> {
    pub(crate) solves: &'p mut Solves<'a, S>,
    pub(crate) log_spot: f64,
    pub(crate) limits: (f64, f64),
}

impl<S: Scheme> Probe<'_, '_, S> {
    /// The value on the fixed grid of the `settings` if they have one, and otherwise to `tolerance`.
    pub(crate) fn read(&mut self, settings: Settings, tolerance: f64) -> Result<Reading> {
        match settings.fixed {
            Some(size) => self.at_fixed_size(size),
            None => Ok(self.refined(tolerance, settings.budget)),
        }
    }

    fn refined(&mut self, tolerance: f64, budget: u64) -> Reading {
        let refined = refine(self, tolerance, budget);
        let work = self.solves.work(refined.levels);
        let finest = refined.levels.saturating_sub(1);
        let (value, mut error) = (refined.value, refined.error_estimate);
        if S::LEANS && error > tolerance && finest > estimate::FIRST_LEVEL && value.is_finite() {
            let (x, solves) = (self.log_spot, &self.solves.levels[..=finest]);
            let profiles: Vec<_> = solves.iter().map(|solve| &solve.profile).collect();
            let nearby = estimate::from_nearby_gaps(&profiles, self.solves.equation.deviation(), x);
            error = error
                .min((nearby + solves[finest].unseen_error(x)).max(self.limits.0 - value).max(value - self.limits.1));
        }
        Reading { value, error, work, finest, partner: finest.checked_sub(2) }
    }

    fn at_fixed_size(&mut self, size: GridSize) -> Result<Reading> {
        let [fine, coarse] = self.solves.fixed(size)?;
        let (x, profile) = (self.log_spot, &fine.profile);
        let gap = |x: f64| (profile.at(x) - coarse.profile.at(x)).abs();
        let error = profile.neighbours(x).map(gap).into_iter().fold(gap(x), f64::max) + fine.unseen_error(x);
        if !profile.at(x).is_finite() {
            return Err(Error::invalid("method.time_steps", size.time_steps, "be larger: the solve broke down"));
        }
        Ok(Reading { value: profile.at(x), error, work: fine.work, finest: 0, partner: None })
    }

    pub(crate) fn greeks(&self, request: &Request, reading: &Reading) -> Greeks {
        let (x, levels) = (self.log_spot, &self.solves.levels);
        let of_level = |level: usize| levels.get(level).and_then(|solve| solve.profile.derivatives(x));
        // Where the put is exercised it is 1 - S. Gamma jumps there, so only two solves that both hold are
        // extrapolated.
        let derivatives = match (of_level(reading.finest), reading.partner.and_then(of_level)) {
            (Some(fine), Some(coarse)) => [0, 1].map(|order| fine[order] + (fine[order] - coarse[order]) / 3.0),
            (fine, _) => fine.unwrap_or([-x.exp(), 0.0]),
        };
        let mut greeks = Greeks::of_unit_put(request, reading.value, derivatives);
        // A put is concave where a cash dividend could take the whole spot.
        if self.solves.equation.payouts.iter().any(|payout| !payout.is_call && payout.amount > 0.0) {
            greeks.gamma = request.payoff().strike() * derivatives[1] / request.spot().powi(2);
        }
        greeks
    }

    /// Whether the spot is well inside the exercise region at the solved `level`. The price is then the payoff, whatever
    /// coarser grids made of it.
    fn is_surely_exercised(&self, level: usize) -> bool {
        let (x, solves) = (self.log_spot, &self.solves.levels);
        // A leaning grid has such small cells at the boundary that the error of one grid can move it past several.
        let is_deep_enough = || {
            level >= estimate::FIRST_LEVEL
                && solves[level - 1].profile.is_surely_exercised(x)
                && solves[level].profile.mirrored_time_value(x) > estimate::weighed(self.solves.gaps(level, x))
        };
        solves[level].profile.is_surely_exercised(x) && (!S::LEANS || is_deep_enough())
    }

    /// What a leaning grid's estimate at the solved `level` is made of: the gaps, and the error that they cannot show.
    pub(crate) fn evidence(&self, level: usize) -> (Gaps, f64) {
        if self.is_surely_exercised(level) {
            return (Gaps::default(), f64::EPSILON);
        }
        (self.solves.gaps(level, self.log_spot), self.solves.levels[level].unseen_error(self.log_spot))
    }
}

impl<S: Scheme> Ladder for Probe<'_, '_, S> {
    fn order(&self) -> f64 {
        2.0
    }

    fn caution(&self, level: usize) -> f64 {
        if level < 5 && self.solves.equation.misleads_coarse_grids() { 2.0 } else { 1.0 }
    }

    fn limits(&self) -> (f64, f64) {
        self.limits
    }

    fn cost(&self, level: usize) -> u64 {
        self.solves.cost_of_level(level)
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        self.solves.solve_up_to(level);
        let (x, solves) = (self.log_spot, &self.solves.levels[..=level]);
        if self.is_surely_exercised(level) {
            return vec![Sample::new(-x.exp_m1()).with_unseen_error(f64::EPSILON); level + 1];
        } else if S::LEANS {
            return solves.iter().map(|solve| Sample::new(solve.profile.at(x))).collect();
        }
        let (neighbours, unseen_error) = (solves[level].profile.neighbours(x), solves[level].unseen_error(x));
        let sample = |Solve { profile, .. }: &Solve| {
            Sample::new(profile.at(x))
                .with_neighbours(neighbours.map(|x| profile.at(x)))
                .with_unseen_error(unseen_error)
        };
        solves.iter().map(sample).collect()
    }

    fn own_estimate(&self, level: usize) -> Option<f64> {
        let (gaps, unseen_error) = (S::LEANS && level >= estimate::FIRST_LEVEL).then(|| self.evidence(level))?;
        Some(estimate::weighed(gaps) + unseen_error)
    }
}
