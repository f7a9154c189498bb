//! From a tree to a job: every key of the format.

mod fields;
mod method;
mod model;

use stopline::{Contract, Exercise, Job, Market, Payoff, Problem, Result, Tolerance};

pub(crate) use self::fields::unknown_key;
use self::fields::{Fields, named, number, wrong};
use crate::node::Node;

pub(crate) const JOB_KEYS: &[&str] = &["id", "market", "model", "contract", "method", "tolerance"];
pub(crate) const MARKET_KEYS: &[&str] = &["spot", "rate", "dividend_yield"];
pub(crate) const CONTRACT_KEYS: &[&str] = &["payoff", "strike", "expiry", "exercise"];
pub(crate) use self::model::{JUMP_KEYS, MODEL_KEYS};

/// The job's id, which its result repeats even if the rest is wrong.
pub(crate) fn id(job: &Node) -> Option<&Node> {
    job.get("id").filter(|id| is_id(id))
}

fn is_id(node: &Node) -> bool {
    matches!(node, Node::Text(_) | Node::Integer(_) | Node::Number(_))
}

pub(crate) fn job(node: &Node) -> Result<Job> {
    if !matches!(node, Node::Object(_)) {
        return Err(wrong(node, "be an object").within("the job"));
    }
    let fields = Fields::new(node, &[JOB_KEYS])?;
    fields.optional("id", |id| if is_id(id) { Ok(()) } else { Err(wrong(id, "be text or a number")) })?;
    let (market, model) = (fields.required("market", market)?, fields.required("model", model::model)?);
    let job = Job::new(Problem::new(fields.required("contract", contract)?, model, market))
        .with_method(fields.optional("method", method::method)?.unwrap_or_default());
    Ok(match fields.optional("tolerance", number)? {
        Some(tolerance) => job.with_tolerance(Tolerance::absolute(tolerance)?),
        None => job,
    })
}

fn market(node: &Node) -> Result<Market> {
    let fields = Fields::new(node, &[MARKET_KEYS])?;
    Market::new(fields.number("spot")?)?
        .with_rate(fields.number("rate")?)?
        .with_dividend_yield(fields.optional("dividend_yield", number)?.unwrap_or(0.0))
}

fn contract(node: &Node) -> Result<Contract> {
    type Build = fn(f64) -> Result<Payoff>;
    const PAYOFFS: &[(&str, Build)] = &[("call", Payoff::call), ("put", Payoff::put)];
    let fields = Fields::new(node, &[CONTRACT_KEYS])?;
    let payoff = fields.required("payoff", |name| named(name, PAYOFFS))?(fields.number("strike")?)?;
    Contract::new(
        payoff,
        fields.number("expiry")?,
        fields.optional("exercise", exercise)?.unwrap_or(Exercise::European),
    )
}

fn exercise(node: &Node) -> Result<Exercise> {
    named(node, &[("european", &Exercise::European), ("american", &Exercise::American)]).cloned()
}
