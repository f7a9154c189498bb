//! The no-arbitrage bounds on a price.

use crate::{Payoff, Side};

/// The interval in which a price must lie to leave no arbitrage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    lower: f64,
    upper: f64,
}

impl Bounds {
    pub(crate) fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// The bounds on `payoff` paid at one date, given today's values of the `asset` and of one unit of `cash`
    /// delivered then.
    pub fn european(payoff: Payoff, asset: f64, cash: f64) -> Self {
        let strike = payoff.strike() * cash;
        if payoff.is_digital() {
            return Self { lower: 0.0, upper: cash };
        }
        if payoff.is_asset() {
            return Self { lower: 0.0, upper: if payoff.side() == Side::Call { asset } else { asset.min(strike) } };
        }
        let upper = if payoff.side() == Side::Call { asset } else { strike };
        Self { lower: (payoff.side().sign() * (asset - strike)).max(0.0), upper }
    }

    /// The lowest price that leaves no arbitrage.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The highest price that leaves no arbitrage.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    pub(crate) fn best_of(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.max(other.upper) }
    }
}
