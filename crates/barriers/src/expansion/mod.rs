//! The perturbation series under stochastic correlation.

mod averages;
mod free;
mod grid;

use stopline_core::{
    Error, MethodName, MultiMethod, MultiProblem, MultiRequest, Offer, Result, SeriesTerms, Solution, Tolerance, Work,
    refine::{FIRST_JUDGED_LEVEL, Ladder, Margins, Sample, refine, resolution},
    risk::Uncertain,
};
use stopline_models::{Driver, StochasticCorrelation, StochasticCovariance};

use self::averages::Averages;
use crate::{
    Clock,
    setting::{Term, has_flat_barriers, is_on_quadrants, offer},
};

const NAME: MethodName = MethodName::Expansion;

/// The `expansion` method of Götz (2011), Chapter 4: the price to first order in each fast factor's delta and each slow
/// factor's epsilon. With no barrier and no slow factor it adds the term in the product of the two deltas.
///
/// Let Dⱼ = a₁ⱼ ∂₁ + a₂ⱼ ∂₂ in the log prices, and Gⱼ the generator of factor j at a variance of 1. The leading term u
/// is the price under the average covariance. With no barrier, factor j adds
///
/// ```text
/// fast:  -delta T Vⱼ Dⱼ Gⱼ u
/// slow:  epsilon T² Uⱼ Dⱼ Gⱼ u / 2
/// ```
///
/// where the constants Vⱼ and Uⱼ are means under the factor's stationary law. With barriers the corrections solve the
/// same equations but vanish on the barriers. They then come from finite differences of second order, extrapolated.
///
/// **It is an approximation,** whose bias is of second order and is not in the error estimate. It ignores the fast
/// factors' values today. [`Solution::series_terms`] gives each term, and says when the series is doubtful.
///
/// # Errors
///
/// [`Error::Unsupported`] for early exercise, a payoff that is not on
/// [quadrants](stopline_core::MultiPayoff::quadrants), barriers that do not grow at the carry, a factor that does not
/// revert, an average correlation of about ±1, or a deviation to expiry of 3 or more. [`Error::ToleranceNotMet`], with
/// the best price so far, if the grids use up their budget.
///
/// # Example
///
/// ```
/// use stopline_barriers::Expansion;
/// use stopline_core::*;
/// use stopline_models::{CorrelationFactor, Loading, StochasticCorrelation, Variance, VarianceParams};
///
/// let variance = Variance::new(VarianceParams { v0: 0.2, kappa: 0.2, theta: 0.2, xi: 0.1, rho: -0.05 })?;
/// let (factor, cross) = (CorrelationFactor { variance, delta: 0.05, slow: None }, 0.19_f64.sqrt());
/// let model = StochasticCorrelation::new([[0.9, cross], [cross, -0.9]], [factor; 2], Loading::Power(0.5))?;
/// let market = MultiMarket::new([Market::new(10.0 / 0.95)?.with_rate(0.05)?, Market::new(8.0)?.with_rate(0.05)?])?;
/// let contract = MultiContract::european(MultiPayoff::ContingentCall([10.5; 2]), 1.0)?;
/// let problem = MultiProblem::new(contract, &model, market)?;
/// let solution = Expansion::default().solve_multi(&problem, Tolerance::absolute(1e-8)?.into())?;
/// // Götz (2011), Table 4.2, gives 0.3582 for the exact price. The gap is the bias.
/// assert!((solution.price() - 0.3582).abs() < 5e-4);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Expansion {}

/// The model with each factor's variance at its mean.
struct Averaged {
    /// The two assets' loadings on each factor.
    columns: [[f64; 2]; 2],
    variances: [f64; 2],
    vols: [f64; 2],
    correlation: f64,
    expiry: f64,
}

/// The two fast corrections for each unit of delta V, then the two slow ones for each unit of epsilon U.
type Corrections = [f64; 4];

