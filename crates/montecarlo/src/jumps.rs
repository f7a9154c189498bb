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
