//! The capability that simulation asks for, and the built-in models' paths.

use stopline_core::Result;
use stopline_models::{
    Bates, BlackScholes, Characteristic, DoubleHeston, Heston, JumpDiffusion, Jumps, Levy, LevyVasicek, Variance,
    description::Described,
};

use crate::{Random, jumps::JumpSampler, variance::VarianceSampler};

/// A model that can be simulated to one date.
pub trait Simulate {
    /// Prepares paths to `expiry`, in `steps` equal steps if the user has fixed their number.
    fn sampler(&self, expiry: f64, steps: Option<usize>) -> Result<Sampler<'_>>;
}

/// The end of one path under the risk-neutral measure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Path {
    pub(crate) growth: f64,
    pub(crate) discount: f64,
}

impl Path {
    /// A path on which the asset, with its dividends reinvested and discounted, grew by exp(`log_return`). That factor
    /// has mean 1.
    pub fn new(log_return: f64) -> Self {
        Self { growth: log_return.exp(), discount: 1.0 }
    }

    /// For a model with its own interest rates: the path's discount factor as a share of the bond price.
    #[must_use]
    pub fn with_relative_discount(self, discount: f64) -> Self {
        Self { discount, ..self }
    }
}

/// A source of paths.
pub struct Sampler<'a> {
    pub(crate) draw: Box<dyn Fn(&mut Random) -> Path + Sync + 'a>,
    pub(crate) cost: f64,
    pub(crate) has_light_tails: bool,
    pub(crate) bond_price: Option<f64>,
    /// What a whole path is made of, if that is known.
    pub(crate) parts: Option<Parts>,
}

/// A log return as the sum of a constant variance, square-root factors and jumps.
#[derive(Clone)]
pub(crate) struct Parts {
    pub(crate) constant_variance: f64,
    pub(crate) factors: Vec<Variance>,
    pub(crate) jumps: Jumps,
}

impl<'a> Sampler<'a> {
    /// Paths from `draw`, each of which takes about `cost` random numbers. The work budget counts those.
    pub fn new(cost: f64, draw: impl Fn(&mut Random) -> Path + Sync + 'a) -> Self {
        Self { draw: Box::new(draw), cost: cost.max(1.0), has_light_tails: false, bond_price: None, parts: None }
    }

    /// Takes the model's bond price, and whether the asset may serve as a control variate.
    ///
    /// It may if its fourth moment is modest. With a heavier tail, the paths that carry its mean are too rare to be
    /// seen, and the standard error would be too small.
    #[must_use]
    pub fn informed_by(self, model: &impl Characteristic, expiry: f64) -> Self {
        let has_light_tails = model.strip(expiry).contains(4.0) && model.cumulant(4.0.into(), expiry).re < 6.0;
        Self { has_light_tails, bond_price: model.discount(expiry), ..self }
    }
}

impl Sampler<'_> {
    /// Paths of the sum of a constant variance, square-root factors and jumps. It serves the workspace only.
    #[doc(hidden)]
    pub fn of_parts(
        model: &(impl JumpDiffusion + Characteristic + Described),
        expiry: f64,
        steps: Option<usize>,
    ) -> Result<Self> {
        let constant = model.constant_variance() * expiry;
        let factors: Vec<_> =
            model.factors().iter().map(|&factor| VarianceSampler::new(factor, expiry, steps)).collect();
        let jumps = JumpSampler::new(&model.values().jumps, expiry)?;
        let cost = 1.0 + jumps.cost + factors.iter().map(|factor| 4.0 * factor.steps as f64).sum::<f64>();
        let draw = move |random: &mut Random| {
            let shares =
                factors.iter().map(|factor| factor.draw(random)).map(|(integral, noise)| noise - 0.5 * integral);
            Path::new(
                shares.sum::<f64>() + constant.sqrt() * random.normal() - 0.5 * constant + jumps.draw(random, expiry),
            )
        };
        let parts = Parts {
            constant_variance: model.constant_variance(),
            factors: model.factors().to_vec(),
            jumps: model.values().jumps,
        };
        Ok(Self { parts: Some(parts), ..Self::new(cost, draw).informed_by(model, expiry) })
    }
}

macro_rules! simulate_by_parts {
    ($($name:ident),*) => {$(
        impl Simulate for $name {
            fn sampler(&self, expiry: f64, steps: Option<usize>) -> Result<Sampler<'_>> {
                Sampler::of_parts(self, expiry, steps)
            }
        }
    )*};
}

simulate_by_parts!(BlackScholes, Heston, DoubleHeston, Levy, Bates);

/// The jumps are drawn over the clock's time, and each path is discounted by its own interest rate.
impl Simulate for LevyVasicek {
    fn sampler(&self, expiry: f64, steps: Option<usize>) -> Result<Sampler<'_>> {
        let (vol, clock) = (self.levy().vol(), VarianceSampler::new(*self.clock(), expiry, steps));
        let jumps = JumpSampler::new(self.levy().jumps(), self.clock().mean_integral(expiry))?;
        let (cost, rate_variance) =
            (2.0 + jumps.cost + 4.0 * clock.steps as f64, self.short_rate().integral_variance(expiry));
        let draw = move |random: &mut Random| {
            let (time, noise) = clock.draw(random);
            let path = Path::new(vol * noise - 0.5 * vol * vol * time + jumps.draw(random, time));
            path.with_relative_discount((-rate_variance.sqrt() * random.normal() - 0.5 * rate_variance).exp())
        };
        Ok(Sampler::new(cost, draw).informed_by(self, expiry))
    }
}
