//! Options on one asset. One that needs only the spot at expiry is drawn here, and any other is [walked](crate::walk).

use rayon::prelude::*;
use stopline_core::{Bounds, Feature, Method, Offer, Plan, Problem, Request, Result, Side, Solution, Work};

use crate::{
    MonteCarlo, Path, Random, Sampler, Simulate,
    method::{CHUNK, NAME, Sampled},
    statistics::Tally,
    walk::Walk,
};

/// The chunks that a plan keeps for later requests, in 32 MB. Any more are drawn again.
const KEPT_CHUNKS: usize = 512;

const OFFER: Offer = Offer::new(
    NAME,
    &[
        Feature::European,
        Feature::Digital,
        Feature::Curves,
        Feature::ProportionalDividends,
        Feature::CashDividends,
        Feature::Barrier,
        Feature::WatchedBarrier,
        Feature::AssetOrCash,
    ],
);

impl<M: Simulate + ?Sized> Method<M> for MonteCarlo {
    fn offer(&self) -> Offer {
        OFFER
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        OFFER.admit(problem, |problem| {
            let sampler = (*problem.model()).sampler(problem.contract().expiry(), self.time_steps)?;
            if problem.contract().barrier().is_some() || problem.market().pays_cash_until(problem.contract().expiry()) {
                return Ok(Box::new(Walk::new(*self, problem.with_model(()), &sampler)?));
            }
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
        // Each path's payoff, discounted and as a share of the contract's scale. A call is simulated as its put.
        let observe = |path: &Path| {
            let gain = moneyness * path.growth - path.discount;
            let value = if payoff.is_digital() {
                path.discount * f64::from(payoff.side().sign() * gain > 0.0)
            } else if payoff.is_asset() {
                payoff.side().sign() * moneyness * path.growth * -f64::from(gain < 0.0)
            } else {
                (-gain).max(0.0)
            };
            Tally::of(value, if use_control { path.growth - 1.0 } else { 0.0 })
        };
        let (settings, most_paths, is_fixed) = (self.settings, self.most_paths, self.settings.paths.is_some());
        let Sampled { mean, error, paths } =
            settings.sample(request.allowed_error() / unit, most_paths, |from, to| self.tally(from, to, observe));
        let parity = match payoff.side() {
            Side::Call if payoff.is_vanilla() => asset - unit,
            Side::Call if payoff.is_asset() => asset,
            _ => 0.0,
        };
        let bounds = Bounds::european(payoff, asset, self.cash);
        let solution = Solution::new(NAME, unit * mean + parity, unit * error + f64::EPSILON * parity.abs(), bounds);
        let solution = solution.with_work(Work::paths(paths as u64));
        if is_fixed && mean.is_finite() { Ok(solution) } else { solution.held_to(request) }
    }
}
