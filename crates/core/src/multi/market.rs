//! Several assets today.

use crate::{Error, Market, Range, Result};

/// From 2 to 16 assets, in one currency.
#[derive(Clone, Debug, PartialEq)]
pub struct MultiMarket {
    assets: Vec<Market>,
}

impl MultiMarket {
    /// Joins the market of each asset. They must have the same interest rates, and no dated dividends.
    pub fn new(assets: impl IntoIterator<Item = Market>) -> Result<Self> {
        let assets: Vec<Market> = assets.into_iter().collect();
        Range::closed(2.0, 16.0).check_count("the length of spots", assets.len())?;
        if assets.iter().any(|asset| !asset.dividends_until(f64::INFINITY).is_empty()) {
            return Err(Error::invalid("dividends", "given", "be absent with several assets"));
        }
        if assets.iter().any(Market::is_future) {
            return Err(Error::invalid("future", "given", "be absent with several assets"));
        }
        match assets.iter().position(|asset| asset.rate() != assets[0].rate()) {
            Some(index) => {
                Err(Error::invalid(format!("the rate of asset {}", index + 1), "its own", "be that of the first"))
            }
            None => Ok(Self { assets }),
        }
    }

    /// The same market with one asset, counted from 0, at another spot.
    pub fn with_spot(mut self, asset: usize, spot: f64) -> Result<Self> {
        Range::closed(0.0, self.assets.len() as f64 - 1.0).check_count("asset", asset)?;
        self.assets[asset] = self.assets[asset].clone().with_spot(spot)?;
        Ok(self)
    }

    /// The market of each asset.
    pub fn assets(&self) -> &[Market] {
        &self.assets
    }

    /// The prices today.
    pub fn spots(&self) -> Vec<f64> {
        self.assets.iter().map(Market::spot).collect()
    }

    /// The forward prices for `time`.
    pub fn forwards(&self, time: f64) -> Vec<f64> {
        self.assets.iter().map(|asset| asset.spot() * asset.dividend_discount(time) / asset.discount(time)).collect()
    }

    /// Today's value of one unit of cash paid at `time`.
    pub fn discount(&self, time: f64) -> f64 {
        self.assets[0].discount(time)
    }
}
