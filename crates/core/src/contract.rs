//! What an option pays, and when.

use std::sync::Arc;

use crate::{Feature, Range, Result};

/// Whether an option pays when the asset is above or below the strike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// Pays above the strike.
    Call,
    /// Pays below the strike.
    Put,
}

impl Side {
    /// 1 for a call and -1 for a put.
    pub fn sign(self) -> f64 {
        match self {
            Self::Call => 1.0,
            Self::Put => -1.0,
        }
    }
}

/// What exercise pays, as a function of one asset's price.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Payoff {
    side: Side,
    strike: f64,
    digital: bool,
}

impl Payoff {
    /// A call or a put. The strike lies in [1e-15, 1e15].
    pub fn vanilla(side: Side, strike: f64) -> Result<Self> {
        Ok(Self { side, strike: Range::PRICE.check("strike", strike)?, digital: false })
    }

    /// Pays (S - K)+.
    pub fn call(strike: f64) -> Result<Self> {
        Self::vanilla(Side::Call, strike)
    }

    /// Pays (K - S)+.
    pub fn put(strike: f64) -> Result<Self> {
        Self::vanilla(Side::Put, strike)
    }

    /// Pays 1 if the asset is strictly above the strike, for a call, or strictly below it, for a put.
    pub fn digital(side: Side, strike: f64) -> Result<Self> {
        Ok(Self { digital: true, ..Self::vanilla(side, strike)? })
    }

    /// Whether the payoff is a fixed amount.
    pub fn is_digital(&self) -> bool {
        self.digital
    }

    /// Call or put.
    pub fn side(&self) -> Side {
        self.side
    }

    /// The strike.
    pub fn strike(&self) -> f64 {
        self.strike
    }

    /// The size that a relative tolerance refers to: the strike, or 1 for a digital.
    pub fn scale(&self) -> f64 {
        if self.digital { 1.0 } else { self.strike }
    }

    /// What exercise pays when the asset is at `spot`.
    pub fn at(&self, spot: f64) -> f64 {
        let gain = self.side.sign() * (spot - self.strike);
        if self.digital { f64::from(gain > 0.0) } else { gain.max(0.0) }
    }
}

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
}

impl Exercise {
    /// Checks the expiry, and puts any dates in order.
    pub(crate) fn checked(self, expiry: f64) -> Result<Self> {
        Range::closed(0.0, 100.0).check("expiry", expiry)?;
        Ok(match self {
            Self::Bermudan(dates) => Self::Bermudan(schedule(&dates, expiry)?),
            other => other,
        })
    }

    /// The same once `time` has passed. A date that would have passed is today.
    pub(crate) fn later(&self, time: f64) -> Self {
        let Self::Bermudan(dates) = self else { return self.clone() };
        Self::Bermudan(dates.iter().map(|date| (date - time).max(0.0)).collect())
    }

    /// What a method must offer for it. Exercise with no date before expiry counts as European.
    pub(crate) fn feature(&self) -> Feature {
        match self {
            Self::European => Feature::European,
            Self::American => Feature::American,
            Self::Bermudan(dates) if dates.len() > 1 => Feature::Bermudan,
            Self::Bermudan(_) => Feature::European,
        }
    }

    pub(crate) fn is_early(&self, expiry: f64) -> bool {
        match self {
            Self::European => false,
            Self::American => expiry > 0.0,
            Self::Bermudan(dates) => dates.len() > 1,
        }
    }

    /// Whether the holder may exercise now.
    pub fn includes_today(&self) -> bool {
        match self {
            Self::European => false,
            Self::American => true,
            Self::Bermudan(dates) => dates.contains(&0.0),
        }
    }
}

/// An option on one asset.
#[derive(Clone, Debug, PartialEq)]
pub struct Contract {
    payoff: Payoff,
    expiry: f64,
    exercise: Exercise,
}

impl Contract {
    /// An option that expires in `expiry` years, in [0, 100].
    pub fn new(payoff: Payoff, expiry: f64, exercise: Exercise) -> Result<Self> {
        Ok(Self { payoff, expiry, exercise: exercise.checked(expiry)? })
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

    /// The same expiry and exercise with another payoff.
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

    /// The features of this contract with `payoff` in place of its own.
    pub(crate) fn needs(&self, payoff: Payoff) -> impl Iterator<Item = Feature> {
        // Every field is named, so that a new one does not compile until it says here what it needs.
        let (Self { payoff: _, expiry: _, exercise }, Payoff { side: _, strike: _, digital }) = (self, payoff);
        [Some(exercise.feature()), digital.then_some(Feature::Digital)].into_iter().flatten()
    }
}

/// The dates in order, ending with the expiry. Dates that differ only by rounding are one date.
fn schedule(dates: &[f64], expiry: f64) -> Result<Arc<[f64]>> {
    Range::closed(0.0, 1e4).check_count("exercise.bermudan's length", dates.len())?;
    let rounding = 1e-12 * expiry;
    let check = |(index, &date): (usize, &f64)| {
        let date = if (date - expiry).abs() <= rounding { expiry } else { date };
        Range::closed(0.0, expiry).check("", date).map_err(|error| error.within(&format!("exercise.bermudan[{index}]")))
    };
    let mut dates = dates.iter().enumerate().map(check).chain([Ok(expiry)]).collect::<Result<Vec<_>>>()?;
    dates.sort_by(f64::total_cmp);
    dates.dedup_by(|later, earlier| *later - *earlier <= rounding);
    Ok(dates.into())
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
