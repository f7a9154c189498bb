//! An option on one asset, and when it may be exercised.

use std::sync::Arc;

use crate::{Barrier, Feature, Knock, Payoff, Range, Result, dates::in_order};

/// When the holder may exercise.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Exercise {
    /// At expiry only.
    European,
    /// At any time up to expiry.
    American,
    /// At these times, in years from today, and at expiry.
    ///
    /// There may be up to 10,000, in any order, from 0 to the expiry. A [`Contract`] holds them in increasing order,
    /// with the expiry last.
    Bermudan(Arc<[f64]>),
    /// At any time from this one, in years from today, up to expiry.
    ///
    /// A [`Contract`] holds a start of 0 as [`Self::American`], and one at expiry as [`Self::European`].
    AmericanFrom(f64),
}

impl Exercise {
    /// Checks the expiry, and puts any dates in order.
    pub(crate) fn checked(self, expiry: f64) -> Result<Self> {
        Range::closed(0.0, 100.0).check("expiry", expiry)?;
        Ok(match self {
            Self::Bermudan(dates) => {
                Range::closed(0.0, 1e4).check_count("exercise.bermudan's length", dates.len())?;
                Self::Bermudan(in_order("exercise.bermudan", dates.iter().copied().chain([expiry]), expiry)?)
            }
            Self::AmericanFrom(start) => match Range::closed(0.0, expiry).check("exercise.american_from", start)? {
                0.0 => Self::American,
                start if start == expiry => Self::European,
                start => Self::AmericanFrom(start),
            },
            other => other,
        })
    }

    /// The same once `time` has passed. A date that would have passed is today.
    pub(crate) fn later(&self, time: f64) -> Self {
        let moved = |date: &f64| (date - time).max(0.0);
        match self {
            Self::Bermudan(dates) => Self::Bermudan(dates.iter().map(moved).collect()),
            Self::AmericanFrom(start) => Self::AmericanFrom(moved(start)),
            other => other.clone(),
        }
    }

    /// What a method must offer for it. Exercise with no date before expiry counts as European.
    pub(crate) fn feature(&self) -> Feature {
        match self {
            Self::European => Feature::European,
            Self::American => Feature::American,
            Self::Bermudan(dates) if dates.len() > 1 => Feature::Bermudan,
            Self::Bermudan(_) => Feature::European,
            Self::AmericanFrom(_) => Feature::ExerciseWindow,
        }
    }

    pub(crate) fn is_early(&self, expiry: f64) -> bool {
        match self {
            Self::European => false,
            Self::American | Self::AmericanFrom(_) => expiry > 0.0,
            Self::Bermudan(dates) => dates.len() > 1,
        }
    }

    /// Whether the holder may exercise now.
    pub fn includes_today(&self) -> bool {
        match self {
            Self::European => false,
            Self::American => true,
            Self::Bermudan(dates) => dates.contains(&0.0),
            Self::AmericanFrom(start) => *start == 0.0,
        }
    }

    /// The dates of a Bermudan, and none of any other. It serves the workspace only.
    #[doc(hidden)]
    pub fn bermudan_dates(&self) -> &[f64] {
        if let Self::Bermudan(dates) = self { dates } else { &[] }
    }
}

/// An option on one asset.
#[derive(Clone, Debug, PartialEq)]
pub struct Contract {
    payoff: Payoff,
    expiry: f64,
    exercise: Exercise,
    barrier: Option<Arc<Barrier>>,
}

impl Contract {
    /// An option that expires in `expiry` years, in [0, 100].
    pub fn new(payoff: Payoff, expiry: f64, exercise: Exercise) -> Result<Self> {
        Ok(Self { payoff, expiry, exercise: exercise.checked(expiry)?, barrier: None })
    }

    /// An option that can be exercised at expiry only.
    pub fn european(payoff: Payoff, expiry: f64) -> Result<Self> {
        Self::new(payoff, expiry, Exercise::European)
    }

    /// An option that can be exercised at any time.
    pub fn american(payoff: Payoff, expiry: f64) -> Result<Self> {
        Self::new(payoff, expiry, Exercise::American)
    }

    /// An option that can be exercised at the given times and at expiry.
    pub fn bermudan(payoff: Payoff, expiry: f64, dates: &[f64]) -> Result<Self> {
        Self::new(payoff, expiry, Exercise::Bermudan(dates.into()))
    }

