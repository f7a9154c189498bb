//! The paths of the built-in models of several assets.

use stopline_core::{Error, Result};
use stopline_models::{
    Correlation, CorrelationFactor, DriverParams, Loading, MultiBlackScholes, StochasticCorrelation,
    StochasticCovariance, TwoAssetSvjd, Variance,
};

use super::{JointSampler, SimulateJointly, Step};
use crate::{
    Random,
    jumps::JumpSampler,
    method::NAME,
    variance::{Increment, VarianceSampler},
};

const MOST_ASSETS: usize = 16;

fn refuse_jumps(has_barriers: bool, has_jumps: bool) -> Result<()> {
    if has_barriers && has_jumps { Err(Error::unsupported(NAME, "cannot price barriers under jumps")) } else { Ok(()) }
}

/// Standard normals with these correlations.
fn normals(correlation: &Correlation, random: &mut Random) -> [f64; MOST_ASSETS] {
    let (mut independent, mut mixed) = ([0.0; MOST_ASSETS], [0.0; MOST_ASSETS]);
    for (index, row) in correlation.root().iter().enumerate() {
        independent[index] = random.normal();
        mixed[index] = row.iter().zip(independent).map(|(entry, normal)| entry * normal).sum();
    }
    mixed
}

fn covariance([s1, s2]: [f64; 2], correlation: f64, time: f64) -> [f64; 3] {
    [s1 * s1 * time, s2 * s2 * time, correlation * s1 * s2 * time]
}

impl SimulateJointly for MultiBlackScholes {
    fn joint_sampler(&self, expiry: f64, steps: Option<usize>, has_barriers: bool) -> Result<JointSampler<'_>> {
        refuse_jumps(has_barriers, self.common_jumps().is_some())?;
        let (vols, steps) = (self.vols(), steps.unwrap_or(1));
        let (time, share) = (expiry / steps as f64, 1.0 / steps as f64);
        let covariance = covariance([vols[0], vols[1]], self.correlation().rows()[0][1], time);
        Ok(JointSampler::new((steps * (2 * vols.len() + 1)) as f64, move |random, report| {
            for _ in 0..steps {
                let mut changes = normals(self.correlation(), random);
                changes
                    .iter_mut()
                    .zip(vols)
                    .for_each(|(change, vol)| *change = vol * (time.sqrt() * *change - 0.5 * vol * time));
                if let Some(jumps) = self.common_jumps() {
                    let (count, sizes) = (random.poisson(jumps.intensity * time), normals(&jumps.correlation, random));
                    for (asset, (mean, s)) in jumps.means.iter().zip(&jumps.std_devs).enumerate() {
                        changes[asset] += count * mean + count.sqrt() * s * sizes[asset]
                            - jumps.intensity * time * (mean + 0.5 * s * s).exp_m1();
                    }
                }
                report(random, Step { changes: &changes[..vols.len()], covariance, share });
            }
        }))
    }
}

/// The steps to take, unless `steps` fixes them. When the variance is correlated with an asset, the path between two
/// dates is not quite a Brownian bridge, so barriers need short steps.
fn steps_for(factor: Variance, expiry: f64, steps: Option<usize>, has_barriers: bool) -> usize {
    steps.unwrap_or_else(|| VarianceSampler::new(factor, expiry, None).steps.max(if has_barriers { 64 } else { 1 }))
}

