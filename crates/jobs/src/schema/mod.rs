//! From a tree to a job: every key of the format.

mod fields;
mod jumps;
mod method;
mod model;

use stopline::{Contract, Exercise, Job, Market, Payoff, Problem, Result, Side, Tolerance};

use self::fields::{Fields, list, named, number, wrong};
pub(crate) use self::{fields::unknown_key, jumps::JUMP_KEYS, model::MODEL_KEYS};
use crate::node::Node;

pub(crate) const JOB_KEYS: &[&str] = &["id", "market", "model", "contract", "method", "tolerance", "outputs"];
pub(crate) const MARKET_KEYS: &[&str] = &["spot", "rate", "dividend_yield"];
pub(crate) const CONTRACT_KEYS: &[&str] = &["payoff", "strike", "expiry", "exercise"];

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
    let model = fields.required("model", model::model)?;
    let has_own_rate = model.characteristic().discount(0.0).is_some();
    let market = fields.required("market", |node| market(node, has_own_rate))?;
    let job = Job::new(Problem::new(fields.required("contract", contract)?, model, market))
        .with_method(fields.optional("method", method::method)?.unwrap_or_default());
    type Output = fn(Job) -> Job;
    const OUTPUTS: &[(&str, Output)] =
        &[("greeks", Job::with_greeks), ("boundary", Job::with_surface), ("split", Job::with_split)];
    let outputs = fields.optional("outputs", |outputs| list(outputs, 16, |name| named(name, OUTPUTS)))?;
    let job = outputs.into_iter().flatten().fold(job, |job, ask| ask(job));
    Ok(match fields.optional("tolerance", number)? {
        Some(tolerance) => job.with_tolerance(Tolerance::absolute(tolerance)?),
        None => job,
    })
}

fn market(node: &Node, model_has_own_rate: bool) -> Result<Market> {
    let fields = Fields::new(node, &[MARKET_KEYS])?;
    let market = Market::new(fields.number("spot")?)?;
    let rate = if model_has_own_rate {
        fields.optional("rate", |rate| Err(wrong(rate, "be absent, since the model has its own")))?.unwrap_or(0.0)
    } else {
        fields.number("rate")?
    };
    market.with_rate(rate)?.with_dividend_yield(fields.optional("dividend_yield", number)?.unwrap_or(0.0))
}

fn contract(node: &Node) -> Result<Contract> {
    type Build = fn(Side, f64) -> Result<Payoff>;
    const PAYOFFS: &[(&str, (Build, Side))] = &[
        ("call", (Payoff::vanilla, Side::Call)),
        ("put", (Payoff::vanilla, Side::Put)),
        ("digital_call", (Payoff::digital, Side::Call)),
        ("digital_put", (Payoff::digital, Side::Put)),
    ];
    let fields = Fields::new(node, &[CONTRACT_KEYS])?;
    let (build, side) = fields.required("payoff", |name| named(name, PAYOFFS))?;
    let (payoff, expiry) = (build(side, fields.number("strike")?)?, fields.number("expiry")?);
    Contract::new(payoff, expiry, fields.optional("exercise", exercise)?.unwrap_or(Exercise::European))
}

fn exercise(node: &Node) -> Result<Exercise> {
    if let Node::Object(_) = node {
        let dates = Fields::new(node, &[&["bermudan"]])?.required("bermudan", |dates| list(dates, 10_000, number))?;
        return Ok(Exercise::Bermudan(dates.into()));
    }
    let style = named(node, &[("european", &Exercise::European), ("american", &Exercise::American)]);
    style.cloned().map_err(|_| wrong(node, r#"be european, american or {"bermudan": [times]}"#))
}
