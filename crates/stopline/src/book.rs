//! Many prices at once.

use std::hash::BuildHasher;

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use stopline_core::{Error, Exercise, ExerciseSurface, Method, Plan, Problem, Result, Side, Solution, Tolerance};

use crate::{Choice, Complex64, Model};

/// A problem with its method and tolerance: one line of a book.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    problem: Problem<Model>,
    method: Choice,
    tolerance: Option<Tolerance>,
    greeks: bool,
    split: bool,
    surface: bool,
}

impl Job {
    /// A job for [`Choice::Auto`] at the default tolerance: as a share of the contract's scale, 1e-9 for a European
    /// by closed form or transform, 1e-3 by simulation, and otherwise 1e-5.
    pub fn new(problem: Problem<impl Into<Model>>) -> Self {
        Self {
            problem: problem.map_model(Into::into),
            method: Choice::Auto,
            tolerance: None,
            greeks: false,
            split: false,
            surface: false,
        }
    }

    /// Names the method.
    #[must_use]
    pub fn with_method(self, method: impl Into<Choice>) -> Self {
        Self { method: method.into(), ..self }
    }

    /// Names the tolerance.
    #[must_use]
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Also asks for delta and gamma. The job fails if its method does not give them.
    #[must_use]
    pub fn with_greeks(self) -> Self {
        Self { greeks: true, ..self }
    }

    /// Also asks for the exercise surface. The job fails if there is one and its method does not give it.
    #[must_use]
    pub fn with_surface(self) -> Self {
        Self { surface: true, ..self }
    }

    /// Also asks for the parts of an American price. The job fails if its method does not give them.
    #[must_use]
    pub fn with_split(self) -> Self {
        Self { split: true, ..self }
    }

    /// What is to be priced.
    pub fn problem(&self) -> &Problem<Model> {
        &self.problem
    }

    /// Prices this job alone. The result has the same bits as in any book.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_by(self.method.plan(&self.problem)?.as_mut())
    }

    fn solve_by(&self, plan: &mut dyn Plan) -> Result<Solution> {
        let contract = self.problem.contract();
        let tolerance =
            self.tolerance.map_or_else(|| self.method.default_tolerance(contract.exercise(), self.greeks), Ok)?;
        let request = self.problem.request(tolerance);
        let request = if self.greeks { request.with_greeks() } else { request };
        let request = if self.split { request.with_split() } else { request };
        let mut solution = plan.solve(&if self.surface { request.with_surface() } else { request })?;
        if self.surface && !self.problem.early_exercise_pays(contract.payoff()) {
            solution = solution.with_surface(Some(ExerciseSurface::never(contract.payoff(), contract.expiry())));
        }
        let (missing, able): (_, fn(&Choice) -> bool) = if self.split && solution.split().is_none() {
            ("gives no split of the price", Choice::gives_the_split)
        } else if self.greeks && solution.greeks().is_none() {
            ("gives no Greeks", Choice::gives_greeks)
        } else if self.surface && solution.exercise_surface().is_none() {
            ("gives no exercise boundary", Choice::gives_greeks)
        } else {
            return Ok(solution);
        };
        let problem = self.problem.with_model(self.problem.model());
        Err(Error::unsupported(solution.method(), missing).with_alternatives(Choice::that_apply(&problem, able)))
    }

    /// What must be equal for one plan to serve two jobs, besides the model, the method and the exercise.
    fn terms(&self) -> ([u64; 3], Option<Side>) {
        let (market, contract) = (self.problem.market(), self.problem.contract());
        // With early exercise, calls and puts are separate solves, which may as well run side by side.
        let side = contract.allows_early_exercise().then(|| contract.payoff().side());
        ([market.rate(), market.dividend_yield(), contract.expiry()].map(f64::to_bits), side)
    }

    /// Equal for jobs that one plan can serve, and almost never for others.
    fn fingerprint(&self) -> u64 {
        let of_model = self.problem.model().characteristic().cumulant(Complex64::new(0.4, 1.0), 1.0);
        let of_dates =
            if let Exercise::Bermudan(dates) = self.problem.contract().exercise() { dates.iter().sum() } else { 0.0 };
        FxBuildHasher.hash_one((self.terms(), [of_model.re, of_model.im, of_dates].map(f64::to_bits)))
    }

    fn shares_plan_with(&self, other: &Self) -> bool {
        self.terms() == other.terms()
            && self.method == other.method
            && self.problem.model() == other.problem.model()
            && self.problem.contract().exercise() == other.problem.contract().exercise()
    }
}

