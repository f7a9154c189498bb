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
    setting::{Term, has_flat_barriers, offer},
};

const NAME: MethodName = MethodName::Expansion;

/// The `expansion` method of Götz (2011), Chapter 4: the price to first order in each fast factor's delta and each slow
/// factor's epsilon. With no barrier and no slow factor it adds the product of the two deltas.
///
/// Let Dⱼ = a₁ⱼ ∂₁ + a₂ⱼ ∂₂ in the log prices, and Gⱼ the generator of factor j at a variance of 1. The leading term u
/// is the price under the average covariance. With no barrier the fast correction is -T Vⱼ Dⱼ Gⱼ u and the slow one T²
/// Uⱼ Dⱼ Gⱼ u / 2. With barriers they solve the same equations and vanish on the barriers, by finite differences.
///
/// **It is an approximation,** whose bias is of second order and is not in the error estimate. It ignores the fast
/// factors' values today. [`Solution::series_terms`] gives each term, and says when the series is doubtful.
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
            () if !crate::images::is_on_quadrants(problem) => "has no series for this payoff",
            () if has_flat_barriers(problem) => "takes only barriers that grow at the carry",
            () if !reverts => "needs kappa and theta above 0 in each factor",
            () if !is_regular() => "needs an average correlation inside (-1, 1), and deviations to expiry in (0, 3)",
            () => return Ok(NAME),
        };
        Err(Error::unsupported(NAME, reason))
    }

    fn evaluate(&self, problem: &MultiProblem<&StochasticCorrelation>, request: &MultiRequest) -> Result<Solution> {
        let ((model, averages), contract, market) = (averaged(problem), problem.contract(), problem.market());
        let (cash, forwards, spots, allowed) = (
            market.discount(model.expiry),
            market.forwards(model.expiry),
            market.spots(),
            request.allowed_error(problem),
        );
        let levels = [0, 1].map(|asset| {
            (contract.barriers().and_then(|barriers| barriers.lower[asset]).unwrap_or(0.0) / spots[asset]).ln()
        });
        let quadrants = contract.payoff().quadrants().unwrap_or_default();
        let terms: Vec<Term> =
            quadrants.into_iter().map(|quadrant| Term::new(quadrant, [forwards[0], forwards[1]], levels)).collect();
        let (factors, weights) =
            (problem.model().factors(), [averages[0].fast, averages[1].fast, averages[0].slow, averages[1].slow]);
        let weighted = |corrections: Corrections| [0, 1, 2, 3].map(|k| cash * weights[k] * corrections[k]);

        let (mut series, mut work) = (SeriesTerms::default(), 0);
        let (corrections, error) = if contract.barriers().is_none() {
            let (leading, corrections, product) = free::terms(&model, &terms);
            series.leading = cash * leading;
            if factors.iter().all(|factor| factor.slow.is_none()) {
                series.product = cash * weights[0] * weights[1] * product;
            }
            (
                weighted(corrections),
                1e-13 * problem.scale() + 1e-8 * weighted(corrections).iter().map(|term| term.abs()).sum::<f64>(),
            )
        } else {
            let constant = StochasticCovariance::new(model.vols, model.correlation, Driver::constant())?;
            let leading = Clock::default()
                .solve_multi(&problem.with_model(&constant), Tolerance::absolute(0.05 * allowed)?.into())
                .or_else(Error::into_best)?;
            series.leading = leading.price();
            let solve = |resolution: usize| {
                let (corrections, steps) =
                    grid::corrections(&model, &terms, levels, resolution, weights[2..] != [0.0; 2]);
                (weighted(corrections), steps)
            };
            let mut grids = Grids { solve, levels: Vec::new() };
            let error = refine(&mut grids, 0.9 * allowed, BUDGET).error_estimate;
            work = grids.levels.iter().map(|&(_, steps)| steps).sum();
            (grids.limits().map(|limit| limit.value), error + leading.error_estimate())
        };
        (series.fast, series.slow) = ([corrections[0], corrections[1]], [corrections[2], corrections[3]]);
        series.reversions =
            factors.iter().map(|factor| factor.fast_process().beta() * model.expiry).fold(f64::INFINITY, f64::min);
        series.is_doubtful = series.reversions < 5.0
            || factors.iter().filter_map(|factor| factor.slow_process()).any(|slow| slow.beta() * model.expiry > 0.5)
            || 3.0 * corrections.iter().map(|term| term.abs()).sum::<f64>() > series.leading.abs();
        // The series is not bound to stay free of arbitrage, and holding it there is no numerical error.
        let (price, bounds) = (series.leading + series.product + corrections.iter().sum::<f64>(), problem.bounds());
        Ok(Solution::new(NAME, price.clamp(bounds.lower(), bounds.upper()), error, bounds)
            .with_work(Work::node_steps(work))
            .with_series_terms(Some(series)))
    }
}
