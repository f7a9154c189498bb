//! Sums of jumps, each from its own construction and with its own compensator.

use stopline_core::{Error, MethodName, Result};
use stopline_models::{
    DoubleExponentialJumpParams, JumpSource, Jumps, LognormalJumpParams, NigParams, VarianceGammaParams,
};

use crate::{Random, cgmy::TemperedSide};

/// Draws one source's share of the log return over a given time.
type Draw = Box<dyn Fn(&mut Random, f64) -> f64 + Sync>;

/// The jumps' share of the log return, whose exponential has mean 1.
pub(crate) struct JumpSampler {
    draws: Vec<Draw>,
    /// About how many random numbers a path takes.
    pub(crate) cost: f64,
}

impl JumpSampler {
    /// `horizon` is the typical time over which jumps will be drawn.
    pub(crate) fn new(jumps: &Jumps, horizon: f64) -> Result<Self> {
        let mut sampler = Self { draws: Vec::new(), cost: 0.0 };
        for source in jumps.sources() {
            match source {
                JumpSource::Lognormal(law) => sampler.add(2.0, lognormal(law.params())),
                JumpSource::DoubleExponential(law) => sampler.add(4.0, double_exponential(law.params())),
                JumpSource::VarianceGamma(law) => sampler.add(2.0, variance_gamma(law.params())),
                JumpSource::Nig(law) => sampler.add(3.0, nig(law.params())),
                JumpSource::Cgmy(law) => {
                    for side in TemperedSide::both(law.params(), horizon) {
                        sampler.add(side.cost(horizon), Box::new(move |random, time| side.draw(random, time)));
                    }
                }
                _ => return Err(Error::unsupported(MethodName::MonteCarlo, "cannot simulate this law of jumps")),
            }
        }
        Ok(sampler)
    }

    fn add(&mut self, cost: f64, draw: Draw) {
        self.cost += cost;
        self.draws.push(draw);
    }

    pub(crate) fn draw(&self, random: &mut Random, time: f64) -> f64 {
        self.draws.iter().map(|draw| draw(random, time)).sum()
    }
}

/// Jumps that are few enough to be drawn one at a time.
pub(crate) struct SingleJumps {
    /// The intensity of each kind, and the law of its size.
    kinds: Vec<(f64, Size)>,
}

#[derive(Clone, Copy)]
enum Size {
    Normal {
        mean: f64,
        std_dev: f64,
    },
    /// With a negative rate, a fall.
    Exponential {
        rate: f64,
    },
}

impl SingleJumps {
    /// `None` if there are jumps of another law.
    pub(crate) fn new(jumps: &Jumps) -> Option<Self> {
        let mut kinds = Vec::new();
        for source in jumps.sources() {
            match source {
                JumpSource::Lognormal(law) => {
                    let LognormalJumpParams { intensity, mean, std_dev } = law.params();
                    kinds.push((intensity, Size::Normal { mean, std_dev }));
                }
                JumpSource::DoubleExponential(law) => {
                    let DoubleExponentialJumpParams { intensity, p_up, eta_up, eta_down } = law.params();
                    let sides = [(p_up, eta_up), (1.0 - p_up, -eta_down)];
                    kinds.extend(sides.map(|(chance, rate)| (intensity * chance, Size::Exponential { rate })));
                }
                _ => return None,
            }
        }
        kinds.retain(|&(intensity, _)| intensity > 0.0);
        Some(Self { kinds })
    }

    pub(crate) fn intensity(&self) -> f64 {
        self.kinds.iter().map(|&(intensity, _)| intensity).sum()
    }

    /// The rate at which they make the asset grow.
    pub(crate) fn compensator(&self) -> f64 {
        let growth = |size: Size| match size {
            Size::Normal { mean, std_dev } => (mean + 0.5 * std_dev * std_dev).exp_m1(),
            Size::Exponential { rate } => (rate - 1.0).recip(),
        };
        self.kinds.iter().map(|&(intensity, size)| intensity * growth(size)).sum()
    }

    /// The time to the next one.
    pub(crate) fn wait(&self, random: &mut Random) -> f64 {
        if self.kinds.is_empty() { f64::INFINITY } else { -random.uniform().ln() / self.intensity() }
    }

    /// What one adds to the log spot.
    pub(crate) fn size(&self, random: &mut Random) -> f64 {
        let mut left = random.uniform() * self.intensity();
        let is_drawn = |(intensity, _): &&(f64, Size)| {
            left -= intensity;
            left <= 0.0
        };
        self.kinds.iter().find(is_drawn).or(self.kinds.last()).map_or(0.0, |&(_, size)| match size {
            Size::Normal { mean, std_dev } => mean + std_dev * random.normal(),
            Size::Exponential { rate } => -random.uniform().ln() / rate,
        })
    }
}

fn lognormal(LognormalJumpParams { intensity, mean, std_dev }: LognormalJumpParams) -> Draw {
    let compensator = intensity * (mean + 0.5 * std_dev * std_dev).exp_m1();
    Box::new(move |random, time| {
        let count = random.poisson(intensity * time);
        count * mean + count.sqrt() * std_dev * random.normal() - compensator * time
    })
}

fn double_exponential(
    DoubleExponentialJumpParams { intensity, p_up, eta_up, eta_down }: DoubleExponentialJumpParams,
) -> Draw {
    let sides = [(intensity * p_up, eta_up), (intensity * (1.0 - p_up), -eta_down)];
    Box::new(move |random, time| {
        let side = |(intensity, rate): (f64, f64)| {
            let count = random.poisson(intensity * time);
            random.gamma(count) / rate - intensity * time / (rate - 1.0)
        };
        sides.map(side).iter().sum()
    })
}

fn variance_gamma(VarianceGammaParams { sigma, nu, theta }: VarianceGammaParams) -> Draw {
    let compensator = -(-nu * (theta + 0.5 * sigma * sigma)).ln_1p() / nu;
    Box::new(move |random, time| {
        let clock = nu * random.gamma(time / nu);
        theta * clock + sigma * clock.sqrt() * random.normal() - compensator * time
    })
}

fn nig(NigParams { alpha, beta, delta }: NigParams) -> Draw {
    let root = |tilt: f64| ((alpha - tilt) * (alpha + tilt)).sqrt();
    let (gamma, compensator) = (root(beta), delta * (2.0 * beta + 1.0) / (root(beta) + root(beta + 1.0)));
    Box::new(move |random, time| {
        let clock = random.inverse_gaussian(delta * time / gamma, delta * time / gamma.powi(3));
        beta * clock + clock.sqrt() * random.normal() - compensator * time
    })
}
