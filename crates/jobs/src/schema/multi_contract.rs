//! The `contract` section for several assets.

use stopline::{Barriers, Certificate, Exercise, Growth, Issuer, MultiContract, MultiPayoff, Result, Side};

use super::{
    contract::{PAYOFFS, exercise},
    fields::{Fields, named, number, numbers, pair},
};
use crate::node::Node;

const COMMON: &[&str] = &["payoff", "expiry", "exercise", "barriers"];

/// The keys that only such contracts have.
pub(crate) const MULTI_CONTRACT_KEYS: &[&str] =
    &["strikes", "weights", "barriers", "issuer", "participation", "interest", "bonus", "barrier"];

/// A payoff's own keys, and how to read it given the number of assets.
type Kind = (&'static [&'static str], fn(Fields, usize) -> Result<MultiPayoff>);

const STRIKE: &[&str] = &["strike"];
const STRIKES: &[&str] = &["strikes"];
const WEIGHTED: &[&str] = &["strike", "weights"];

pub(super) const MULTI_PAYOFFS: &[(&str, Kind)] = &[
    ("exchange", (&[], |_, _| Ok(MultiPayoff::Exchange))),
    ("spread_call", (STRIKE, |fields, _| fields.number("strike").map(MultiPayoff::SpreadCall))),
    ("max_call", (STRIKE, |fields, _| Ok(MultiPayoff::Max(Side::Call, fields.number("strike")?)))),
    ("max_put", (STRIKE, |fields, _| Ok(MultiPayoff::Max(Side::Put, fields.number("strike")?)))),
    ("min_call", (STRIKE, |fields, _| Ok(MultiPayoff::Min(Side::Call, fields.number("strike")?)))),
    ("min_put", (STRIKE, |fields, _| Ok(MultiPayoff::Min(Side::Put, fields.number("strike")?)))),
    ("basket_call", (WEIGHTED, |fields, assets| weighted(MultiPayoff::Basket, Side::Call, fields, assets))),
    ("basket_put", (WEIGHTED, |fields, assets| weighted(MultiPayoff::Basket, Side::Put, fields, assets))),
    ("geometric_call", (WEIGHTED, |fields, assets| weighted(MultiPayoff::Geometric, Side::Call, fields, assets))),
    ("geometric_put", (WEIGHTED, |fields, assets| weighted(MultiPayoff::Geometric, Side::Put, fields, assets))),
    ("double_digital", (STRIKES, |fields, _| strikes(fields).map(MultiPayoff::DoubleDigital))),
    ("correlation_call", (STRIKES, |fields, _| strikes(fields).map(MultiPayoff::CorrelationCall))),
    ("contingent_call", (STRIKES, |fields, _| strikes(fields).map(MultiPayoff::ContingentCall))),
    ("index_certificate", (&["issuer"], |fields, _| issued(fields, Certificate::Index))),
    (
        "participation_certificate",
        (&["issuer", "strike", "participation"], |fields, _| {
            let [strike, participation] = fields.numbers(["strike", "participation"])?;
            issued(fields, Certificate::Participation { strike, participation })
        }),
    ),
    (
        "bonus_guarantee_certificate",
        (&["issuer", "strike", "interest", "bonus"], |fields, _| {
            let [strike, interest, bonus] = fields.numbers(["strike", "interest", "bonus"])?;
            issued(fields, Certificate::BonusGuarantee { strike, interest, bonus })
        }),
    ),
    (
        "discount_certificate",
        (&["issuer", "strike"], |fields, _| issued(fields, Certificate::Discount { strike: fields.number("strike")? })),
    ),
    (
        "bonus_certificate",
        (&["issuer", "strike", "barrier"], |fields, _| {
            let [strike, barrier] = fields.numbers(["strike", "barrier"])?;
            issued(fields, Certificate::Bonus { strike, barrier })
        }),
    ),
];

fn strikes(fields: Fields) -> Result<[f64; 2]> {
    fields.required("strikes", |node| pair(node, number))
}

fn weighted(
    build: fn(Side, f64, Vec<f64>) -> MultiPayoff,
    side: Side,
    fields: Fields,
    assets: usize,
) -> Result<MultiPayoff> {
    Ok(build(
        side,
        fields.number("strike")?,
        fields.optional("weights", numbers)?.unwrap_or_else(|| vec![1.0 / assets as f64; assets]),
    ))
}

fn issued(fields: Fields, certificate: Certificate) -> Result<MultiPayoff> {
    const KEYS: [&str; 2] = ["debt", "recovery"];
    let [debt, recovery] = fields.required("issuer", |node| Fields::new(node, &[&KEYS])?.numbers(KEYS))?;
    Ok(MultiPayoff::Certificate(certificate, Issuer { debt, recovery }))
}

fn barriers(node: &Node) -> Result<Barriers> {
    let fields = Fields::new(node, &[&["lower", "growth"]])?;
    let lower = fields
        .required("lower", |node| pair(node, |level| (*level != Node::Null).then(|| number(level)).transpose()))?;
    let growth = fields.required("growth", |name| named(name, &[("carry", Growth::Carry), ("none", Growth::None)]))?;
    Ok(Barriers::new(lower, growth))
}

pub(super) fn multi_contract(node: &Node, assets: usize) -> Result<MultiContract> {
    let any = Fields::new(node, &[COMMON, STRIKE, MULTI_CONTRACT_KEYS])?;
    let (fields, payoff) = match any.required("payoff", |name| named(name, PAYOFFS)) {
        Ok((build, side)) => {
            (Fields::new(node, &[COMMON, STRIKE])?, MultiPayoff::First(build(side, any.number("strike")?)?))
        }
        Err(_) => {
            let (keys, read) = any.required("payoff", |name| named(name, MULTI_PAYOFFS))?;
            (Fields::new(node, &[COMMON, keys])?, read(any, assets)?)
        }
    };
    let contract = MultiContract::new(
        payoff,
        fields.number("expiry")?,
        fields.optional("exercise", exercise)?.unwrap_or(Exercise::European),
    )?;
    match fields.optional("barriers", barriers)? {
        Some(barriers) => contract.with_barriers(barriers),
        None => Ok(contract),
    }
}
