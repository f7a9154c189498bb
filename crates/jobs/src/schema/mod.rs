//! From a tree to a job: every key of the format.

mod contract;
mod fields;
mod market;
mod method;
mod model;
mod multi_contract;
mod multi_model;
mod quote;

use stopline::{
    Contract, Error, Job, Model, ModelType, MultiModel, MultiProblem, Output, Problem, Result, Subject, Tolerance,
};

pub(crate) use self::{
    contract::{BARRIER_KEYS, CONTRACT_KEYS},
    fields::unknown_key,
    market::{MARKET_KEYS, MULTI_MARKET_KEYS, market_as_json},
    model::{jump_parameters, model_as_json, model_keys},
    multi_contract::MULTI_CONTRACT_KEYS,
    multi_model::MULTI_MODEL_KEYS,
    quote::{QUOTE_KEYS, quote},
};
use self::{
    fields::{Fields, Reader, list, named_among, number, typed_among, wrong},
    multi_contract::MULTI_PAYOFFS,
    multi_model::MULTI_MODELS,
};
use crate::node::Node;

pub(crate) const JOB_KEYS: &[&str] = &["id", "market", "model", "contract", "method", "tolerance", "outputs"];

/// The version of the format that a saved market and model state.
pub(crate) const SAVED_VERSION: u8 = 1;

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
    let output = |name| named_among(name, Output::ALL.iter().map(|&output| (output.as_str(), output)));
    let outputs = fields.optional("outputs", |outputs| list(outputs, 16, output))?;
    let job = outputs.into_iter().flatten().fold(job, Job::with_outputs);
    Ok(match fields.optional("tolerance", number)? {
        Some(tolerance) => job.with_tolerance(Tolerance::absolute(tolerance)?),
        None => job,
    })
}

/// The type of a model, which tells how many assets the rest of the job has.
#[derive(Clone, Copy)]
enum Assets {
    One(&'static ModelType),
    Several(Reader<MultiModel>),
}

fn subject(fields: Fields) -> Result<Subject> {
    let of_one = Model::TYPES.iter().map(|kind| (kind.name, Assets::One(kind)));
    let types = of_one.chain(MULTI_MODELS.iter().map(|&(name, read)| (name, Assets::Several(read))));
    match fields.required("model", |node| typed_among(node, types))? {
        Assets::One(kind) => {
            let model = fields.required("model", |node| model::model(kind, node))?;
            let market = fields.required("market", |node| market::market(node, model.has_own_rate()))?;
            Ok(Problem::new(fields.required("contract", one_asset_contract)?, model, market).into())
        }
        Assets::Several(read) => {
            let (model, market) = (fields.required("model", read)?, fields.required("market", market::multi_market)?);
            let contract =
                fields.required("contract", |node| multi_contract::multi_contract(node, market.assets().len()))?;
            MultiProblem::new(contract, model, market).map(Into::into)
        }
    }
}

/// A contract on one asset. A payoff on several gets a better message than an unknown one.
fn one_asset_contract(node: &Node) -> Result<Contract> {
    contract::contract(node).map_err(|error| match node.get("payoff") {
        Some(payoff @ Node::Text(text)) if MULTI_PAYOFFS.iter().any(|(name, _)| name == text) => {
            Error::invalid("payoff", payoff, "be one such as call, put or digital_call, since the model has one asset")
        }
        _ => error,
    })
}
