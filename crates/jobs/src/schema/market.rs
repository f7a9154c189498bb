//! The `market` section.

use serde_json::{Value, json};
use stopline::{Curve, Dividend, Error, Market, MultiMarket, Result};

use super::fields::{Fields, list, number, numbers, pair, wrong};
use crate::node::Node;

pub(crate) const MARKET_KEYS: &[&str] = &["spot", "rate", "dividend_yield", "dividends"];
pub(crate) const MULTI_MARKET_KEYS: &[&str] = &["spots", "rate", "dividend_yields"];

pub(super) fn market(node: &Node, model_has_own_rate: bool) -> Result<Market> {
    let fields = Fields::new(node, &[MARKET_KEYS, &["future"]])?;
    let market = match fields.optional("future", number)? {
        Some(price) => {
            fields.optional("spot", |spot| Err::<(), _>(wrong(spot, "be absent for a future")))?;
            Market::future(price)?
        }
        None => Market::new(fields.number("spot")?)?,
    };
    let rate = if model_has_own_rate {
        fields
            .optional("rate", |rate| Err(wrong(rate, "be absent, since the model has its own")))?
            .unwrap_or(0.0.into())
    } else {
        fields.required("rate", curve)?
    };
    let market = market.with_rate(rate)?;
    let market = fields.optional("dividend_yield", curve)?.into_iter().try_fold(market, Market::with_dividend_yield)?;
    fields
        .optional("dividends", |node| list(node, 1000, dividend))?
        .into_iter()
        .try_fold(market, Market::with_dividends)
}

/// A number, or a list of times and zero rates.
fn curve(node: &Node) -> Result<Curve> {
    match node {
        Node::List(_) => Curve::new(&list(node, 2000, |point| pair(point, number).map(Into::into))?),
        _ => node.as_number().map(Into::into).ok_or_else(|| wrong(node, "be a number, or a list of [time, rate]")),
    }
}

fn dividend(node: &Node) -> Result<Dividend> {
    let fields = Fields::new(node, &[&["time", "amount", "fraction"]])?;
    match (fields.optional("amount", number)?, fields.optional("fraction", number)?) {
        (Some(amount), None) => Dividend::cash(fields.number("time")?, amount),
        (None, Some(fraction)) => Dividend::proportional(fields.number("time")?, fraction),
        _ => Err(wrong(node, "have either an amount or a fraction")),
    }
}

pub(super) fn multi_market(node: &Node) -> Result<MultiMarket> {
    let fields = Fields::new(node, &[MULTI_MARKET_KEYS])?;
    let (spots, rate) = (fields.required("spots", numbers)?, fields.required("rate", curve)?);
    let yields = fields
        .optional("dividend_yields", |node| list(node, 16, curve))?
        .unwrap_or_else(|| vec![0.0.into(); spots.len()]);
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
        Market::new(spot).map_err(listed)?.with_rate(rate.clone())?.with_dividend_yield(dividend_yield).map_err(listed)
    };
    MultiMarket::new(spots.into_iter().zip(yields).enumerate().map(asset).collect::<Result<Vec<_>>>()?)
}

/// `market` as a job would give it.
pub(crate) fn market_as_json(market: &Market) -> Value {
    let curve = |curve: &Curve| match curve.times().last() {
        None => json!(curve.forward(0.0)),
        // A point beyond the last knot gives the forward rate from there on.
        Some(last) => curve.times().chain([last + 1.0]).map(|time| json!([time, curve.mean(0.0, time)])).collect(),
    };
    let dividend = |dividend: &Dividend| match dividend.fraction() {
        0.0 => json!({"time": dividend.time(), "amount": dividend.amount()}),
        fraction => json!({"time": dividend.time(), "fraction": fraction}),
    };
    let mut tree =
        json!({"spot": market.spot(), "rate": curve(market.rate()), "dividend_yield": curve(market.dividend_yield())});
    if let dividends @ [_, ..] = market.dividends_until(f64::INFINITY) {
        tree["dividends"] = dividends.iter().map(dividend).collect();
    }
    tree
}
