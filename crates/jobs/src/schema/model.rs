//! The `model` section.

use stopline::{
    BlackScholes, Heston, JumpSource, Jumps, LognormalJumpParams, LognormalJumps, Model, Result, Variance,
    VarianceParams,
};

use super::fields::{Fields, list, number, typed};
use crate::node::Node;

const MAX_JUMP_SOURCES: usize = 16;

const TYPE: &[&str] = &["type"];
const VARIANCE: &[&str] = &["v0", "kappa", "theta", "xi", "rho", "risk_premium"];
const LOGNORMAL: &[&str] = &["intensity", "mean", "std_dev"];

/// The keys of every model.
pub(crate) const MODEL_KEYS: &[&[&str]] = &[&["vol", "jumps"], VARIANCE];
/// The keys of every law of jumps.
pub(crate) const JUMP_KEYS: &[&[&str]] = &[TYPE, LOGNORMAL];

type Reader<T> = fn(&Node) -> Result<T>;

pub(super) fn model(node: &Node) -> Result<Model> {
    const MODELS: &[(&str, Reader<Model>)] = &[("black_scholes", black_scholes), ("heston", heston), ("bates", bates)];
    typed(node, MODELS)?(node)
}

fn black_scholes(node: &Node) -> Result<Model> {
    BlackScholes::new(Fields::new(node, &[TYPE, &["vol"]])?.number("vol")?).map(Into::into)
}

fn heston(node: &Node) -> Result<Model> {
    Ok(Heston::from(variance(Fields::new(node, &[TYPE, VARIANCE])?)?).into())
}

fn bates(node: &Node) -> Result<Model> {
    let fields = Fields::new(node, &[TYPE, VARIANCE, &["jumps"]])?;
    Ok(Heston::from(variance(fields)?).with_jumps(fields.required("jumps", jumps)?).into())
}

fn variance(fields: Fields) -> Result<Variance> {
    let params = VarianceParams {
        v0: fields.number("v0")?,
        kappa: fields.number("kappa")?,
        theta: fields.number("theta")?,
        xi: fields.number("xi")?,
        rho: fields.number("rho")?,
    };
    Variance::new(params)?.with_risk_premium(fields.optional("risk_premium", number)?.unwrap_or(0.0))
}

fn jumps(node: &Node) -> Result<Jumps> {
    const LAWS: &[(&str, Reader<JumpSource>)] = &[("lognormal", lognormal)];
    Ok(list(node, MAX_JUMP_SOURCES, |source| typed(source, LAWS)?(source))?.into_iter().collect())
}

fn lognormal(node: &Node) -> Result<JumpSource> {
    let fields = Fields::new(node, &[TYPE, LOGNORMAL])?;
    let (intensity, mean, std_dev) = (fields.number("intensity")?, fields.number("mean")?, fields.number("std_dev")?);
    LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev }).map(Into::into)
}
