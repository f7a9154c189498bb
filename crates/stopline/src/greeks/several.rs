//! The Greeks of an option on several assets, from the prices of nearby problems.

use stopline_core::{
    Error, Exercise, Market, MultiContract, MultiGreeks, MultiMarket, MultiProblem, Result, Solution, Tolerance,
    risk::Uncertain,
};
use stopline_models::{MultiBlackScholes, StochasticCorrelation, StochasticCovariance};

use super::difference;
use crate::{Choice, MultiModel};

type Several = MultiProblem<MultiModel>;

/// [`MultiGreeks`], each with its error.
#[derive(Clone, Default)]
pub(crate) struct MultiRisks {
    pub(crate) deltas: Vec<Uncertain>,
    pub(crate) gammas: Vec<Uncertain>,
    pub(crate) cross_gammas: Vec<Uncertain>,
    pub(crate) theta: Option<Uncertain>,
    pub(crate) vegas: Vec<Option<Uncertain>>,
    pub(crate) rho: Option<Uncertain>,
}

impl MultiRisks {
    pub(crate) fn added_to(&self, solution: Solution) -> Solution {
        let [values, errors] = [|greek: &Uncertain| greek.value + 0.0, |greek: &Uncertain| greek.error].map(|part| {
            let optional = |greek: &Option<Uncertain>| greek.as_ref().filter(|greek| greek.is_finite()).map(part);
            let mut greeks = MultiGreeks::default();
            [greeks.deltas, greeks.gammas, greeks.cross_gammas] =
                [&self.deltas, &self.gammas, &self.cross_gammas].map(|list| list.iter().map(part).collect());
            (greeks.theta, greeks.rho) = (optional(&self.theta), optional(&self.rho));
            greeks.vegas = self.vegas.iter().map(optional).collect();
            greeks
        });
        solution.with_multi_greeks(values, errors)
    }

    fn each_mut(&mut self) -> impl Iterator<Item = &mut Uncertain> {
        let optional = self.vegas.iter_mut().chain([&mut self.theta, &mut self.rho]).flatten();
        self.deltas.iter_mut().chain(&mut self.gammas).chain(&mut self.cross_gammas).chain(optional)
    }
}

/// The pairs of `assets` that get a cross gamma.
pub(crate) fn pairs(assets: usize) -> impl Iterator<Item = [usize; 2]> {
    [[0, 1], [0, 2], [1, 2]].into_iter().filter(move |pair| pair[1] < assets && assets <= 3)
}

/// The deltas and gammas of the `solution` that `method` found, and the rest too if `all` are wanted.
pub(crate) fn risks(
    method: Choice,
    problem: &Several,
    solution: &Solution,
    allowed_error: f64,
    all: bool,
) -> Result<MultiRisks> {
    let Choice::MonteCarlo(simulation) = method else {
        // The step grows with the noise in the prices.
        let (share, tolerance) = match method {
            _ if problem.contract().allows_early_exercise() => (0.1, allowed_error / problem.scale()),
            Choice::Expansion(_) => (0.03, 1e-6),
            _ => (0.01, 1e-9),
        };
        return Differences { method, problem, share, tolerance }.risks(solution.deltas(), all);
    };
    // Nearby prices share their random numbers, so the error of a difference is told by independent batches.
    const BATCHES: u64 = 10;
    let batch = |batch: u64| {
        let method = simulation.with_paths((solution.work().paths / BATCHES).max(100) as usize)?.batch(batch).into();
        Differences { method, problem, share: 0.1, tolerance: 1.0 }.risks(None, all)
    };
    let mut batches = (0..BATCHES).map(batch).collect::<Result<Vec<_>>>()?;
    let (mut mean, count) = (batches[0].clone(), BATCHES as f64);
    let mut columns: Vec<_> = batches.iter_mut().map(MultiRisks::each_mut).collect();
    for greek in mean.each_mut() {
        let samples: Vec<f64> = columns.iter_mut().filter_map(|column| Some(column.next()?.value)).collect();
        let value = samples.iter().sum::<f64>() / count;
        let variance = samples.iter().map(|sample| (sample - value).powi(2)).sum::<f64>() / (count * (count - 1.0));
        // Four standard errors of so few batches are as sure as three of many. The step leaves under 1% more.
        *greek = Uncertain::new(value, 4.0 * variance.sqrt() + 0.01 * value.abs());
    }
    Ok(mean)
}

struct Differences<'a> {
    method: Choice,
    problem: &'a Several,
    /// The step, as a share of the distance over which the price bends.
    share: f64,
    /// That of each price, as a share of the scale.
    tolerance: f64,
}

