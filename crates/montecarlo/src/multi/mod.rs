//! Several assets.

mod basket;
mod bridge;
mod models;

use rayon::prelude::*;
use stopline_core::{
    Feature, Growth, MethodName, MultiMethod, MultiPayoff, MultiProblem, MultiRequest, Offer, Result, Solution, Work,
};
use stopline_models::JointCharacteristic;

use self::basket::Basket;
use crate::{
    MonteCarlo, Random,
    method::{CHUNK, NAME, Sampled},
    statistics::Tally,
};

/// A model of several assets that can be simulated. Only the moments of its characteristic function are read, to refuse
/// a payoff of infinite value.
pub trait SimulateJointly: JointCharacteristic {
    /// Prepares paths to `expiry`, in `steps` equal steps if their number is fixed. If `has_barriers`, each step must
    /// be a diffusion whose drift and covariance keep their proportions.
    fn joint_sampler(&self, expiry: f64, steps: Option<usize>, has_barriers: bool) -> Result<JointSampler<'_>>;
}

/// One step of a path.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    /// The change in each log return. The exponential of each has mean 1.
    pub changes: &'a [f64],
    /// The variances of the first two changes, and their covariance.
    pub covariance: [f64; 3],
    /// The step's share of the time to expiry.
    pub share: f64,
}

type Walk<'a> = dyn Fn(&mut Random, &mut dyn FnMut(&mut Random, Step)) + Sync + 'a;

/// A source of paths of several assets.
pub struct JointSampler<'a> {
    walk: Box<Walk<'a>>,
    cost: f64,
}

impl<'a> JointSampler<'a> {
    /// Paths from `walk`, which reports each step in turn and takes about `cost` random numbers.
    pub fn new(cost: f64, walk: impl Fn(&mut Random, &mut dyn FnMut(&mut Random, Step)) + Sync + 'a) -> Self {
        Self { walk: Box::new(walk), cost: cost.max(1.0) }
    }
}

impl MonteCarlo {
    fn joint_sampler<'a, M: SimulateJointly + ?Sized>(
        &self,
        problem: &MultiProblem<&'a M>,
    ) -> Result<JointSampler<'a>> {
        const FLAT_BARRIER_STEPS: usize = 64;
        let contract = problem.contract();
        let has_barriers = contract.barriers().is_some() || matches!(contract.payoff(), MultiPayoff::Certificate(..));
        // The bridge is exact only if the drift is proportional to the variance. Against a barrier that does not grow,
        // the carry adds a drift in calendar time, so the steps must be short.
        let is_flat = contract.barriers().is_some_and(|barriers| barriers.growth == Growth::None);
        (*problem.model()).joint_sampler(
            contract.expiry(),
            self.time_steps.or(is_flat.then_some(FLAT_BARRIER_STEPS)),
            has_barriers,
        )
    }
}

const OFFER: Offer = Offer::new(NAME, &[Feature::European, Feature::TwoAssetBarriers]);

impl<M: SimulateJointly + ?Sized> MultiMethod<M> for MonteCarlo {
    fn multi_offer(&self) -> Offer {
        OFFER
    }

    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName> {
        problem.require_assets(problem.model().assets()).and(OFFER.require_all(problem.needs()))?;
        problem.model().require_finite_value(problem.contract().payoff(), problem.contract().expiry())?;
        self.most_paths(self.joint_sampler(problem)?.cost).map(|_| NAME)
    }

    fn is_fixed(&self) -> bool {
        self.paths.is_some()
    }

    fn evaluate(&self, problem: &MultiProblem<&M>, request: &MultiRequest) -> Result<Solution> {
        let (contract, market, sampler) = (problem.contract(), problem.market(), self.joint_sampler(problem)?);
        let (expiry, scale, spots) = (contract.expiry(), problem.scale(), market.spots());
        let (forwards, unit, barriers) =
            (market.forwards(expiry), scale * market.discount(expiry), contract.barriers());
        let heights = [0, 1].map(|asset| {
            barriers
                .and_then(|barriers| barriers.lower[asset])
                .map_or(f64::INFINITY, |level| (spots[asset] / level).ln())
        });
        let is_flat = barriers.is_some_and(|barriers| barriers.growth == Growth::None);
        let carry_until = |share: f64| {
            [0, 1].map(|asset| {
                let asset = &market.assets()[asset];
                (asset.dividend_discount(share * expiry) / asset.discount(share * expiry)).ln()
            })
        };
        let basket = Basket::of(problem);
        let (payoff, parity) = basket.as_ref().map_or((contract.payoff(), 0.0), |basket| (&basket.put, basket.parity));
        let exact_control = basket.as_ref().and_then(|basket| basket.control.as_ref());
        // With no exact control, use Σ slope (S / F - 1), whose mean is zero, with each slope the payoff's own around
        // the forwards. An asset with a large fourth moment is left out, since the regression on it would be too noisy.
        let slope = |asset: usize| {
            let moved = |factor: f64| {
                let mut prices = forwards.clone();
                prices[asset] *= factor;
                payoff.at(&prices)
            };
            let mut powers = vec![0.0; spots.len()];
            powers[asset] = 4.0;
            if problem.model().log_moment(&powers, expiry) < 6.0 { (moved(1.3) - moved(0.7)) / scale } else { 0.0 }
        };
        let slopes: Vec<f64> = (0..spots.len()).map(slope).collect();

        let (seed, walk) = (self.seed, &sampler.walk);
        let tally = |chunk: usize, paths: usize| {
            let (mut random, mut returns) = (Random::new(seed, chunk as u64), vec![0.0; spots.len()]);
            let path = |_| {
                let (mut weight, mut above, mut elapsed) = (1.0, heights, 0.0);
                returns.fill(0.0);
                walk(&mut random, &mut |random, step| {
                    returns.iter_mut().zip(step.changes).for_each(|(sum, change)| *sum += change);
                    elapsed += step.share;
                    if barriers.is_some() && weight > 0.0 {
                        let carry = if is_flat { carry_until(elapsed) } else { [0.0; 2] };
                        let next = [0, 1].map(|asset| heights[asset] + returns[asset] + carry[asset]);
                        weight *= bridge::survival(random, above, next, step.covariance);
                        above = next;
                    }
                });
                let mut control = 0.0;
                for ((price, forward), slope) in returns.iter_mut().zip(&forwards).zip(&slopes) {
                    control += slope * price.exp_m1();
                    *price = forward * price.exp();
                }
                let control = exact_control.map_or(control, |(twin, mean)| (twin.at(&returns) - mean) / scale);
                Tally::of(weight * payoff.at(&returns) / scale, control)
            };
            (0..paths).map(path).fold(Tally::default(), Tally::plus)
        };
        let between = |from: usize, to: usize| {
            let chunks = (from / CHUNK..to.div_ceil(CHUNK))
                .into_par_iter()
                .map(|chunk| tally(chunk, CHUNK.min(to - chunk * CHUNK)));
            chunks.collect::<Vec<_>>().into_iter().fold(Tally::default(), Tally::plus)
        };
        let Sampled { mean, error, paths } =
            self.sample(request.allowed_error(problem) / unit, self.most_paths(sampler.cost)?, between);
        Ok(Solution::new(NAME, unit * (mean + parity / scale), unit * error, problem.bounds())
            .with_work(Work::paths(paths as u64)))
    }
}
