//! What can be observed today.

use crate::{Error, Range, Result};

const RATE: Range = Range::closed(-2.0, 2.0);

/// The spot price of one asset, the interest rate and the asset's dividend yield.
#[derive(Clone, Debug, PartialEq)]
pub struct Market {
    spot: f64,
    rate: f64,
    dividend_yield: f64,
}

impl Market {
    /// A market with no interest and no dividends. The spot lies in [1e-15, 1e15].
    pub fn new(spot: f64) -> Result<Self> {
        Ok(Self { spot: Range::PRICE.check("spot", spot)?, rate: 0.0, dividend_yield: 0.0 })
    }

    /// Sets a flat, continuously compounded interest rate, in [-2, 2].
    pub fn with_rate(self, rate: f64) -> Result<Self> {
        Ok(Self { rate: RATE.check("rate", rate)?, ..self })
    }

    /// Sets a flat, continuous dividend yield, in [-2, 2].
    pub fn with_dividend_yield(self, dividend_yield: f64) -> Result<Self> {
        Ok(Self { dividend_yield: RATE.check("dividend_yield", dividend_yield)?, ..self })
    }

    /// The same market at another spot.
    pub fn with_spot(self, spot: f64) -> Result<Self> {
        Ok(Self { spot: Range::PRICE.check("spot", spot)?, ..self })
    }

    /// Whether the rate and the yield are constant, and there are no dated dividends.
    pub fn is_flat(&self) -> bool {
        true
    }

    pub(crate) fn has_rates_of(&self, other: &Self) -> bool {
        self.rate == other.rate
    }

    /// The market in which this asset is priced in units of `numeraire`, whose yield is then the interest rate. The spot stays
    /// as it is, to be set against a strike of the numéraire's spot.
    #[must_use]
    pub fn against(&self, numeraire: &Self) -> Self {
        Self { rate: numeraire.dividend_yield, ..self.clone() }
    }

    /// The asset's price today.
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// The interest rate.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The dividend yield.
    pub fn dividend_yield(&self) -> f64 {
        self.dividend_yield
    }

    /// Today's value of one unit of cash paid at `time`.
    pub fn discount(&self, time: f64) -> f64 {
        (-self.rate * time).exp()
    }

    /// [`Market::discount`], or the `bond_price` of a model that has its own interest rates. The market must then
    /// have none.
    pub fn discount_under(&self, bond_price: Option<f64>, time: f64) -> Result<f64> {
        match bond_price {
            None => Ok(self.discount(time)),
            Some(price) if self.rate == 0.0 => Range::closed(1e-100, 1e100).check("the model's bond price", price),
            Some(_) => Err(Error::invalid("market.rate", self.rate, "be absent, since the model has its own")),
        }
    }

    /// Today's value of the asset delivered at `time`, as a share of the spot.
    pub fn dividend_discount(&self, time: f64) -> f64 {
        (-self.dividend_yield * time).exp()
    }
}
