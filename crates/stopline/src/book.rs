//! Many prices at once.

use std::{
    hash::BuildHasher,
    ops::ControlFlow,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use stopline_core::{Exercise, Problem, Result, Side, Solution};

use crate::{
    Complex64, Job, Model, Subject,
    exchange::Exchange,
    greeks::{Neighbours, Session},
};

/// A job as a plan sees it: an exchange option has become a call.
struct Line<'a> {
    job: &'a Job,
    exchange: Option<Box<Exchange>>,
}

impl Line<'_> {
    /// The job, unless it shares nothing with others: on several assets, or with a grid built around its own levels.
    fn on_one_asset(&self) -> Option<(&Job, &Problem<Model>)> {
        let job = self.exchange.as_ref().map_or(self.job, |exchange| &exchange.call);
        let Subject::One(problem) = &job.subject else { return None };
        let contract = problem.contract();
        let can_share =
            contract.barrier().is_none() && (contract.payoff().is_vanilla() || !contract.allows_early_exercise());
        can_share.then_some((job, problem))
    }

    /// Equal for jobs that one plan can serve, and almost never for others.
    fn fingerprint(&self) -> Option<u64> {
        let (_, problem) = self.on_one_asset()?;
        let of_model = problem.model().characteristic().cumulant(Complex64::new(0.4, 1.0), 1.0);
        let of_dates =
            if let Exercise::Bermudan(dates) = problem.contract().exercise() { dates.iter().sum() } else { 0.0 };
        Some(FxBuildHasher.hash_one((terms(problem), [of_model.re, of_model.im, of_dates].map(f64::to_bits))))
    }

    fn shares_plan_with(&self, other: &Self) -> bool {
        self.on_one_asset().zip(other.on_one_asset()).is_some_and(|((job, problem), (other_job, other))| {
            terms(problem) == terms(other)
                && job.method == other_job.method
                && problem.market().has_terms_of(other.market())
                && problem.model() == other.model()
                && problem.contract().exercise() == other.contract().exercise()
        })
    }
}

/// What must be equal for one plan to serve two jobs, besides the model, the method and the exercise.
fn terms(problem: &Problem<Model>) -> ([u64; 4], Option<Side>) {
    let (market, contract) = (problem.market(), problem.contract());
    // With early exercise, calls and puts are separate solves, which may as well run side by side.
    let side = contract.allows_early_exercise().then(|| contract.payoff().side());
    let [rate, dividend_yield] =
        [market.rate(), market.dividend_yield()].map(|curve| curve.mean(0.0, contract.expiry()));
    ([rate, dividend_yield, contract.expiry(), market.cash_dividends(contract.expiry())].map(f64::to_bits), side)
}

fn lines(jobs: &[Job]) -> Vec<Line<'_>> {
    jobs.iter().map(|job| Line { job, exchange: Exchange::new(job).map(Box::new) }).collect()
}

/// Prices every job, in parallel on the current rayon pool, and returns the results in the same order.
///
/// Jobs with no barrier that differ only in spot, payoff and tolerance share a solve. A job that fails does not affect
/// the others, and the results have the same bits for any number of threads and any order of the jobs.
///
/// ```
/// use stopline::{BlackScholes, Contract, Job, Market, Payoff, Problem};
///
/// let (model, market) = (BlackScholes::new(0.15)?, Market::new(100.0)?.with_rate(0.03)?);
/// let mut chain = Vec::new();
/// for strike in [90.0, 100.0, 110.0] {
///     chain.push(Job::new(Problem::new(Contract::american(Payoff::put(strike)?, 1.0)?, model, market.clone())));
/// }
/// let results = stopline::solve_book(&chain);
/// assert!((results[1].clone()?.price() - 4.8206).abs() < 1e-3); // von Sydow et al. (2015), problem 1
/// # Ok::<(), stopline::Error>(())
/// ```
///
/// # Errors
///
/// Each result has those of [`Job::solve`].
pub fn solve_book(jobs: &[Job]) -> Vec<Result<Solution>> {
    solve_book_with_progress(jobs, |_| ControlFlow::Continue(())).unwrap_or_default()
}

/// [`solve_book`], calling `progress` with the number of jobs in each group as it is finished. If that breaks, no
/// further group starts, and there are no results.
pub fn solve_book_with_progress(
    jobs: &[Job],
    progress: impl Fn(usize) -> ControlFlow<()> + Sync,
) -> Option<Vec<Result<Solution>>> {
    let is_stopped = AtomicBool::new(false);
    let lines = lines(jobs);
    let order = grouped(&lines);
    let solve_group = |(group, results): (&[(usize, usize)], &mut [Option<_>])| {
        if is_stopped.load(Relaxed) {
            return;
        }
        let neighbours = Neighbours::default();
        let mut session = lines[group[0].1]
            .on_one_asset()
            .and_then(|(job, problem)| Session::new(job.method, problem, &neighbours).ok());
        let mut solve = |line: &Line| {
            let (Some(session), Some((job, problem))) = (&mut session, line.on_one_asset()) else {
                return line.job.solve();
            };
            let result = job.solve_by(problem, session);
            if let Some(exchange) = &line.exchange { exchange.finish(line.job, result) } else { result }
        };
        group.iter().zip(results).for_each(|(&(_, index), result)| *result = Some(solve(&lines[index])));
        if progress(group.len()).is_break() {
            is_stopped.store(true, Relaxed);
        }
    };
    let mut results = vec![None; jobs.len()];
    let mut unclaimed = &mut results[..];
    let groups = order.chunk_by(|a, b| a.0 == b.0);
    let groups: Vec<_> =
        groups.map(|group| (group, unclaimed.split_off_mut(..group.len()).unwrap_or_default())).collect();
    // Small tasks balance the load, since one group can cost a million times another. But starting a task costs as much
    // as a quick price, so groups are batched.
    let longest = (groups.len() / (256 * rayon::current_num_threads())).max(1);
    groups.into_par_iter().with_max_len(longest).for_each(solve_group);
    if is_stopped.into_inner() {
        return None;
    }
    // The results are in the order of the groups. Each swap moves one to the place of its job, with no second copy.
    let mut places: Vec<usize> = order.iter().map(|&(_, index)| index).collect();
    for index in 0..places.len() {
        while places[index] != index {
            let place = places[index];
            results.swap(index, place);
            places.swap(index, place);
        }
    }
    // Every group has run, so none is missing.
    results.into_iter().collect()
}

/// For each job, the index of the first that the same plan serves and its own, in order of those.
fn grouped(jobs: &[Line]) -> Vec<(usize, usize)> {
    let mut leaders: FxHashMap<_, SmallVec<[usize; 1]>> = FxHashMap::default();
    let mut leader = 0;
    let place = |(index, job): (usize, &Line)| {
        // A chain usually comes in a run, and then needs no fingerprints.
        if index == 0 || !jobs[index - 1].shares_plan_with(job) {
            let Some(fingerprint) = job.fingerprint() else { return (index, index) };
            let alike = leaders.entry(fingerprint).or_default();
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
    use crate::{Adi, Contract, Heston, Market, Payoff, Tolerance, VarianceParams};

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
        assert_eq!(grouped(&lines(&jobs)), [(0, 0), (0, 2), (1, 1), (1, 6), (3, 3), (4, 4), (5, 5)]);
    }
}
