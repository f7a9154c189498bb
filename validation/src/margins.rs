//! Checks the margins in the error estimate of `adi`, and fits them afresh.
//!
//! Each seeded market-like chain climbs the ladder until its estimates are within 3e-4, at a strike of
//! 100. Every level on the way is then judged against the level three above the last, whether or not a tolerance would
//! have stopped there. So the margins are tested at every tolerance at once.

use rayon::prelude::*;
use stopline::stopline_core::refine::{FIRST_JUDGED_LEVEL, Margins};
use stopline::{Error, Result};
use stopline_pde::inspection::{Inspector, Rung};

use crate::market::Chain;

const MARGINS: [f64; 3] = Margins::ADI.multipliers();

const SPOTS: usize = 60;

/// The tolerances at which work is counted. The climb goes on to the last.
const TOLERANCES: [f64; 3] = [3e-3, 1e-3, 3e-4];

/// A climb also ends after this much work, since the reference takes twenty times as much again.
const MOST_WORK: u64 = 5_000_000;

/// An error below this is not judged: the reference is no better.
const LEAST_ERROR: f64 = 2e-5;

/// The fit leaves this factor between the estimate and the worst error that it has seen.
const ROOM: f64 = 1.2;

/// The rungs of some chains, each with its true error: by chain, then spot, then level.
pub struct Evidence(Vec<Vec<Vec<(Rung, f64)>>>);

/// How one choice of margins fares.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// The margins.
    pub margins: [f64; 3],
    /// The share of the estimates that cover their error.
    pub covered: f64,
    /// The largest error, as a multiple of its estimate, and the seed of its chain.
    pub worst: (f64, usize),
    /// The node-steps of one price and of a whole chain, as geometric means over the tolerances.
    pub work: [f64; 2],
}

impl Evidence {
    /// Climbs the first `chains` seeded chains.
    pub fn gather(chains: u64) -> Result<Self> {
        Vec::from_iter(0..chains).into_par_iter().with_max_len(1).map(climb).collect::<Result<_>>().map(Self)
    }

    /// The verdict on the margins in use.
    pub fn check(&self) -> Verdict {
        self.judge(MARGINS)
    }

    /// The cheapest margins that cover every error with a fifth to spare.
    pub fn fit(&self) -> Verdict {
        let shapes = [0.0, 0.05, 0.1, 0.2, 0.4]
            .into_iter()
            .flat_map(|older| [0.0, 0.025, 0.05, 0.1, 0.2].map(|raw| [1.0, older, raw]));
        let scaled = |shape: [f64; 3]| {
            let need = |(rung, error): &(Rung, f64)| {
                (ROOM * error - rung.unseen_error) / (estimate(rung, shape) - rung.unseen_error)
            };
            // No margin covers an error where every gap is zero. The verdict still shows it.
            let needs = self.judged().map(|(_, judged)| need(judged)).filter(|need| need.is_finite());
            let scale = needs.fold(0.0, f64::max);
            self.judge(shape.map(|share| scale * share))
        };
        let cost = |verdict: &Verdict| verdict.work[0] * verdict.work[1];
        shapes.map(scaled).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_else(|| self.check())
    }

    /// The rungs whose error is large enough to judge, each with its seed.
    fn judged(&self) -> impl Iterator<Item = (usize, &(Rung, f64))> {
        let rungs =
            self.0.iter().enumerate().flat_map(|(seed, chain)| chain.iter().flatten().map(move |rung| (seed, rung)));
        rungs.filter(|(_, (_, error))| *error > LEAST_ERROR)
    }

    fn judge(&self, margins: [f64; 3]) -> Verdict {
        let ratios: Vec<_> =
            self.judged().map(|(seed, (rung, error))| (error / estimate(rung, margins), seed)).collect();
        let (mut of_prices, mut of_chains) = (Vec::new(), Vec::new());
        for (chain, tolerance) in self.0.iter().flat_map(|chain| TOLERANCES.map(|tolerance| (chain, tolerance))) {
            let logs: Vec<f64> = chain.iter().map(|rungs| work(rungs, margins, tolerance).ln()).collect();
            of_chains.push(logs.iter().copied().fold(0.0, f64::max));
            of_prices.extend(logs);
        }
        Verdict {
            margins,
            covered: ratios.iter().filter(|(ratio, _)| *ratio <= 1.0).count() as f64 / ratios.len() as f64,
            worst: ratios.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default(),
            work: [of_prices, of_chains].map(|logs| (logs.iter().sum::<f64>() / logs.len() as f64).exp()),
        }
    }
}

fn estimate(rung: &Rung, margins: [f64; 3]) -> f64 {
    rung.gaps.iter().zip(margins).map(|(gap, margin)| gap * margin).sum::<f64>() + rung.unseen_error
}

/// The node-steps to meet `tolerance`. Past the last rung, the estimate is taken to fall at second order.
fn work(rungs: &[(Rung, f64)], margins: [f64; 3], tolerance: f64) -> f64 {
    let (rung, _) =
        rungs.iter().find(|(rung, _)| estimate(rung, margins) <= tolerance).unwrap_or(&rungs[rungs.len() - 1]);
    let shortfall = estimate(rung, margins) / tolerance;
    rung.node_steps as f64 * if shortfall > 1.0 { (2.0 * shortfall).powf(1.5) } else { 1.0 }
}

fn climb(seed: u64) -> Result<Vec<Vec<(Rung, f64)>>> {
    let chain = Chain::draw(seed, SPOTS)?;
    let model = chain.problem.model().diffusion().ok_or_else(|| Error::invalid("model", seed, "suit a grid"))?;
    let (mut inspector, requests) = (Inspector::new(chain.problem.with_model(model))?, chain.requests(TOLERANCES[2])?);
    let (mut spots, mut level) = (vec![Vec::new(); SPOTS], FIRST_JUDGED_LEVEL);
    let is_last = |rung: &Rung| estimate(rung, MARGINS) <= TOLERANCES[2] || rung.node_steps > MOST_WORK;
    while !spots.iter().all(|rungs| rungs.last().is_some_and(is_last)) {
        spots.iter_mut().zip(&requests).for_each(|(rungs, request)| rungs.push(inspector.rung(request, level)));
        level += 1;
    }
    // The slowest errors fall at an order of 1.4, so the reference keeps a known share of each level's.
    let finest = level + 2;
    let kept = |level: usize| 0.5_f64.powf(0.7 * (finest - level) as f64);
    let judge = |(rungs, request): (Vec<Rung>, _)| {
        let truth = inspector.price(&request, finest);
        (FIRST_JUDGED_LEVEL..)
            .zip(rungs)
            .map(|(level, rung)| (rung, (rung.price - truth).abs() / (1.0 - kept(level))))
            .collect()
    };
    Ok(spots.into_iter().zip(chain.requests(LEAST_ERROR / 10.0)?).map(judge).collect())
}
