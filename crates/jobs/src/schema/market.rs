//! The `market` section.

use stopline::{Error, Market, MultiMarket, Result};

use super::fields::{Fields, list, number, numbers, wrong};
use crate::node::Node;

pub(crate) const MARKET_KEYS: &[&str] = &["spot", "rate", "dividend_yield"];
pub(crate) const MULTI_MARKET_KEYS: &[&str] = &["spots", "rate", "dividend_yields"];

pub(super) fn market(node: &Node, model_has_own_rate: bool) -> Result<Market> {
    let fields = Fields::new(node, &[MARKET_KEYS])?;
    let market = Market::new(fields.number("spot")?)?;
    let rate = if model_has_own_rate {
        fields.optional("rate", |rate| Err(wrong(rate, "be absent, since the model has its own")))?.unwrap_or(0.0)
    } else {
        fields.number("rate")?
    };
    market.with_rate(rate)?.with_dividend_yield(fields.optional("dividend_yield", number)?.unwrap_or(0.0))
}

pub(super) fn multi_market(node: &Node) -> Result<MultiMarket> {
    let fields = Fields::new(node, &[MULTI_MARKET_KEYS])?;
    let (spots, rate) = (fields.required("spots", numbers)?, fields.number("rate")?);
    let yields =
        fields.optional("dividend_yields", |node| list(node, 16, number))?.unwrap_or_else(|| vec![0.0; spots.len()]);
    if yields.len() != spots.len() {
        return Err(Error::invalid("dividend_yields", format!("a list of {}", yields.len()), "have one for each spot"));
    }
    let asset = |(index, (spot, dividend_yield))| {
        let listed = |mut error: Error| {
            if let Error::InvalidInput { field, .. } = &mut error {
                *field = format!("{field}s[{index}]");
            }
            error
        };
        Market::new(spot).map_err(listed)?.with_rate(rate)?.with_dividend_yield(dividend_yield).map_err(listed)
    };
    MultiMarket::new(spots.into_iter().zip(yields).enumerate().map(asset).collect::<Result<Vec<_>>>()?)
}
