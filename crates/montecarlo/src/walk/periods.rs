//! The periods of a path, and what moves it over a step of each.

use stopline_core::{Barrier, Dividend, Error, Problem, Result};

use crate::{
    jumps::{JumpSampler, SingleJumps},
    method::NAME,
    models::Parts,
    variance::VarianceSampler,
};

/// The parts into which a step beside a barrier is split, under a random variance.
pub(super) const SPLIT: usize = 4;

/// All that the paths of one problem share.
pub(super) struct Course {
    pub(super) periods: Vec<Period>,
    pub(super) parts: Parts,
    pub(super) jumps: Leaps,
    /// About how many random numbers a path takes.
    pub(super) cost: f64,
}

/// How the jumps are drawn. A continuous barrier needs each of them.
pub(super) enum Leaps {
    Summed(JumpSampler),
    Singly(SingleJumps),
}

/// A run of equal steps at constant rates, and the date that ends it. The first may take no time.
pub(super) struct Period {
    pub(super) steps: usize,
    pub(super) step: f64,
    pub(super) rate: f64,
    pub(super) dividend_yield: f64,
    /// The discount factor at its start, and the shares to hold then so as to have one at expiry.
    pub(super) discount: f64,
    pub(super) shares: f64,
    /// The factors over a whole step, and then over each depth to which a step beside a barrier may be [split](SPLIT).
    pub(super) factors: Vec<Vec<VarianceSampler>>,
    pub(super) dividends: Vec<Dividend>,
    pub(super) ends_with_a_watch: bool,
}

impl Course {
    /// The course of `problem`, with at least `steps` in all if the user has fixed them.
    pub(super) fn new(problem: &Problem<()>, parts: &Parts, steps: Option<usize>) -> Result<Self> {
        let (market, expiry, barrier) = (problem.market(), problem.contract().expiry(), problem.contract().barrier());
        market.discount_under(None, expiry)?;
        let is_continuous = barrier.is_some_and(|barrier| barrier.watched().is_none());
        let (watched, paid) = (barrier.and_then(Barrier::watched).unwrap_or_default(), market.dividends_until(expiry));
        let events = watched.iter().copied().chain(paid.iter().map(Dividend::time));
        let mut times: Vec<f64> = events.chain(market.knots_before(expiry)).chain([expiry]).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();

        let of_factor =
            |&factor| VarianceSampler::new(factor, expiry, None).steps.max(if is_continuous { 24 } else { 1 });
        let of_jumps = if parts.jumps.sources().is_empty() { 1 } else { 8 };
        let in_all = steps.unwrap_or_else(|| parts.factors.iter().map(of_factor).fold(of_jumps, usize::max));
        let depths = if is_continuous && !parts.factors.is_empty() { 5 } else { 1 };
        let period = |(&start, &end): (&f64, &f64)| {
            let steps = if end > start { (in_all as f64 * (end - start) / expiry).ceil().max(1.0) as usize } else { 0 };
            let samplers = |depth: u32| {
                let steps = Some(steps.max(1) * SPLIT.pow(depth));
                parts.factors.iter().map(|&factor| VarianceSampler::new(factor, end - start, steps)).collect()
            };
            Period {
                steps,
                step: (end - start) / steps.max(1) as f64,
                rate: market.rate().forward(0.5 * (start + end)),
                dividend_yield: market.dividend_yield().forward(0.5 * (start + end)),
                discount: market.discount(start),
                shares: market.dividend_discount(expiry) / market.dividend_discount(start),
                factors: (0..depths).map(samplers).collect(),
                dividends: paid.iter().filter(|paid| paid.time() == end).copied().collect(),
                ends_with_a_watch: is_continuous || watched.binary_search_by(|date| date.total_cmp(&end)).is_ok(),
            }
        };
        let periods: Vec<Period> = [0.0].iter().chain(&times).zip(&times).map(period).collect();

        let steps: f64 = periods.iter().map(|period| period.steps as f64).sum();
        let (jumps, of_jumps) = if is_continuous {
            let refusal = || {
                Error::unsupported(
                    NAME,
                    "watches a barrier at all times under lognormal and double exponential jumps only",
                )
            };
            let jumps = SingleJumps::new(&parts.jumps).ok_or_else(refusal)?;
            let cost = steps + 5.0 * jumps.intensity() * expiry;
            (Leaps::Singly(jumps), cost)
        } else {
            // The small jumps of CGMY are approximated well only over the time that they are cut for.
            let jumps = JumpSampler::new(&parts.jumps, expiry / steps.max(1.0))?;
            let cost = steps * jumps.cost;
            (Leaps::Summed(jumps), cost)
        };
        let cost = 1.0 + of_jumps + steps * (2.0 + 4.0 * f64::from(depths) * parts.factors.len() as f64);
        Ok(Self { periods, parts: parts.clone(), jumps, cost })
    }
}
