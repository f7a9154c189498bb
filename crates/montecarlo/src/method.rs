//! From paths to a price.

use rayon::prelude::*;
use stopline_core::{
    Bounds, Feature, Method, MethodName, Offer, Plan, Problem, Range, Request, Result, Side, Solution, Work,
};

use crate::{Path, Random, Sampler, Simulate, statistics::Tally};

pub(crate) const NAME: MethodName = MethodName::MonteCarlo;

/// The paths of one random stream, and so of one parallel task.
pub(crate) const CHUNK: usize = 4096;
const FIRST_PATHS: usize = 8 * CHUNK;
/// The chunks that a plan keeps for later requests, in 32 MB. Any more are drawn again.
const KEPT_CHUNKS: usize = 512;
/// The work budget of one price, in random numbers: about half a minute of one core.
const BUDGET: f64 = 1e9;

/// The `monte_carlo` method: the mean discounted payoff of a European call, put or digital.
///
/// The error estimate is three standard errors, and paths are added until that is within the tolerance. The cost
/// therefore grows as its inverse square. Calls come from puts by parity, so the variance is finite whatever the upper
/// tail, and the asset serves as a control variate where that is safe.
///
/// As a [`MultiMethod`](stopline_core::MultiMethod) it simulates every asset under the money-market measure. A path
/// is weighted by the chance that the Brownian bridges between its dates stay above any barriers.
///
/// Each chunk of paths has its own stream of the ChaCha8 generator, and the chunks are summed in order. So a seed gives
/// the same bits on any number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MonteCarlo {
    pub(crate) seed: u64,
    pub(crate) paths: Option<usize>,
    pub(crate) time_steps: Option<usize>,
}

impl MonteCarlo {
    /// Sets the seed, which is 0 by default.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws this many paths, from 100 to 1e9, and enforces no tolerance.
    pub fn with_paths(self, paths: usize) -> Result<Self> {
        Ok(Self { paths: Some(Range::closed(100.0, 1e9).check_count("paths", paths)?), ..self })
    }

    /// Fixes the steps of each variance path, from 1 to 100,000. The error estimate does not cover their bias.
    pub fn with_time_steps(self, time_steps: usize) -> Result<Self> {
        Ok(Self { time_steps: Some(Range::closed(1.0, 1e5).check_count("time_steps", time_steps)?), ..self })
    }

    /// The same settings with random numbers of its own for each `index`. It serves the workspace only.
    #[doc(hidden)]
    #[must_use]
    pub fn batch(self, index: u64) -> Self {
        self.with_seed(self.seed.wrapping_add(index.wrapping_mul(0x9e37_79b9_7f4a_7c15)))
    }

    /// The paths that the budget allows, if each takes `cost` random numbers. Fixed paths may take ten times as many.
    pub(crate) fn most_paths(&self, cost: f64) -> Result<usize> {
        let most = (BUDGET / cost * if self.paths.is_some() { 10.0 } else { 1.0 }).floor();
        Range::closed(0.0, most).check_count("method.paths", self.paths.unwrap_or(FIRST_PATHS)).map(|_| most as usize)
    }

    /// Adds paths until the error is within `tolerance`, and returns the mean, its error and the paths. `between`
    /// tallies those from a whole number of chunks up to a count.
    pub(crate) fn sample(
        &self,
        tolerance: f64,
        most_paths: usize,
        mut between: impl FnMut(usize, usize) -> Tally,
    ) -> (f64, f64, usize) {
        let (mut tally, mut paths) = (Tally::default(), self.paths.unwrap_or(FIRST_PATHS));
        loop {
            tally = tally.plus(between(tally.count as usize, paths));
            let (mean, standard_error) = tally.estimate();
            // An outcome that no path has shown can still have a chance of about 3 in their number.
            let error = 3.0 * standard_error.max(1.0 / tally.count);
            let needed =
                tally.count * (1.05 * (3.0 * standard_error / tolerance).powi(2)).max(3.0 / (tolerance * tally.count));
            // Short of what is needed, the whole budget would buy little.
            let affordable = if needed <= most_paths as f64 { needed as usize } else { most_paths / 50 };
            if self.paths.is_some() || error <= tolerance || affordable <= paths {
                return (mean, error, paths);
            }
            paths = affordable.next_multiple_of(CHUNK);
        }
    }
}

