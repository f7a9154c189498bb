//! A job that gives a quote in place of a model.

use stopline::{Error, Quote, Quoted, Result, Tolerance};

use super::{
    fields::{Fields, named, number},
    market::market,
    one_asset_contract, top_level,
};
use crate::node::Node;

pub(crate) const QUOTE_KEYS: &[&str] =
    &["id", "market", "contract", "method", "tolerance", "quote", "bid", "ask", "quote_vol", "quote_weight"];

pub(crate) fn quote(node: &Node) -> Result<Quote> {
    if node.get("model").is_some_and(|model| *model != Node::Null) {
        return Err(Error::invalid("model", "given", "be absent where there is a quote"));
    }
    let fields: Fields = top_level(node, QUOTE_KEYS)?;
    fields.optional("method", |name| named(name, &[("auto", ())]))?;
    let [price, bid, ask, vol] = ["quote", "bid", "ask", "quote_vol"].map(|key| fields.optional(key, number));
    let value = match (price?, bid?, ask?, vol?) {
        (Some(price), None, None, None) => Quoted::Price(price),
        (None, Some(bid), Some(ask), None) => Quoted::BidAsk(bid, ask),
        (None, None, None, Some(vol)) => Quoted::Vol(vol),
        (None, None, None, None) => {
            return Err(Error::invalid("quote", "missing", "be given, or else bid and ask, or quote_vol"));
        }
        _ => {
            return Err(Error::invalid(
                "quote",
                "given in part or twice",
                "be just one of quote, bid with ask, and quote_vol",
            ));
        }
    };
    let quote = Quote::new(
        fields.required("contract", one_asset_contract)?,
        fields.required("market", |node| market(node, false))?,
        value,
    )?;
    let quote = quote.with_weight(fields.optional("quote_weight", number)?.unwrap_or(1.0))?;
    Ok(match fields.optional("tolerance", number)? {
        Some(tolerance) => quote.with_tolerance(Tolerance::absolute(tolerance)?),
        None => quote,
    })
}
