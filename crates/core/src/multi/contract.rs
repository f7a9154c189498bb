//! An option on several assets.

use super::MultiPayoff;
use crate::{Error, Exercise, Feature, Range, Result};

/// Lower barriers on the first two assets, watched continuously. Touching either ends the option, with no rebate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Barriers {
    /// The levels today. `None`, like 0, is no barrier.
    pub lower: [Option<f64>; 2],
    /// How they move.
    pub growth: Growth,
}

impl Barriers {
    /// Barriers at these levels today. [`MultiContract::with_barriers`] checks them.
    pub fn new(lower: [Option<f64>; 2], growth: Growth) -> Self {
        Self { lower, growth }
    }
}

/// How a barrier moves. The two are different contracts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Growth {
    /// As the forward of its asset does.
    Carry,
    /// Not at all.
    None,
}

/// An option on several assets.
#[derive(Clone, Debug, PartialEq)]
pub struct MultiContract {
    payoff: MultiPayoff,
    expiry: f64,
    exercise: Exercise,
    barriers: Option<Barriers>,
}

impl MultiContract {
    /// An option that expires in `expiry` years, in [0, 100].
    pub fn new(payoff: MultiPayoff, expiry: f64, exercise: Exercise) -> Result<Self> {
        payoff.check()?;
        let contract = Self { payoff, expiry, exercise: exercise.checked(expiry)?, barriers: None };
        if let Exercise::AmericanFrom(start) = contract.exercise {
            return Err(Error::invalid("exercise.american_from", start, "be absent with several assets"));
        }
        if matches!(contract.payoff, MultiPayoff::Certificate(..)) {
            contract.require_european("a certificate")?;
        }
        Ok(contract)
    }

    /// An option that can be exercised at expiry only.
    pub fn european(payoff: MultiPayoff, expiry: f64) -> Result<Self> {
        Self::new(payoff, expiry, Exercise::European)
    }

    /// Adds barriers to a European option.
    pub fn with_barriers(self, barriers: Barriers) -> Result<Self> {
        for (asset, level) in barriers.lower.into_iter().enumerate() {
            Range::closed(0.0, 1e15).check(&format!("barriers.lower[{asset}]"), level.unwrap_or(0.0))?;
        }
        if matches!(self.payoff, MultiPayoff::Certificate(..)) {
            return Err(Error::invalid("barriers", "given", "be absent, since a certificate has its own"));
        }
        self.require_european("barriers")?;
        let lower = barriers.lower.map(|level| level.filter(|&level| level > 0.0));
        Ok(Self { barriers: (lower != [None; 2]).then_some(Barriers { lower, ..barriers }), ..self })
    }

    fn require_european(&self, cause: &str) -> Result<()> {
        if self.allows_early_exercise() {
            Err(Error::invalid("exercise", "early", format!("be european with {cause}")))
        } else {
            Ok(())
        }
    }

    /// What exercise pays.
    pub fn payoff(&self) -> &MultiPayoff {
        &self.payoff
    }

    /// The years to expiry.
    pub fn expiry(&self) -> f64 {
        self.expiry
    }

    /// When the holder may exercise.
    pub fn exercise(&self) -> &Exercise {
        &self.exercise
    }

    /// The barriers, if there is at least one.
    pub fn barriers(&self) -> Option<Barriers> {
        self.barriers
    }

    /// Whether there is any time before expiry at which the holder may exercise.
    pub fn allows_early_exercise(&self) -> bool {
        self.exercise.is_early(self.expiry)
    }

    pub(crate) fn needs(&self) -> impl Iterator<Item = Feature> {
        // Every field is named, so that a new one does not compile until it says here what it needs.
        let Self { payoff, expiry: _, exercise, barriers } = self;
        let style = if self.allows_early_exercise() { exercise.feature() } else { Feature::European };
        let has_barriers = barriers.is_some() || matches!(payoff, MultiPayoff::Certificate(..));
        [Some(style), has_barriers.then_some(Feature::TwoAssetBarriers)].into_iter().flatten()
    }
}