impl Differences<'_> {
    fn price(&self, problem: &Several) -> Result<Uncertain> {
        let solution = self
            .method
            .solve_several(problem, Tolerance::of_scale(self.tolerance)?.into())
            .or_else(Error::into_best)?;
        Ok(Uncertain::new(solution.price(), solution.error_estimate()))
    }

    /// A step in one spot, twice which stays clear of any barrier.
    fn step(&self, asset: usize) -> f64 {
        let (contract, spot) = (self.problem.contract(), self.problem.market().spots()[asset]);
        let model = self.problem.model().characteristic();
        let deviation = model.map_or(0.2, |model| model.covariance(contract.expiry())[asset][asset].sqrt());
        let barrier = contract.barriers().and_then(|barriers| *barriers.lower.get(asset)?).unwrap_or(0.0);
        (self.share * deviation.clamp(1e-4, 1.0) * spot).min(0.25 * (spot - barrier))
    }

    /// The price with each of the `assets` moved by `count` steps.
    fn moved(&self, assets: &[usize], count: f64) -> Result<Uncertain> {
        let (problem, spots) = (self.problem, self.problem.market().spots());
        let shift =
            |market: MultiMarket, &asset: &usize| market.with_spot(asset, spots[asset] + count * self.step(asset));
        let market = assets.iter().try_fold(problem.market().clone(), shift)?;
        self.price(&MultiProblem::new(problem.contract().clone(), problem.model().clone(), market)?)
    }

    /// Where the method has its `own` deltas, the differences only judge them.
    fn risks(&self, own: Option<&[f64]>, all: bool) -> Result<MultiRisks> {
        let (problem, assets) = (self.problem, self.problem.market().assets().len());
        let here = self.price(problem)?;
        // The derivatives along a line of spots, in units of the steps.
        let along = |assets: &[usize]| {
            if problem.is_knocked_out() {
                return Ok([Uncertain::ZERO; 2]);
            }
            let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|count| self.moved(assets, count));
            Ok::<_, Error>(difference::slope_and_curvature([a?, b?, here, c?, d?], 1.0))
        };
        let axes = (0..assets).map(|asset| along(&[asset])).collect::<Result<Vec<_>>>()?;
        let per_step = |asset: usize| if problem.is_knocked_out() { 0.0 } else { self.step(asset).recip() };
        let delta = |asset: usize| {
            let delta = axes[asset][0] * per_step(asset);
            own.map_or(delta, |own| Uncertain::new(own[asset], delta.error + (own[asset] - delta.value).abs()))
        };
        let cross =
            |[a, b]: [usize; 2]| Ok((along(&[a, b])?[1] - axes[a][1] - axes[b][1]) * (0.5 * per_step(a) * per_step(b)));
        let mut risks = MultiRisks {
            deltas: (0..assets).map(delta).collect(),
            gammas: (0..assets).map(|asset| axes[asset][1] * per_step(asset).powi(2)).collect(),
            cross_gammas: pairs(assets).map(cross).collect::<Result<_>>()?,
            ..MultiRisks::default()
        };
        if all {
            let slope = |scale: f64, moved: &dyn Fn(f64) -> Option<Several>| {
                let steps = [-1.0, 1.0, 2.0, -2.0].map(|count| 0.5 * count * self.share * scale);
                let priced = steps
                    .into_iter()
                    .filter(|&step| step != 0.0)
                    .filter_map(|step| Some((step, self.price(&moved(step)?).ok()?)));
                difference::slope(here, &priced.take(3).collect::<Vec<_>>())
            };
            let dates = if let Exercise::Bermudan(dates) = problem.contract().exercise() { &dates[..] } else { &[] };
            let next_date = dates.iter().copied().find(|&date| date > 0.0).unwrap_or(problem.contract().expiry());
            risks.theta = slope(next_date, &|step| problem.later(step).ok());
            risks.rho =
                slope(0.1 / problem.contract().expiry().max(1.0), &|step| with_rate_shifted(problem, step).ok());
            let vega = |asset: usize| {
                slope(vol(problem.model(), asset).max(1e-3), &|step| with_vol_moved(problem, asset, step).ok())
            };
            risks.vegas = (0..assets).map(vega).collect();
        }
        Ok(risks)
    }
}

fn with_rate_shifted(problem: &Several, step: f64) -> Result<Several> {
    let shifted = |asset: &Market| asset.clone().with_rate(asset.rate().shifted(step));
    let market = MultiMarket::new(problem.market().assets().iter().map(shifted).collect::<Result<Vec<_>>>()?)?;
    MultiProblem::new(MultiContract::clone(problem.contract()), problem.model().clone(), market)
}

/// What scales the noise of `asset`.
pub(crate) fn vol(model: &MultiModel, asset: usize) -> f64 {
    match model {
        MultiModel::MultiBlackScholes(model) => model.vols()[asset],
        MultiModel::TwoAssetSvjd(model) => model.vols()[asset],
        MultiModel::StochasticCovariance(model) => model.vols()[asset],
        MultiModel::StochasticCorrelation(model) => model.loadings()[asset][0].hypot(model.loadings()[asset][1]),
    }
}

/// The same problem with `step` added to the [`vol`] of `asset`.
pub(crate) fn with_vol_moved(problem: &Several, asset: usize, step: f64) -> Result<Several> {
    let moved = |index: usize| vol(problem.model(), index) + if index == asset { step } else { 0.0 };
    Ok(problem.with_model(match problem.model() {
        MultiModel::MultiBlackScholes(model) => {
            let plain =
                MultiBlackScholes::new((0..model.vols().len()).map(moved).collect(), model.correlation().clone())?;
            model.common_jumps().cloned().into_iter().try_fold(plain, MultiBlackScholes::with_common_jumps)?.into()
        }
        MultiModel::TwoAssetSvjd(model) => model.with_vols([0, 1].map(moved))?.into(),
        MultiModel::StochasticCovariance(model) => {
            StochasticCovariance::mixed([0, 1].map(moved), model.mixture(), model.driver().clone())?.into()
        }
        MultiModel::StochasticCorrelation(model) => {
            let mut loadings = model.loadings();
            loadings[asset] = loadings[asset].map(|loading| loading * moved(asset) / vol(problem.model(), asset));
            StochasticCorrelation::new(loadings, *model.factors(), model.function().clone())?.into()
        }
    }))
}