    /// Sets a barrier, none of whose dates may be past the expiry.
    pub fn with_barrier(self, barrier: Barrier) -> Result<Self> {
        Ok(Self { barrier: Some(Arc::new(barrier.checked(self.expiry)?)), ..self })
    }

    /// The same option with no barrier.
    #[must_use]
    pub fn without_barrier(self) -> Self {
        Self { barrier: None, ..self }
    }

    /// The same terms with another payoff.
    #[must_use]
    pub fn with_payoff(self, payoff: Payoff) -> Self {
        Self { payoff, ..self }
    }

    /// What exercise pays.
    pub fn payoff(&self) -> Payoff {
        self.payoff
    }

    /// The years to expiry.
    pub fn expiry(&self) -> f64 {
        self.expiry
    }

    /// When the holder may exercise.
    pub fn exercise(&self) -> &Exercise {
        &self.exercise
    }

    /// Whether there is any time before expiry at which the holder may exercise.
    pub fn allows_early_exercise(&self) -> bool {
        self.exercise.is_early(self.expiry)
    }

    /// Any barrier.
    pub fn barrier(&self) -> Option<&Barrier> {
        self.barrier.as_deref()
    }

    /// Whether this contract with `payoff` is a call, a put or a European digital, with no barrier and no window. It
    /// serves the workspace only.
    #[doc(hidden)]
    #[inline]
    pub fn is_plain(&self, payoff: Payoff) -> bool {
        let is_european_digital = || payoff.feature() == Some(Feature::Digital) && !self.allows_early_exercise();
        self.barrier.is_none()
            && !matches!(self.exercise, Exercise::AmericanFrom(_))
            && (payoff.is_vanilla() || is_european_digital())
    }

    /// Whether `payoff` is paid as soon as the spot touches its strike, while exercise is allowed. It serves the
    /// workspace only.
    #[doc(hidden)]
    #[inline]
    pub fn pays_at_a_touch(&self, payoff: Payoff) -> bool {
        !payoff.is_vanilla() && matches!(self.exercise, Exercise::American | Exercise::AmericanFrom(_))
    }

    /// Whether the holder may exercise now, if no barrier has been touched. It serves the workspace only.
    #[doc(hidden)]
    #[inline]
    pub fn may_exercise_today(&self) -> bool {
        self.exercise.includes_today() && self.barrier().is_none_or(|barrier| barrier.knock() == Knock::Out)
    }

    /// The times at which it may be exercised, starts to be, or has its barrier watched, in no order.
    pub(crate) fn dates(&self) -> impl Iterator<Item = f64> {
        let of_exercise = match &self.exercise {
            Exercise::Bermudan(dates) => dates,
            Exercise::AmericanFrom(start) => std::slice::from_ref(start),
            _ => &[],
        };
        of_exercise.iter().chain(self.barrier().and_then(Barrier::watched).unwrap_or_default()).copied()
    }

    /// The same once `time` has passed.
    pub(crate) fn later(&self, time: f64) -> Result<Self> {
        let unbarred = Self::new(self.payoff, self.expiry - time, self.exercise.later(time))?;
        self.barrier().into_iter().try_fold(unbarred, |contract, barrier| contract.with_barrier(barrier.later(time)))
    }

    /// The features of this contract with `payoff` in place of its own.
    pub(crate) fn needs(&self, payoff: Payoff) -> impl Iterator<Item = Feature> {
        // Every field is named, so that a new one does not compile until it says here what it needs.
        let Self { payoff: _, expiry: _, exercise, barrier } = self;
        [barrier.as_deref().map(Barrier::feature), Some(exercise.feature()), payoff.feature()].into_iter().flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schedule_is_sorted_and_ends_at_expiry() {
        let contract = |dates| Contract::bermudan(Payoff::put(1.0).unwrap(), 0.3, dates);
        assert_eq!(
            *contract(&[0.2, 0.1 + 0.2, 0.0, 0.2]).unwrap().exercise(),
            Exercise::Bermudan([0.0, 0.2, 0.3].into())
        );
        assert_eq!(
            contract(&[0.1, 0.4]).unwrap_err().to_string(),
            "exercise.bermudan[1] is 0.4, but must lie in [0, 0.3]"
        );
    }
}