impl SimulateJointly for TwoAssetSvjd {
    fn joint_sampler(&self, expiry: f64, steps: Option<usize>, has_barriers: bool) -> Result<JointSampler<'_>> {
        refuse_jumps(has_barriers, self.jumps().iter().any(|jumps| !jumps.sources().is_empty()))?;
        let (vols, root, steps) =
            (self.vols(), self.correlation().root(), steps_for(self.variance(), expiry, steps, has_barriers));
        let sampler = VarianceSampler::new(self.variance(), expiry, Some(steps));
        let jumps = [JumpSampler::new(&self.jumps()[0], expiry)?, JumpSampler::new(&self.jumps()[1], expiry)?];
        // With no barrier to watch, the assets take a single move, driven by the variance's whole path.
        let (moves, steps_per_move) = if has_barriers { (steps, 1) } else { (1, steps) };
        Ok(JointSampler::new((4 * steps + 2 * moves) as f64 + jumps[0].cost + jumps[1].cost, move |random, report| {
            let mut variance = self.variance().v0();
            for _ in 0..moves {
                let Increment { integral, noise: own } = (0..steps_per_move)
                    .map(|_| sampler.step(&mut variance, random))
                    .fold(Increment::default(), Increment::plus);
                let noises = [own, integral.sqrt() * random.normal(), integral.sqrt() * random.normal()];
                let changes = [0, 1].map(|asset| {
                    let noise: f64 = root[asset + 1].iter().zip(noises).map(|(entry, noise)| entry * noise).sum();
                    vols[asset] * (noise - 0.5 * vols[asset] * integral)
                        + jumps[asset].draw(random, expiry / moves as f64)
                });
                report(
                    random,
                    Step {
                        changes: &changes,
                        covariance: covariance(vols, self.correlation().rows()[1][2], integral),
                        share: 1.0 / moves as f64,
                    },
                );
            }
        }))
    }
}

/// Moves the Stein driver's Ornstein-Uhlenbeck `level` one exact step on. It returns the mean integral of the level's
/// square given the two ends, with the path between them taken as a Brownian bridge.
fn stein_step(params: DriverParams, level: &mut f64, time: f64, random: &mut Random) -> f64 {
    let (start, decay) = (*level, (-params.kappa * time).exp());
    let memory = if params.kappa > 0.0 { -(-2.0 * params.kappa * time).exp_m1() / (2.0 * params.kappa) } else { time };
    *level = params.theta + (start - params.theta) * decay + params.xi * memory.sqrt() * random.normal();
    time * ((start * start + start * *level + *level * *level) / 3.0 + params.xi.powi(2) * time / 6.0)
}

impl SimulateJointly for StochasticCovariance {
    fn joint_sampler(&self, expiry: f64, steps: Option<usize>, _has_barriers: bool) -> Result<JointSampler<'_>> {
        let (driver, vols) = (self.driver(), self.vols());
        let stein_steps = driver
            .stein_params()
            .map_or(1, |params| (expiry * 16.0 * params.kappa.max(params.xi)).clamp(32.0, 4096.0) as usize);
        let count = driver
            .factors()
            .iter()
            .map(|&factor| steps_for(factor, expiry, steps, false))
            .fold(steps.unwrap_or(stein_steps), usize::max);
        let samplers: Vec<_> =
            driver.factors().iter().map(|&factor| VarianceSampler::new(factor, expiry, Some(count))).collect();
        // Given the clock the assets are Brownian, so one move is exact unless steps were asked for.
        let ((moves, steps_per_move), time) =
            (if steps.is_some() { (count, 1) } else { (1, count) }, expiry / count as f64);
        Ok(JointSampler::new((count * (1 + 4 * samplers.len()) + 2 * moves + 20) as f64, move |random, report| {
            let mut rest = random.uniform();
            let drawn = self.mixture().iter().find(|(_, chance)| {
                rest -= chance;
                rest <= 0.0
            });
            let rho = drawn.unwrap_or(&self.mixture()[0]).0;
            let mut level = driver.stein_params().map_or(0.0, |params| params.v0);
            let mut variances: Vec<f64> = driver.factors().iter().map(Variance::v0).collect();
            for _ in 0..moves {
                let tick = |_| match driver.stein_params() {
                    Some(params) => stein_step(params, &mut level, time, random),
                    None if driver.is_constant() => time,
                    None => samplers
                        .iter()
                        .zip(&mut variances)
                        .map(|(sampler, variance)| sampler.step(variance, random).integral)
                        .sum(),
                };
                let (clock, first): (f64, _) = ((0..steps_per_move).map(tick).sum(), random.normal());
                let noises = [first, rho * first + (1.0 - rho * rho).sqrt() * random.normal()];
                let changes =
                    [0, 1].map(|asset| vols[asset] * (clock.sqrt() * noises[asset] - 0.5 * vols[asset] * clock));
                report(
                    random,
                    Step { changes: &changes, covariance: covariance(vols, rho, clock), share: 1.0 / moves as f64 },
                );
            }
        }))
    }
}

