//! A chain in JSON, as the rows of the same chain in CSV.

use std::collections::HashMap;

use crate::{node::Node, read::csv::Row};

/// The most keys that the contracts may have between them.
const MOST_COLUMNS: usize = 200;

/// The rows of `text`, if that is JSON or JSON Lines: a title row for each value outside the contracts, a header, and a
/// row for each contract. Its line is its number among those, from 1.
pub(super) fn rows(text: &str) -> Option<Vec<Row>> {
    let documents: Vec<Node> = serde_json::Deserializer::from_str(text).into_iter().collect::<Result<_, _>>().ok()?;
    let (whole, mut lists, mut rows) = (Node::List(documents), Vec::new(), Vec::new());
    gather("", &whole, &mut lists);
    let sided: Vec<_> = lists.iter().filter(|(key, _)| ["calls", "puts"].contains(key)).map(|list| list.1).collect();
    let longest = lists.iter().map(|list| list.1).max_by_key(|list| list.len())?;
    let contracts = if sided.is_empty() { vec![longest] } else { sided };
    if let Node::List(documents) = &whole
        && let [document] = &documents[..]
    {
        flatten("", document, &mut |key, value| rows.push((0, vec![format!("{key}:"), value])));
    }
    let (mut header, mut columns, mut body) = (Vec::new(), HashMap::new(), Vec::new());
    for (line, contract) in (1..).zip(contracts.into_iter().flatten()) {
        let mut cells = Vec::new();
        flatten("", contract, &mut |key, value| {
            let column = *columns.entry(key.clone()).or_insert_with(|| {
                header.push(key);
                header.len() - 1
            });
            if column < MOST_COLUMNS {
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = value;
            }
        });
        body.push((line, cells));
    }
    header.truncate(MOST_COLUMNS);
    body.iter_mut().for_each(|(_, cells)| cells.resize(header.len(), String::new()));
    Some(rows.into_iter().chain([(0, header)]).chain(body).collect())
}

/// Adds each list of objects within `node` to `lists`, with its key.
fn gather<'a>(key: &'a str, node: &'a Node, lists: &mut Vec<(&'a str, &'a [Node])>) {
    match node {
        Node::Object(fields) => fields.iter().for_each(|(key, node)| gather(key, node, lists)),
        Node::List(items) => {
            lists.extend(matches!(items.first(), Some(Node::Object(_))).then_some((key, &items[..])));
            items.iter().for_each(|item| gather(key, item, lists));
        }
        _ => {}
    }
}

/// Hands `take` each value outside any list, with its key. Only a key that names a side is kept before an inner one.
fn flatten(key: &str, node: &Node, take: &mut impl FnMut(String, String)) {
    match node {
        Node::Object(fields) => {
            let prefix = if super::titles::side(key).is_some() { key } else { "" };
            let is_shared = |inner: &str| super::titles::meaning(inner).is_some_and(|title| !title.field.is_a_price());
            fields.iter().for_each(|(inner, node)| {
                flatten(&format!("{}{inner}", if is_shared(inner) { "" } else { prefix }), node, take)
            });
        }
        Node::Text(text) => take(key.to_owned(), text.trim().to_owned()),
        Node::Integer(_) | Node::Number(_) => take(key.to_owned(), node.to_string()),
        _ => {}
    }
}
