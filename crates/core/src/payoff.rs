//! What an option on one asset pays.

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
    kind: Kind,
}

/// What is paid on the right side of the strike.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Vanilla,
    Digital,
    Asset,
    /// As a digital call struck at 0, but paid even if the asset is worthless.
    Cash,
}

impl Payoff {
    /// A call or a put. The strike lies in [1e-15, 1e15].
    pub fn vanilla(side: Side, strike: f64) -> Result<Self> {
        Ok(Self { side, strike: Range::PRICE.check("strike", strike)?, kind: Kind::Vanilla })
    }

    /// Pays (S - K)+.
    pub fn call(strike: f64) -> Result<Self> {
        Self::vanilla(Side::Call, strike)
    }

    /// Pays (K - S)+.
    pub fn put(strike: f64) -> Result<Self> {
        Self::vanilla(Side::Put, strike)
    }

    /// Pays 1 if the asset is strictly above the strike, for a call, or strictly below it, for a put. An American one
    /// pays as soon as the asset touches the strike.
    pub fn digital(side: Side, strike: f64) -> Result<Self> {
        Ok(Self { kind: Kind::Digital, ..Self::vanilla(side, strike)? })
    }

    /// Pays the asset where a [digital](Self::digital) pays 1.
    pub fn asset(side: Side, strike: f64) -> Result<Self> {
        Ok(Self { kind: Kind::Asset, ..Self::vanilla(side, strike)? })
    }

    /// Pays 1. With a [`Barrier`](crate::Barrier) it makes a touch or a no-touch option. It counts as a call struck at 0.
    pub fn cash() -> Self {
        Self { side: Side::Call, strike: 0.0, kind: Kind::Cash }
    }

    /// The same kind of payoff at another strike. [Cash](Self::cash) takes none.
    pub fn with_strike(self, strike: f64) -> Result<Self> {
        if self.is_cash() {
            return Err(crate::Error::invalid("strike", strike, "be absent, since the payoff is cash"));
        }
        Ok(Self { kind: self.kind, ..Self::vanilla(self.side, strike)? })
    }

    /// Whether it is a plain call or put.
    pub fn is_vanilla(&self) -> bool {
        self.kind == Kind::Vanilla
    }

    /// Whether the payoff is a fixed amount.
    pub fn is_digital(&self) -> bool {
        matches!(self.kind, Kind::Digital | Kind::Cash)
    }

    /// Whether it is the [asset or nothing](Self::asset).
    pub fn is_asset(&self) -> bool {
        self.kind == Kind::Asset
    }

    /// Whether it is [1 at any price](Self::cash).
    pub fn is_cash(&self) -> bool {
        self.kind == Kind::Cash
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
        if self.is_digital() { 1.0 } else { self.strike }
    }

    /// What exercise pays when the asset is at `spot`.
    pub fn at(&self, spot: f64) -> f64 {
        let gain = self.side.sign() * (spot - self.strike);
        match self.kind {
            Kind::Vanilla => gain.max(0.0),
            Kind::Digital => f64::from(gain > 0.0),
            Kind::Asset => spot * f64::from(gain > 0.0),
            Kind::Cash => 1.0,
        }
    }

    /// The payoff as one straight piece, with nothing paid outside it. It serves the workspace only.
    #[doc(hidden)]
    #[inline]
    pub fn piece(&self) -> Piece {
        let (cash, asset) = match self.kind {
            Kind::Vanilla => (-self.side.sign() * self.strike, self.side.sign()),
            Kind::Digital | Kind::Cash => (1.0, 0.0),
            Kind::Asset => (0.0, 1.0),
        };
        let (from, to) = if self.side == Side::Call { (self.strike, f64::INFINITY) } else { (0.0, self.strike) };
        Piece { from, to, cash, asset }
    }

    /// What a method must offer for it, beyond calls and puts.
    pub(crate) fn feature(&self) -> Option<Feature> {
        match self.kind {
            Kind::Vanilla => None,
            Kind::Digital => Some(Feature::Digital),
            Kind::Asset | Kind::Cash => Some(Feature::AssetOrCash),
        }
    }
}

/// Pays `cash` + `asset` S where the spot S is between `from` and `to`.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub from: f64,
    pub to: f64,
    pub cash: f64,
    pub asset: f64,
}

impl Piece {
    /// A fixed `amount` at every spot.
    pub fn constant(amount: f64) -> Self {
        Self { from: 0.0, to: f64::INFINITY, cash: amount, asset: 0.0 }
    }

    /// The part of it between two spots, if there is any.
    pub fn within(self, from: f64, to: f64) -> Option<Self> {
        Some(Self { from: self.from.max(from), to: self.to.min(to), ..self }).filter(|part| part.from < part.to)
    }

    /// What it pays at `spot`, if that lies in it or on one of its ends.
    #[inline]
    pub fn touched_at(&self, spot: f64) -> Option<f64> {
        (self.from..=self.to).contains(&spot).then_some(self.cash + self.asset * spot)
    }
}
