//! From a tree to a job: every key of the format.

mod contract;
mod fields;
mod jumps;
mod market;
mod method;
mod model;
mod multi_contract;
mod multi_model;
mod quote;

use stopline::{Job, MultiProblem, Output, Problem, Result, Subject, Tolerance};

pub(crate) use self::{
    contract::CONTRACT_KEYS,
    fields::unknown_key,
    jumps::JUMP_KEYS,
    market::{MARKET_KEYS, MULTI_MARKET_KEYS},
    model::MODEL_KEYS,
    multi_contract::MULTI_CONTRACT_KEYS,
    multi_model::MULTI_MODEL_KEYS,
    quote::{QUOTE_KEYS, quote},
};
use self::{
    fields::{Fields, list, lookup, named, number, typed, wrong},
    model::MODELS,
    multi_model::MULTI_MODELS,
};
use crate::node::Node;

pub(crate) const JOB_KEYS: &[&str] = &["id", "market", "model", "contract", "method", "tolerance", "outputs"];

/// The job's id, which its result repeats even if the rest is wrong.
pub(crate) fn id(job: &Node) -> Option<&Node> {
    job.get("id").filter(|id| is_id(id))
}

fn is_id(node: &Node) -> bool {
    matches!(node, Node::Text(_) | Node::Integer(_) | Node::Number(_) | Node::Numeral(_))
}

fn top_level<'a>(node: &'a Node, keys: &[&str]) -> Result<Fields<'a>> {
    if !matches!(node, Node::Object(_)) {
        return Err(wrong(node, "be an object").within("the job"));
    }
    let fields = Fields::new(node, &[keys])?;
    fields.optional("id", |id| if is_id(id) { Ok(()) } else { Err(wrong(id, "be text or a number")) })?;
    Ok(fields)
}

pub(crate) fn job(node: &Node) -> Result<Job> {
    let fields = top_level(node, JOB_KEYS)?;
    let job = Job::new(subject(fields)?).with_method(fields.optional("method", method::method)?.unwrap_or_default());
    let output = |name| named(name, &Output::ALL.iter().map(|&output| (output.as_str(), output)).collect::<Vec<_>>());
    let outputs = fields.optional("outputs", |outputs| list(outputs, 16, output))?;
    let job = outputs.into_iter().flatten().fold(job, Job::with_outputs);
    Ok(match fields.optional("tolerance", number)? {
        Some(tolerance) => job.with_tolerance(Tolerance::absolute(tolerance)?),
        None => job,
    })
}

fn subject(fields: Fields) -> Result<Subject> {
    let names = |node: &Node| {
        let all: Vec<_> = MODELS
            .iter()
            .map(|model| (model.0, None))
            .chain(MULTI_MODELS.iter().map(|model| (model.0, Some(model.1))))
            .collect();
        typed(node, &all)
    };
    let is_one_asset =
        fields.required("model", |node| Ok(node.get("type").is_some_and(|name| lookup(name, MODELS).is_some())))?;
    if !is_one_asset && let Some(read) = fields.required("model", names)? {
        let (model, market) = (fields.required("model", read)?, fields.required("market", market::multi_market)?);
        let contract =
            fields.required("contract", |node| multi_contract::multi_contract(node, market.assets().len()))?;
        return MultiProblem::new(contract, model, market).map(Into::into);
    }
    let model = fields.required("model", |node| typed(node, MODELS)?(node))?;
    let has_own_rate = model.characteristic().discount(0.0).is_some();
    let market = fields.required("market", |node| market::market(node, has_own_rate))?;
    Ok(Problem::new(fields.required("contract", contract::contract)?, model, market).into())
}
