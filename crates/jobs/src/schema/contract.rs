//! The `contract` section for one asset.

use stopline::{Barrier, Contract, Error, Exercise, Knock, Payoff, Result, Side};

use super::fields::{Fields, list, named, named_among, number, wrong};
use crate::node::Node;

pub(crate) const CONTRACT_KEYS: &[&str] = &["payoff", "strike", "expiry", "exercise"];
pub(crate) const BARRIER_KEYS: &[&str] = &["lower", "upper", "knock", "rebate", "watched"];

type Build = fn(Side, f64) -> Result<Payoff>;

pub(super) const PAYOFFS: &[(&str, (Build, Side))] = &[
    ("call", (Payoff::vanilla, Side::Call)),
    ("put", (Payoff::vanilla, Side::Put)),
    ("digital_call", (Payoff::digital, Side::Call)),
    ("digital_put", (Payoff::digital, Side::Put)),
];

/// The payoffs that a contract on several assets cannot have.
const OF_ONE_ASSET: &[(&str, (Build, Side))] =
    &[("asset_call", (Payoff::asset, Side::Call)), ("asset_put", (Payoff::asset, Side::Put))];

pub(super) fn contract(node: &Node) -> Result<Contract> {
    let fields = Fields::new(node, &[CONTRACT_KEYS, &["barriers"]])?;
    let (payoff, expiry) = (payoff(fields)?, fields.number("expiry")?);
    let contract = Contract::new(payoff, expiry, fields.optional("exercise", exercise)?.unwrap_or(Exercise::European))?;
    fields.optional("barriers", barrier)?.into_iter().try_fold(contract, Contract::with_barrier)
}

fn payoff(fields: Fields) -> Result<Payoff> {
    let struck = PAYOFFS.iter().chain(OF_ONE_ASSET).map(|&(name, kind)| (name, Some(kind)));
    match fields.required("payoff", |name| named_among(name, struck.chain([("cash", None)])))? {
        Some((build, side)) => build(side, fields.number("strike")?),
        None => fields.optional("strike", number)?.into_iter().try_fold(Payoff::cash(), Payoff::with_strike),
    }
}

fn barrier(node: &Node) -> Result<Barrier> {
    let fields = Fields::new(node, &[BARRIER_KEYS])?;
    let barrier = match (fields.optional("lower", number)?, fields.optional("upper", number)?) {
        (Some(lower), Some(upper)) => Barrier::between(lower, upper),
        (Some(lower), None) => Barrier::below(lower),
        (None, Some(upper)) => Barrier::above(upper),
        (None, None) => Err(Error::invalid("lower", "missing", "be given, or an upper level, or both")),
    }?;
    let knock = fields.optional("knock", |name| named(name, &[("out", Knock::Out), ("in", Knock::In)]))?;
    let barrier =
        barrier.with_knock(knock.unwrap_or_default()).with_rebate(fields.optional("rebate", number)?.unwrap_or(0.0))?;
    fields.optional("watched", times)?.iter().try_fold(barrier, |barrier, times| barrier.with_watched(times))
}

fn times(node: &Node) -> Result<Vec<f64>> {
    list(node, 10_000, number)
}

pub(super) fn exercise(node: &Node) -> Result<Exercise> {
    const VALID: &str = r#"be european, american, {"bermudan": [times]} or {"american_from": time}"#;
    if let Node::Object(_) = node {
        let fields = Fields::new(node, &[&["bermudan", "american_from"]])?;
        return match (fields.optional("bermudan", times)?, fields.optional("american_from", number)?) {
            (Some(dates), None) => Ok(Exercise::Bermudan(dates.into())),
            (None, Some(start)) => Ok(Exercise::AmericanFrom(start)),
            _ => Err(wrong(node, VALID)),
        };
    }
    let style = named(node, &[("european", &Exercise::European), ("american", &Exercise::American)]);
    style.cloned().map_err(|_| wrong(node, VALID))
}
