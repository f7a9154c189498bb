//! The `contract` section for one asset.

use stopline::{Contract, Exercise, Payoff, Result, Side};

use super::fields::{Fields, list, named, number, wrong};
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
