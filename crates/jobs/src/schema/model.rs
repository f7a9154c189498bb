//! The `model` section.

use stopline::{
    BlackScholes, ClockParams, DoubleHeston, Heston, Levy, LevyVasicek, Model, Result, Variance, VarianceParams,
    Vasicek, VasicekParams,
};

use super::{
    fields::{Fields, Reader, TYPE, number, pair},
    jumps::jumps,
};
use crate::node::Node;

pub(super) const VARIANCE: &[&str] = &["v0", "kappa", "theta", "xi", "rho", "risk_premium"];
const LEVY: &[&str] = &["vol", "jumps"];
const RANDOM_CLOCK: &[&str] = &["clock", "short_rate"];

/// The keys of every model.
pub(crate) const MODEL_KEYS: &[&[&str]] = &[LEVY, VARIANCE, &["factors"], RANDOM_CLOCK];

pub(super) const MODELS: &[(&str, Reader<Model>)] = &[
    ("black_scholes", |node| BlackScholes::new(Fields::new(node, &[TYPE, &["vol"]])?.number("vol")?).map(Into::into)),
    ("levy", |node| levy(Fields::new(node, &[TYPE, LEVY])?).map(Into::into)),
    ("heston", |node| Ok(Heston::from(variance(Fields::new(node, &[TYPE, VARIANCE])?)?).into())),
    ("bates", bates),
    ("double_heston", double_heston),
    ("levy_vasicek", levy_vasicek),
];

fn levy(fields: Fields) -> Result<Levy> {
    Levy::new(fields.optional("vol", number)?.unwrap_or(0.0), fields.required("jumps", jumps)?)
}

pub(super) fn variance(fields: Fields) -> Result<Variance> {
    let [v0, kappa, theta, xi, rho] = fields.numbers(["v0", "kappa", "theta", "xi", "rho"])?;
    let risk_premium = fields.optional("risk_premium", number)?.unwrap_or(0.0);
    Variance::new(VarianceParams { v0, kappa, theta, xi, rho })?.with_risk_premium(risk_premium)
}

fn bates(node: &Node) -> Result<Model> {
    let fields = Fields::new(node, &[TYPE, VARIANCE, &["jumps"]])?;
    Ok(Heston::from(variance(fields)?).with_jumps(fields.required("jumps", jumps)?).into())
}

fn double_heston(node: &Node) -> Result<Model> {
    let factors = |node| pair(node, |factor| variance(Fields::new(factor, &[VARIANCE])?));
    let [first, second] = Fields::new(node, &[TYPE, &["factors"]])?.required("factors", factors)?;
    Ok(DoubleHeston::new(first, second).into())
}

fn levy_vasicek(node: &Node) -> Result<Model> {
    let numbers = |node: &Node, keys: [&str; 4]| Fields::new(node, &[&keys])?.numbers(keys);
    let fields = Fields::new(node, &[TYPE, LEVY, RANDOM_CLOCK])?;
    let [v0, kappa, xi, rho] = fields.required("clock", |clock| numbers(clock, ["v0", "kappa", "xi", "rho"]))?;
    let short_rate = fields.required("short_rate", |rate| {
        let [r0, kappa, theta, vol] = numbers(rate, ["r0", "kappa", "theta", "vol"])?;
        Vasicek::new(VasicekParams { r0, kappa, theta, vol })
    })?;
    let levy = Levy::new(fields.number("vol")?, fields.optional("jumps", jumps)?.unwrap_or_default())?;
    LevyVasicek::new(levy, ClockParams { v0, kappa, xi, rho }, short_rate).map(Into::into)
}