fn averaged(problem: &MultiProblem<&StochasticCorrelation>) -> (Averaged, [Averages; 2]) {
    let (model, rows) = (*problem.model(), problem.model().loadings());
    let averages = model.factors().each_ref().map(|factor| Averages::new(factor, model.function()));
    let (variances, columns) =
        (averages.map(|factor| factor.variance), [0, 1].map(|factor| rows.map(|row| row[factor])));
    let between =
        |a: usize, b: usize| (0..2).map(|factor| rows[a][factor] * rows[b][factor] * variances[factor]).sum::<f64>();
    let vols = [0, 1].map(|asset| between(asset, asset).sqrt());
    (
        Averaged {
            columns,
            variances,
            vols,
            correlation: between(0, 1) / (vols[0] * vols[1]),
            expiry: problem.contract().expiry(),
        },
        averages,
    )
}

/// The node-steps after which no further grid starts.
const BUDGET: u64 = 2_000_000_000;

/// The corrections with barriers, on ever finer grids.
struct Grids<F> {
    /// The weighted corrections at a resolution, and the node-steps that they took.
    solve: F,
    levels: Vec<(Corrections, u64)>,
}

impl<F> Grids<F> {
    fn limits(&self) -> [Uncertain; 4] {
        [0, 1, 2, 3].map(|term| Margins::EXPANSION.limit(self.levels.iter().map(|(corrections, _)| corrections[term])))
    }
}

impl<F: FnMut(usize) -> (Corrections, u64)> Ladder for Grids<F> {
    fn order(&self) -> f64 {
        2.0
    }

    /// The steps of a grid are known only once it is solved, so each level pays for the one before.
    fn cost(&self, level: usize) -> u64 {
        level.checked_sub(1).and_then(|before| self.levels.get(before)).map_or(0, |&(_, steps)| steps)
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        self.levels.push((self.solve)(2 * resolution(level)));
        self.levels.iter().map(|(corrections, _)| Sample::new(corrections.iter().sum())).collect()
    }

    /// Each term is reported, so their errors must not cancel.
    fn own_estimate(&self, level: usize) -> Option<f64> {
        (level >= FIRST_JUDGED_LEVEL).then(|| self.limits().iter().map(|limit| limit.error).sum())
    }
}

impl MultiMethod<StochasticCorrelation> for Expansion {
    fn multi_offer(&self) -> Offer {
        offer(NAME)
    }

    fn accepts(&self, problem: &MultiProblem<&StochasticCorrelation>) -> Result<MethodName> {
        problem.require_assets(2).and(offer(NAME).require_all(problem.needs()))?;
        let reverts = problem
            .model()
            .factors()
            .iter()
            .all(|factor| factor.variance.alpha() > 0.0 && factor.variance.beta() > 0.0);
        let is_regular = || {
            let model = averaged(problem).0;
            model.correlation.abs() < 0.9999 && model.vols.iter().all(|vol| vol * model.expiry.sqrt() < 3.0)
        };
        let reason = match () {
            () if !is_on_quadrants(problem) => "has no series for this payoff",
            () if has_flat_barriers(problem) => "takes only barriers that grow at the carry",
            () if !reverts => "needs kappa and theta above 0 in each factor",
            () if !is_regular() => "needs an average correlation inside (-1, 1), and deviations to expiry in (0, 3)",
            () => return Ok(NAME),
        };
        Err(Error::unsupported(NAME, reason))
    }

    fn evaluate(&self, problem: &MultiProblem<&StochasticCorrelation>, request: &MultiRequest) -> Result<Solution> {
        let inputs = Inputs::new(problem);
        let Expanded { mut series, corrections, error, node_steps } = match problem.contract().barriers() {
            None => inputs.without_barriers(),
            Some(_) => inputs.with_barriers(request.allowed_error(problem))?,
        };
        (series.fast, series.slow) = ([corrections[0], corrections[1]], [corrections[2], corrections[3]]);
        inputs.judge(&mut series, corrections);
        // A truncated series can stray outside the bounds of no arbitrage. Clamping it only reduces its bias, so that
        // does not count as numerical error.
        let (price, bounds) = (series.leading + series.product + corrections.iter().sum::<f64>(), problem.bounds());
        Ok(Solution::new(NAME, price.clamp(bounds.lower(), bounds.upper()), error, bounds)
            .with_work(Work::node_steps(node_steps))
            .with_series_terms(Some(series)))
    }
}

