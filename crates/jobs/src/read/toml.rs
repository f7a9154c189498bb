//! TOML.

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{ReadError, line_counter};
use crate::{
    Entry,
    entry::{Kind, entry},
    node::Node,
};

/// The entries of a document that is one job, or has a `[[jobs]]` table for each.
pub(super) fn document<T: Kind>(document: &str) -> Result<Vec<Entry<T>>, ReadError> {
    let mut line_at = line_counter(document);
    let root = match DeTable::parse(document) {
        Ok(root) => root.into_inner(),
        Err(error) => return Err(ReadError::at(line_at(error.span().map_or(0, |span| span.start)), error.message())),
    };
    let list = root.iter().find(|(key, _)| ["jobs", "job"].contains(&key.get_ref().as_ref()));
    let Some((_, list)) = list else {
        return Ok(if root.is_empty() { Vec::new() } else { vec![entry(1, Ok(object(&root)))] });
    };
    if let Some((key, _)) = root.iter().find(|(_, value)| value.span() != list.span()) {
        return Err(ReadError::at(line_at(key.span().start), "this key stands outside every [[jobs]] table"));
    }
    let jobs = if let DeValue::Array(jobs) = list.get_ref() { jobs.iter().collect() } else { vec![list] };
    Ok(jobs.into_iter().map(|job| entry(line_at(job.span().start), Ok(node(job)))).collect())
}

fn object(table: &DeTable) -> Node {
    Node::Object(table.iter().map(|(key, value)| (key.get_ref().to_string(), node(value))).collect())
}

fn node(value: &Spanned<DeValue>) -> Node {
    let as_text = |text: &str| Node::Text(text.to_owned());
    match value.get_ref() {
        DeValue::String(text) => as_text(text),
        DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
            .map_or_else(|_| as_text(integer.as_str()), Node::Integer),
        DeValue::Float(float) => float.as_str().parse().map_or_else(|_| as_text(float.as_str()), Node::Number),
        DeValue::Boolean(value) => Node::Bool(*value),
        DeValue::Datetime(date) => Node::Text(date.to_string()),
        DeValue::Array(items) => Node::List(items.iter().map(node).collect()),
        DeValue::Table(table) => object(table),
    }
}
