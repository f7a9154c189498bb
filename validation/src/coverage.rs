//! How often the error estimates of `adi` cover its true errors, over seeded random problems.
//!
//! A European price is compared with `contour`, which shares nothing with a grid. An American one is compared with
//! `adi` itself at a thirtieth of the tolerance, and that price's own estimate is allowed for.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use stopline::{
    Adi, BlackScholes, Choice, Contract, Error, Exercise, Heston, LognormalJumpParams, LognormalJumps, Market, Method,
    Model, Payoff, Problem, Result, Side, VarianceParams,
};

use crate::market::{Chain, STRIKE};

/// The outcome of a sweep.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    /// How many prices were asked for.
    pub asked: usize,
    /// How many gave `tolerance_not_met`.
    pub refused: usize,
    /// How many of the rest were within their error estimate.
    pub covered: usize,
    /// The largest error, as a multiple of the tolerance.
    pub worst: f64,
    /// How many were outside the tolerance.
    pub missed: usize,
}

/// Prices `problems` random problems at seven spots each, to the absolute `tolerance` at a strike of 100.
pub fn run(problems: u64, exercise: &Exercise, tolerance: f64) -> Result<Coverage> {
    total(problems, tolerance, |seed| draw(&mut ChaCha8Rng::seed_from_u64(seed), exercise))
}

/// The same for market-like chains of 25 spots. None of them is among those that the [margins](crate::margins) see.
pub fn run_on_markets(chains: u64, tolerance: f64) -> Result<Coverage> {
    total(chains, tolerance, |seed| Chain::draw(!seed, 25))
}

fn total(chains: u64, tolerance: f64, draw: impl Fn(u64) -> Result<Chain> + Sync) -> Result<Coverage> {
    let seeds = Vec::from_iter(0..chains).into_par_iter().with_max_len(1);
    let parts: Vec<_> = seeds.map(|seed| judge(&draw(seed)?, tolerance)).collect();
    parts.into_iter().try_fold(Coverage::default(), |sum, part| {
        part.map(|part| Coverage {
            asked: sum.asked + part.asked,
            refused: sum.refused + part.refused,
            covered: sum.covered + part.covered,
            worst: sum.worst.max(part.worst),
            missed: sum.missed + part.missed,
        })
    })
}

fn judge(chain: &Chain, tolerance: f64) -> Result<Coverage> {
    let problem = &chain.problem;
    let mut plan = Choice::from(Adi::default()).plan(problem)?;
    let has_transform = *problem.contract().exercise() == Exercise::European
        && !problem.market().pays_cash_until(problem.contract().expiry());
    let (mut referee, sharper) = if has_transform {
        (Choice::Auto.plan(problem)?, 1e-4)
    } else {
        (Choice::from(Adi::default().with_work_budget(200_000_000)).plan(problem)?, 1.0 / 30.0)
    };
    let mut coverage = Coverage::default();
    for (request, sharp) in chain.requests(tolerance)?.iter().zip(chain.requests(sharper * tolerance)?) {
        coverage.asked += 1;
        let Ok(solution) = plan.solve(request) else {
            coverage.refused += 1;
            continue;
        };
        let truth = match referee.solve(&sharp) {
            Err(Error::ToleranceNotMet { best, .. }) => *best,
            other => other?,
        };
        let error = (solution.price() - truth.price()).abs() - truth.error_estimate().min(sharper * tolerance);
        coverage.covered += usize::from(error <= solution.error_estimate());
        coverage.missed += usize::from(error > tolerance);
        coverage.worst = coverage.worst.max(error / tolerance);
    }
    Ok(coverage)
}

/// A problem from a box around the parameters of the papers, with spots within about 1.75 deviations of the strike.
fn draw(rng: &mut ChaCha8Rng, exercise: &Exercise) -> Result<Chain> {
    let mut log_uniform = |low: f64, high: f64| rng.random_range(low.ln()..high.ln()).exp();
    let (expiry, v0, kappa, theta) =
        (log_uniform(0.02, 5.0), log_uniform(0.01, 0.25), log_uniform(0.3, 8.0), log_uniform(0.015, 0.2));
    let intensity = log_uniform(0.1, 6.0);
    let (xi, rho) = (rng.random_range(0.05..1.2), rng.random_range(-0.9..0.5));
    let heston = Heston::new(VarianceParams { v0, kappa, theta, xi, rho })?;
    let size = 1.0 / (1.0 + intensity).sqrt();
    let (mean, std_dev) = (size * rng.random_range(-0.3..0.1), size * rng.random_range(0.03..0.3));
    let model: Model = match rng.random_range(0..5) {
        0 => BlackScholes::new(v0.sqrt())?.into(),
        1 | 2 => heston.into(),
        _ => heston.with_jumps(LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev })?).into(),
    };
    let side = if rng.random_bool(0.35) { Side::Call } else { Side::Put };
    let market = Market::new(STRIKE)?.with_rate(rng.random_range(-0.01..0.1))?;
    let market = market.with_dividend_yield(rng.random_range(-0.01..0.07))?;
    let contract = Contract::new(Payoff::vanilla(side, STRIKE)?, expiry, exercise.clone())?;
    let deviation = (0.5 * (v0 + theta) * expiry).sqrt();
    let spot = |step: i32| STRIKE * (0.5 * deviation * (f64::from(step) + rng.random_range(-0.5..0.5))).exp();
    Ok(Chain { problem: Problem::new(contract, model, market), spots: (-3..=3).map(spot).collect() })
}
