//! TOML.

use toml::{
    Spanned,
    de::{DeString, DeTable, DeValue},
};
use toml_parser::{Source, lexer::TokenKind};

use super::{ReadError, line_counter};
use crate::{
    Entry,
    entry::{Kind, entry},
    node::Node,
};

const MOST_DEPTH: usize = 128;

/// The entries of a document that is one job, or has a `[[jobs]]` table for each.
pub(super) fn document<T: Kind>(document: &str) -> Result<Vec<Entry<T>>, ReadError> {
    let mut line_at = line_counter(document);
    if let Some(offset) = too_deep_at(document) {
        return Err(ReadError::at(line_at(offset), format!("keys and tables nest more than {MOST_DEPTH} deep")));
    }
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

/// Where the nesting first passes the limit. The parser limits dotted keys and brackets separately, so their depths
/// multiply, and the tree that it builds could overflow the stack.
fn too_deep_at(document: &str) -> Option<usize> {
    // The depth just inside each open bracket.
    let (mut open, mut depth) = (Vec::new(), 0);
    let too_deep = Source::new(document).lex().find(|token| {
        match token.kind() {
            TokenKind::Dot => depth += 1,
            TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => {
                depth += 1;
                open.push(depth);
            }
            TokenKind::RightCurlyBracket | TokenKind::RightSquareBracket => {
                depth = open.pop().map_or(0, |inside| inside - 1)
            }
            TokenKind::Comma | TokenKind::Newline => depth = open.last().copied().unwrap_or(0),
            _ => {}
        }
        depth > MOST_DEPTH
    });
    too_deep.map(|token| token.span().start())
}

fn object(table: &DeTable) -> Node {
    let field = |(key, value): (&Spanned<DeString>, &Spanned<DeValue>)| match (key.get_ref().as_ref(), value.get_ref())
    {
        // An id such as 1.10 keeps its digits.
        ("id", DeValue::Float(id)) if serde_json::from_str::<f64>(id.as_str()).is_ok() => {
            ("id".to_owned(), Node::Numeral(id.as_str().to_owned()))
        }
        (key, _) => (key.to_owned(), node(value)),
    };
    Node::Object(table.iter().map(field).collect())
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