/// One factor of [`StochasticCorrelation`] over a step.
enum FactorSampler {
    /// For f = √v with no slow part.
    Exact(VarianceSampler, f64),
    /// Otherwise Euler's scheme with full truncation (Lord, Koekkoek & van Dijk 2010), for the fast and slow parts.
    Euler([Variance; 2], Correlation),
}

impl FactorSampler {
    /// Moves the two variances on, and returns ∫ f² dt and ∫ f dW.
    fn step(&self, function: &Loading, variances: &mut [f64; 2], time: f64, random: &mut Random) -> Increment {
        match self {
            Self::Exact(sampler, rho) => {
                let Increment { integral, noise: own } = sampler.step(&mut variances[0], random);
                Increment { integral, noise: rho * own + ((1.0 - rho * rho) * integral).sqrt() * random.normal() }
            }
            Self::Euler(processes, correlation) => {
                let (noises, kept) = (normals(correlation, random), variances.map(|variance| variance.max(0.0)));
                for (part, process) in processes.iter().enumerate() {
                    variances[part] += (process.alpha() - process.beta() * kept[part]) * time
                        + process.xi() * (kept[part] * time).sqrt() * noises[part + 1];
                }
                let vol = function.at(kept[0], kept[1]);
                Increment { integral: vol * vol * time, noise: vol * time.sqrt() * noises[0] }
            }
        }
    }
}

impl SimulateJointly for StochasticCorrelation {
    fn joint_sampler(&self, expiry: f64, steps: Option<usize>, has_barriers: bool) -> Result<JointSampler<'_>> {
        let is_exact = |factor: &CorrelationFactor| *self.function() == Loading::Power(0.5) && factor.slow.is_none();
        let wanted = |factor: &CorrelationFactor| {
            let reversions = factor.fast_process().beta().abs() * expiry;
            let least =
                if is_exact(factor) { 2.0 * reversions * f64::from(has_barriers) } else { 64.0 + 16.0 * reversions };
            steps.unwrap_or(steps_for(factor.fast_process(), expiry, None, has_barriers).max(least.min(1e6) as usize))
        };
        let steps = self.factors().iter().map(wanted).fold(1, usize::max);
        let processes = |factor: &CorrelationFactor| {
            Ok([factor.fast_process(), factor.slow_process().map_or_else(constant_zero, Ok)?])
        };
        let sampler = |factor: &CorrelationFactor| {
            Ok(if is_exact(factor) {
                FactorSampler::Exact(
                    VarianceSampler::new(factor.fast_process(), expiry, Some(steps)),
                    factor.variance.rho(),
                )
            } else {
                FactorSampler::Euler(processes(factor)?, factor.correlation()?)
            })
        };
        let samplers: Vec<FactorSampler> = self.factors().iter().map(sampler).collect::<Result<_>>()?;
        let today =
            self.factors().map(|factor| [factor.variance.v0(), factor.slow.map_or(0.0, |slow| slow.variance.v0())]);
        let ([first, second], time) = (self.loadings(), expiry / steps as f64);
        Ok(JointSampler::new(10.0 * steps as f64, move |random, report| {
            let mut variances = today;
            for _ in 0..steps {
                let moves =
                    [0, 1].map(|factor| samplers[factor].step(self.function(), &mut variances[factor], time, random));
                let between =
                    |a: [f64; 2], b: [f64; 2]| a[0] * b[0] * moves[0].integral + a[1] * b[1] * moves[1].integral;
                let changes = [first, second]
                    .map(|row| row[0] * moves[0].noise + row[1] * moves[1].noise - 0.5 * between(row, row));
                report(
                    random,
                    Step {
                        changes: &changes,
                        covariance: [between(first, first), between(second, second), between(first, second)],
                        share: 1.0 / steps as f64,
                    },
                );
            }
        }))
    }
}

/// A process that stays at zero.
fn constant_zero() -> Result<Variance> {
    Variance::new(stopline_models::VarianceParams { v0: 0.0, kappa: 0.0, theta: 0.0, xi: 0.0, rho: 0.0 })
}