const OFFER: Offer =
    Offer::new(NAME, &[Feature::European, Feature::Digital, Feature::Curves, Feature::ProportionalDividends]);

impl<M: Simulate + ?Sized> Method<M> for MonteCarlo {
    fn offer(&self) -> Offer {
        OFFER
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        OFFER.admit(problem, |problem| {
            let sampler = (*problem.model()).sampler(problem.contract().expiry(), self.time_steps)?;
            let cash = problem.discount(NAME, sampler.bond_price)?;
            let most_paths = self.most_paths(sampler.cost)?;
            let problem = problem.with_model(());
            Ok(Box::new(Simulation { settings: *self, problem, sampler, cash, most_paths, kept: Vec::new() }))
        })
    }
}

struct Simulation<'a> {
    settings: MonteCarlo,
    problem: Problem<()>,
    sampler: Sampler<'a>,
    cash: f64,
    most_paths: usize,
    kept: Vec<Vec<Path>>,
}

impl Simulation<'_> {
    /// Tallies the paths from a whole number of chunks up to `to`.
    fn tally(&mut self, from: usize, to: usize, observe: impl Fn(&Path) -> Tally + Sync) -> Tally {
        let (seed, draw, chunks) = (self.settings.seed, &self.sampler.draw, from / CHUNK..to.div_ceil(CHUNK));
        let simulate = |chunk: usize| {
            let mut random = Random::new(seed, chunk as u64);
            (0..CHUNK).map(|_| draw(&mut random)).collect::<Vec<Path>>()
        };
        self.kept.par_extend((self.kept.len()..chunks.end.min(KEPT_CHUNKS)).into_par_iter().map(simulate));
        let sum = |chunk: usize, paths: &[Path]| {
            paths.iter().take(to - chunk * CHUNK).map(&observe).fold(Tally::default(), Tally::plus)
        };
        let kept = &self.kept;
        let of_chunk =
            |chunk: usize| kept.get(chunk).map_or_else(|| sum(chunk, &simulate(chunk)), |paths| sum(chunk, paths));
        chunks.into_par_iter().map(of_chunk).collect::<Vec<_>>().into_iter().fold(Tally::default(), Tally::plus)
    }
}

impl Plan for Simulation<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let payoff = request.payoff();
        let asset = request.spot() * self.problem.market().dividend_discount(self.problem.contract().expiry());
        let (unit, moneyness) = (payoff.scale() * self.cash, asset / (payoff.strike() * self.cash));
        let use_control = self.sampler.has_light_tails;
        // Everything is discounted, and a share of the contract's scale.
        let observe = |path: &Path| {
            let gain = moneyness * path.growth - path.discount;
            let value = if payoff.is_digital() {
                path.discount * f64::from(payoff.side().sign() * gain > 0.0)
            } else {
                (-gain).max(0.0)
            };
            Tally::of(value, if use_control { path.growth - 1.0 } else { 0.0 })
        };
        let (settings, most_paths, is_fixed) = (self.settings, self.most_paths, self.settings.paths.is_some());
        let (mean, error, paths) =
            settings.sample(request.allowed_error() / unit, most_paths, |from, to| self.tally(from, to, observe));
        let parity = if payoff.side() == Side::Call && !payoff.is_digital() { asset - unit } else { 0.0 };
        let bounds = Bounds::european(payoff, asset, self.cash);
        let solution = Solution::new(NAME, unit * mean + parity, unit * error + f64::EPSILON * parity.abs(), bounds);
        let solution = solution.with_work(Work::paths(paths as u64));
        if is_fixed && mean.is_finite() { Ok(solution) } else { solution.held_to(request) }
    }
}