/// Prices every job, in parallel on the current rayon pool, and returns the results in the same order.
///
/// Jobs that differ only in spot, payoff and tolerance share a solve. A job that fails does not affect the others,
/// and the results have the same bits for any number of threads and any order of the jobs.
pub fn solve_book(jobs: &[Job]) -> Vec<Result<Solution>> {
    solve_book_with_progress(jobs, |_| ())
}

/// [`solve_book`], calling `progress` with the number of jobs in each group as it is finished.
pub fn solve_book_with_progress(jobs: &[Job], progress: impl Fn(usize) + Sync) -> Vec<Result<Solution>> {
    let order = grouped(jobs);
    let solve_group = |group: &[(usize, usize)]| {
        let first = &jobs[group[0].1];
        let mut plan = first.method.plan(&first.problem);
        let mut solve = |job: &Job| match &mut plan {
            Ok(plan) => job.solve_by(plan.as_mut()),
            Err(_) => job.solve(),
        };
        let results: SmallVec<[_; 1]> = group.iter().map(|&(_, index)| solve(&jobs[index])).collect();
        progress(group.len());
        results
    };
    let groups: Vec<_> = order.chunk_by(|a, b| a.0 == b.0).collect();
    // Groups differ in cost a millionfold, so the tasks are many. Each also costs as much as a quick price.
    let longest = (groups.len() / (256 * rayon::current_num_threads())).max(1);
    let mut results: Vec<_> = groups.into_par_iter().with_max_len(longest).flat_map_iter(solve_group).collect();
    // Each swap puts one result in its place.
    let mut places: Vec<usize> = order.iter().map(|&(_, index)| index).collect();
    for index in 0..places.len() {
        while places[index] != index {
            let place = places[index];
            results.swap(index, place);
            places.swap(index, place);
        }
    }
    results
}

/// For each job, the index of the first that the same plan serves and its own, in order of those.
fn grouped(jobs: &[Job]) -> Vec<(usize, usize)> {
    let mut leaders: FxHashMap<_, SmallVec<[usize; 1]>> = FxHashMap::default();
    let mut leader = 0;
    let place = |(index, job): (usize, &Job)| {
        // A chain usually comes in a run, and then needs no fingerprints.
        if index == 0 || !jobs[index - 1].shares_plan_with(job) {
            let alike = leaders.entry(job.fingerprint()).or_default();
            leader = alike.iter().copied().rfind(|&other| jobs[other].shares_plan_with(job)).unwrap_or(index);
            alike.extend((leader == index).then_some(index));
        }
        (leader, index)
    };
    let mut order: Vec<_> = jobs.iter().enumerate().map(place).collect();
    order.sort_unstable();
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Adi, Contract, Heston, Market, Payoff, VarianceParams};

    fn job(spot: f64, payoff: Payoff, expiry: f64, rho: f64) -> Job {
        let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho }).unwrap();
        let market = Market::new(spot).unwrap().with_rate(0.03).unwrap();
        Job::new(Problem::new(Contract::american(payoff, expiry).unwrap(), heston, market))
    }

    #[test]
    fn jobs_that_share_a_model_and_an_expiry_share_a_solve() {
        let put = |strike| Payoff::put(strike).unwrap();
        let jobs = [
            job(100.0, put(100.0), 1.0, -0.5),
            job(100.0, put(100.0), 2.0, -0.5),
            job(90.0, put(120.0), 1.0, -0.5).with_tolerance(Tolerance::absolute(0.1).unwrap()),
            job(100.0, put(100.0), 1.0, 0.5),
            job(100.0, Payoff::call(100.0).unwrap(), 1.0, -0.5),
            job(100.0, put(100.0), 1.0, -0.5).with_method(Adi::default().with_work_budget(1)),
            job(110.0, put(100.0), 2.0, -0.5),
        ];
        assert_eq!(grouped(&jobs), [(0, 0), (0, 2), (1, 1), (1, 6), (3, 3), (4, 4), (5, 5)]);
    }
}
