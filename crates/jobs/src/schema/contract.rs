//! The `contract` section for one asset.

use stopline::{Contract, Error, Exercise, Payoff, Result, Side};

use super::{
    fields::{Fields, list, lookup, named, number, wrong},
    multi_contract::MULTI_PAYOFFS,
};
use crate::node::Node;

pub(crate) const CONTRACT_KEYS: &[&str] = &["payoff", "strike", "expiry", "exercise"];

type Build = fn(Side, f64) -> Result<Payoff>;

pub(super) const PAYOFFS: &[(&str, (Build, Side))] = &[
    ("call", (Payoff::vanilla, Side::Call)),
    ("put", (Payoff::vanilla, Side::Put)),
    ("digital_call", (Payoff::digital, Side::Call)),
    ("digital_put", (Payoff::digital, Side::Put)),
];

pub(super) fn contract(node: &Node) -> Result<Contract> {
    if let Some(name) = node.get("payoff").filter(|name| lookup(name, MULTI_PAYOFFS).is_some()) {
        return Err(Error::invalid("payoff", name, "be a call, put or digital, since the model has one asset"));
    }
    let fields = Fields::new(node, &[CONTRACT_KEYS])?;
    let (build, side) = fields.required("payoff", |name| named(name, PAYOFFS))?;
    let (payoff, expiry) = (build(side, fields.number("strike")?)?, fields.number("expiry")?);
    Contract::new(payoff, expiry, fields.optional("exercise", exercise)?.unwrap_or(Exercise::European))
}

pub(super) fn exercise(node: &Node) -> Result<Exercise> {
    if let Node::Object(_) = node {
        let dates = Fields::new(node, &[&["bermudan"]])?.required("bermudan", |dates| list(dates, 10_000, number))?;
        return Ok(Exercise::Bermudan(dates.into()));
    }
    let style = named(node, &[("european", &Exercise::European), ("american", &Exercise::American)]);
    style.cloned().map_err(|_| wrong(node, r#"be european, american or {"bermudan": [times]}"#))
}
