//! From paths to a price.

use stopline_core::{MethodName, Range, Result, risk::Uncertain};

use crate::statistics::Tally;

pub(crate) const NAME: MethodName = MethodName::MonteCarlo;

/// The paths of one random stream, and so of one parallel task.
pub(crate) const CHUNK: usize = 4096;
const FIRST_PATHS: usize = 8 * CHUNK;
/// The work budget of one price, in random numbers: about half a minute of one core.
const BUDGET: f64 = 1e9;

/// The `monte_carlo` method: the mean discounted payoff of a European.
///
/// With y the discounted payoff of a path and c a control variate whose mean is zero, the price is
///
/// ```text
/// mean(y) - b mean(c),    b = Cov(y, c) / Var(c).
/// ```
///
/// The error estimate is three standard errors, and paths are added until that is within the tolerance. The cost
/// therefore grows as its inverse square. Calls come from puts by parity, so the variance is finite whatever the upper
/// tail, and the asset serves as a control variate where that is safe.
///
/// With a **barrier or cash dividends** it walks each path from date to date. A Brownian bridge says whether a continuous
/// barrier is touched inside a step. Under a random variance that has a bias, which short steps beside the barrier keep
/// far below the default tolerance.
///
/// As a [`MultiMethod`](stopline_core::MultiMethod) it simulates every asset under the money-market measure. A path
/// is weighted by the chance that the Brownian bridges between its dates stay above any barriers.
///
/// Each chunk of paths has its own stream of the ChaCha8 generator, and the chunks are summed in order. So a seed gives
/// the same bits on any number of threads.
///
/// A variance is drawn from its exact law, and its integral as in Choi & Kwok (2024). The small jumps of CGMY are
/// approximated, after Asmussen & Rosiński (2001). The error estimate does not cover those two small biases, or that of
/// time steps where a model needs them. There is no early exercise, and there are no Greeks on one asset.
///
/// # Errors
///
/// [`Unsupported`](stopline_core::Error::Unsupported) for early exercise, a continuous barrier under infinitely many
/// jumps, barriers on two assets under any jumps, and barriers or cash dividends under random rates or a model of your own.
/// [`InvalidInput`](stopline_core::Error::InvalidInput) for paths or steps out of range, or paths so costly that the
/// budget of 1e9 random numbers cannot buy the first batch. [`ToleranceNotMet`](stopline_core::Error::ToleranceNotMet),
/// with the best price so far, if the tolerance needs more than that budget.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::BlackScholes;
/// use stopline_montecarlo::MonteCarlo;
///
/// let call = Contract::european(Payoff::call(100.0)?, 0.1)?;
/// let problem = Problem::new(call, BlackScholes::new(0.25)?, Market::new(100.0)?.with_rate(0.1)?);
/// let solution = MonteCarlo::default().solve(&problem, Tolerance::absolute(0.05)?)?;
/// assert!((solution.price() - 3.659968).abs() <= solution.error_estimate()); // Black's formula
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MonteCarlo {
    pub(crate) seed: u64,
    pub(crate) paths: Option<usize>,
    pub(crate) time_steps: Option<usize>,
}

/// The result of a simulation, as a share of the contract's scale.
pub(crate) struct Sampled {
    pub(crate) mean: f64,
    pub(crate) error: f64,
    pub(crate) paths: usize,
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

    /// Adds paths until the error is within `tolerance`. `between(from, to)` tallies the paths with those indices, and
    /// `from` is always a multiple of [`CHUNK`].
    pub(crate) fn sample(
        &self,
        tolerance: f64,
        most_paths: usize,
        mut between: impl FnMut(usize, usize) -> Tally,
    ) -> Sampled {
        let (mut tally, mut paths) = (Tally::default(), self.paths.unwrap_or(FIRST_PATHS));
        loop {
            tally = tally.plus(between(tally.count as usize, paths));
            let Uncertain { value: mean, error: standard_error } = tally.estimate();
            // The floor is the rule of three: an outcome that none of n paths has shown may still have a probability of
            // about 3 / n.
            let error = 3.0 * standard_error.max(1.0 / tally.count);
            let needed =
                tally.count * (1.05 * (3.0 * standard_error / tolerance).powi(2)).max(3.0 / (tolerance * tally.count));
            // If even the whole budget would miss the tolerance, spend only a fiftieth of it on the best estimate that
            // is reported.
            let affordable = if needed <= most_paths as f64 { needed as usize } else { most_paths / 50 };
            if self.paths.is_some() || error <= tolerance || affordable <= paths {
                return Sampled { mean, error, paths };
            }
            paths = affordable.next_multiple_of(CHUNK);
        }
    }
}