/// A problem in the terms of the series.
struct Inputs<'a> {
    problem: &'a MultiProblem<&'a StochasticCorrelation>,
    model: Averaged,
    /// The log of each barrier over its spot, or minus infinity for none.
    levels: [f64; 2],
    terms: Vec<Term>,
    discount: f64,
    /// What multiplies each of the [`Corrections`]: delta V for each factor, and then epsilon U for each.
    weights: [f64; 4],
}

/// The terms of the series, discounted and weighted.
struct Expanded {
    /// Only its leading term and its product are set.
    series: SeriesTerms,
    corrections: Corrections,
    /// The numerical error, which leaves out the bias of the series.
    error: f64,
    node_steps: u64,
}

impl<'a> Inputs<'a> {
    fn new(problem: &'a MultiProblem<&'a StochasticCorrelation>) -> Self {
        let ((model, averages), contract, market) = (averaged(problem), problem.contract(), problem.market());
        let (forwards, spots) = (market.forwards(model.expiry), market.spots());
        let levels = [0, 1].map(|asset| {
            (contract.barriers().and_then(|barriers| barriers.lower[asset]).unwrap_or(0.0) / spots[asset]).ln()
        });
        let quadrants = contract.payoff().quadrants().unwrap_or_default();
        let terms =
            quadrants.into_iter().map(|quadrant| Term::new(quadrant, [forwards[0], forwards[1]], levels)).collect();
        let weights = [averages[0].fast, averages[1].fast, averages[0].slow, averages[1].slow];
        Self { problem, discount: market.discount(model.expiry), model, levels, terms, weights }
    }

    fn weighted(&self, corrections: Corrections) -> Corrections {
        [0, 1, 2, 3].map(|k| self.discount * self.weights[k] * corrections[k])
    }

    /// Every term in closed form. The error is that of rounding, and of the quadrature behind the weights.
    fn without_barriers(&self) -> Expanded {
        let (free, mut series) = (free::series(&self.model, &self.terms), SeriesTerms::default());
        series.leading = self.discount * free.leading;
        if self.problem.model().factors().iter().all(|factor| factor.slow.is_none()) {
            series.product = self.discount * self.weights[0] * self.weights[1] * free.product;
        }
        let corrections = self.weighted(free.corrections);
        let error = 1e-13 * self.problem.scale() + 1e-8 * total_size(corrections);
        Expanded { series, corrections, error, node_steps: 0 }
    }

    /// The leading term by [`Clock`], and the corrections on ever finer grids, to an `allowed` error in all.
    fn with_barriers(&self, allowed: f64) -> Result<Expanded> {
        let constant = StochasticCovariance::new(self.model.vols, self.model.correlation, Driver::constant())?;
        let leading = Clock::default()
            .solve_multi(&self.problem.with_model(&constant), Tolerance::absolute(0.05 * allowed)?.into())
            .or_else(Error::into_best)?;
        let mut series = SeriesTerms::default();
        series.leading = leading.price();

        let needs_slow = self.weights[2..] != [0.0; 2];
        let solve = |resolution: usize| {
            let (corrections, steps) = grid::corrections(&self.model, &self.terms, self.levels, resolution, needs_slow);
            (self.weighted(corrections), steps)
        };
        let mut grids = Grids { solve, levels: Vec::new() };
        let error = refine(&mut grids, 0.9 * allowed, BUDGET).error_estimate;
        Ok(Expanded {
            series,
            corrections: grids.limits().map(|limit| limit.value),
            error: error + leading.error_estimate(),
            node_steps: grids.levels.iter().map(|&(_, steps)| steps).sum(),
        })
    }

    /// Marks the series as doubtful if a fast factor reverts too few times before expiry, if a slow one reverts too
    /// much, or if the corrections are more than a third of the leading term.
    fn judge(&self, series: &mut SeriesTerms, corrections: Corrections) {
        let (factors, expiry) = (self.problem.model().factors(), self.model.expiry);
        series.reversions =
            factors.iter().map(|factor| factor.fast_process().beta() * expiry).fold(f64::INFINITY, f64::min);
        series.is_doubtful = series.reversions < 5.0
            || factors.iter().filter_map(|factor| factor.slow_process()).any(|slow| slow.beta() * expiry > 0.5)
            || 3.0 * total_size(corrections) > series.leading.abs();
    }
}

fn total_size(corrections: Corrections) -> f64 {
    corrections.iter().map(|term| term.abs()).sum()
}
