//! What an option pays, and when.

use crate::{Range, Result};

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
}

impl Payoff {
    /// A call or a put. The strike lies in [1e-15, 1e15].
    pub fn vanilla(side: Side, strike: f64) -> Result<Self> {
        Ok(Self { side, strike: Range::PRICE.check("strike", strike)? })
    }

    /// Pays (S - K)+.
    pub fn call(strike: f64) -> Result<Self> {
        Self::vanilla(Side::Call, strike)
    }

    /// Pays (K - S)+.
    pub fn put(strike: f64) -> Result<Self> {
        Self::vanilla(Side::Put, strike)
    }

    /// Call or put.
    pub fn side(&self) -> Side {
        self.side
    }

    /// The strike.
    pub fn strike(&self) -> f64 {
        self.strike
    }

    /// The size that a relative tolerance refers to: the strike.
    pub fn scale(&self) -> f64 {
        self.strike
    }

    /// What exercise pays when the asset is at `spot`.
    pub fn at(&self, spot: f64) -> f64 {
        (self.side.sign() * (spot - self.strike)).max(0.0)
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
        Ok(Self { payoff, expiry: Range::closed(0.0, 100.0).check("expiry", expiry)?, exercise })
    }

    /// An option that can be exercised at expiry only.
    pub fn european(payoff: Payoff, expiry: f64) -> Result<Self> {
        Self::new(payoff, expiry, Exercise::European)
    }

    /// An option that can be exercised at any time.
    pub fn american(payoff: Payoff, expiry: f64) -> Result<Self> {
        Self::new(payoff, expiry, Exercise::American)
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
}
