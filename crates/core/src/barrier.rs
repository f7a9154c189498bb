//! Barriers on one asset.

use std::sync::Arc;

use crate::{Error, Feature, Range, Result, dates::in_order};

/// What a touch of a [`Barrier`] does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Knock {
    /// It ends the option, and pays the rebate at once.
    #[default]
    Out,
    /// It starts the option. If there is never a touch, the rebate is paid at expiry.
    In,
}

/// One or two flat levels that end or start an option on one asset. A spot at or past one has touched it.
///
/// An American knock-out may be exercised just before the touch, but pays only the rebate if the spot starts or jumps
/// past. A knock-in cannot be exercised until the touch.
///
/// ```
/// use stopline_core::{Barrier, Contract, Knock, Payoff};
///
/// let down_and_in = Barrier::below(90.0)?.with_knock(Knock::In).with_rebate(3.0)?;
/// let put = Contract::american(Payoff::put(100.0)?, 1.0)?.with_barrier(down_and_in)?;
/// assert!(put.barrier().is_some_and(|barrier| barrier.is_touched_by(90.0)));
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Barrier {
    /// The lower and the upper, which are 0 and infinity where there is none.
    levels: [f64; 2],
    knock: Knock,
    rebate: f64,
    watched: Option<Arc<[f64]>>,
}

impl Barrier {
    fn at(levels: [f64; 2]) -> Self {
        Self { levels, knock: Knock::Out, rebate: 0.0, watched: None }
    }

    /// A knock-out at a `lower` level, in [1e-15, 1e15], that is watched at all times and has no rebate.
    pub fn below(lower: f64) -> Result<Self> {
        Ok(Self::at([Range::PRICE.check("lower", lower)?, f64::INFINITY]))
    }

    /// The same at an `upper` level.
    pub fn above(upper: f64) -> Result<Self> {
        Ok(Self::at([0.0, Range::PRICE.check("upper", upper)?]))
    }

    /// The same at both.
    pub fn between(lower: f64, upper: f64) -> Result<Self> {
        let levels = [Range::PRICE.check("lower", lower)?, Range::PRICE.check("upper", upper)?];
        if upper <= lower {
            return Err(Error::invalid("upper", upper, format!("be above the lower barrier, {lower}")));
        }
        Ok(Self::at(levels))
    }

    /// Sets what a touch does.
    #[must_use]
    pub fn with_knock(self, knock: Knock) -> Self {
        Self { knock, ..self }
    }

    /// Sets the rebate, in [0, 1e15].
    pub fn with_rebate(self, rebate: f64) -> Result<Self> {
        Ok(Self { rebate: Range::closed(0.0, 1e15).check("rebate", rebate)?, ..self })
    }

    /// Sets the only times at which a touch counts: from 1 to 10,000 of them, in any order. Today and the expiry count
    /// only if they are listed. On the day of a dividend, the spot is watched after the drop.
    pub fn with_watched(self, times: &[f64]) -> Result<Self> {
        Range::closed(1.0, 1e4).check_count("watched's length", times.len())?;
        Ok(Self { watched: Some(times.into()), ..self })
    }

    /// The lower level.
    pub fn lower(&self) -> Option<f64> {
        Some(self.levels[0]).filter(|&level| level > 0.0)
    }

    /// The upper level.
    pub fn upper(&self) -> Option<f64> {
        Some(self.levels[1]).filter(|level| level.is_finite())
    }

    /// The two, with 0 and infinity where there is none. It serves the workspace only.
    #[doc(hidden)]
    pub fn levels(&self) -> [f64; 2] {
        self.levels
    }

    /// What a touch does.
    pub fn knock(&self) -> Knock {
        self.knock
    }

    /// The rebate.
    pub fn rebate(&self) -> f64 {
        self.rebate
    }

    /// The times at which a touch counts, unless it always does. A [`Contract`](crate::Contract) holds them in order.
    pub fn watched(&self) -> Option<&[f64]> {
        self.watched.as_deref()
    }

    /// Whether `spot` is at or past a level.
    #[inline]
    pub fn is_touched_by(&self, spot: f64) -> bool {
        self.lower().is_some_and(|lower| spot <= lower) || spot >= self.levels[1]
    }

    /// Checks any dates against the expiry, and puts them in order.
    pub(crate) fn checked(self, expiry: f64) -> Result<Self> {
        let watched = self.watched().map(|times| in_order("barriers.watched", times.iter().copied(), expiry));
        Ok(Self { watched: watched.transpose()?, ..self })
    }

    /// The same once `time` has passed. A date that would have passed is today.
    pub(crate) fn later(&self, time: f64) -> Self {
        let watched = self.watched().map(|dates| dates.iter().map(|date| (date - time).max(0.0)).collect());
        Self { watched, ..self.clone() }
    }

    pub(crate) fn feature(&self) -> Feature {
        if self.watched.is_some() { Feature::WatchedBarrier } else { Feature::Barrier }
    }
}
