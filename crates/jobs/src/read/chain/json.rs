//! A chain in JSON, as the rows of the same chain in CSV.

use std::collections::HashMap;

use super::{
    symbols::Symbol,
    titles::{self, Field},
};
use crate::{calendar::Written, node::Node, read::csv::Row};

/// The most keys that the contracts may have between them, and the most values outside them that are kept.
const MOST_COLUMNS: usize = 200;
const MOST_TITLES: usize = 150;

/// The keys and values of one object, outside any list.
type Cells = Vec<(String, String)>;

/// The rows of `text`, if that is JSON or JSON Lines: a title row for each value outside any list, a header, and a row for
/// each contract. Its line is its number among those, from 1.
pub(super) fn rows(text: &str) -> Option<Vec<Row>> {
    let documents: Vec<Node> = serde_json::Deserializer::from_str(text).into_iter().collect::<Result<_, _>>().ok()?;
    let titles = if let [document] = &documents[..] { cells(document) } else { Vec::new() };
    let titles = titles.into_iter().take(MOST_TITLES).map(|(key, value)| (0, vec![format!("{key}:"), value]));
    let mut contracts = Vec::new();
    gather(&Node::List(documents), &Surroundings::default(), &mut contracts);

    let (mut header, mut columns, mut body) = (Vec::new(), HashMap::new(), Vec::new());
    for (line, contract) in (1..).zip(contracts) {
        let mut row = Vec::new();
        for (key, value) in contract {
            let column = *columns.entry(key.clone()).or_insert_with(|| {
                header.push(key);
                header.len() - 1
            });
            if column < MOST_COLUMNS {
                row.resize(row.len().max(column + 1), String::new());
                row[column] = value;
            }
        }
        body.push((line, row));
    }
    header.truncate(MOST_COLUMNS);
    body.iter_mut().for_each(|(_, cells)| cells.resize(header.len(), String::new()));
    Some(titles.chain([(0, header)]).chain(body).collect())
}

/// What the objects around a list say of its contracts.
#[derive(Clone, Default)]
struct Surroundings {
    expiry: Option<String>,
    side: Option<String>,
}

fn is_titled(key: &str, field: Field) -> bool {
    titles::meaning(key).is_some_and(|title| title.field == field)
}

/// Adds the objects of every list within `node` that holds a strike or the symbol of a contract.
fn gather(node: &Node, around: &Surroundings, contracts: &mut Vec<Cells>) {
    match node {
        Node::Object(fields) => {
            let own = fields.iter().filter(|(key, _)| is_titled(key, Field::Expiry)).find_map(|(_, value)| text(value));
            for (key, inner) in fields.iter().filter(|(_, inner)| matches!(inner, Node::Object(_) | Node::List(_))) {
                let expiry = Written::in_text(key).map(|_| key.clone()).or(own.clone()).or(around.expiry.clone());
                let side = titles::side(key).map(|_| key.clone()).or(around.side.clone());
                gather(inner, &Surroundings { expiry, side }, contracts);
            }
        }
        Node::List(items) => {
            let objects = || items.iter().filter(|item| matches!(item, Node::Object(_))).map(cells);
            let names_one =
                |(key, value): &(String, String)| is_titled(key, Field::Strike) || Symbol::parse(value).is_some();
            if objects().any(|cells| cells.iter().any(names_one)) {
                let own: Vec<Cells> = objects().collect();
                let has = |test: &dyn Fn(&str, &str) -> bool| own.iter().flatten().any(|(key, value)| test(key, value));
                let expiry = around.expiry.clone().filter(|_| !has(&|key, _| is_titled(key, Field::Expiry)));
                let inherited = [("expiry", expiry), ("side", around.side.clone())];
                let inherited: Cells =
                    inherited.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect();
                contracts.extend(own.into_iter().map(|cells| [inherited.clone(), cells].concat()));
            } else {
                items.iter().for_each(|item| gather(item, around, contracts));
            }
        }
        _ => {}
    }
}

fn text(node: &Node) -> Option<String> {
    match node {
        Node::Text(text) => Some(text.trim().to_owned()),
        Node::Integer(_) | Node::Number(_) => Some(node.to_string()),
        _ => None,
    }
}

/// Each value of `node` outside any list, with its key. Only a key that names a side is kept before an inner one.
fn cells(node: &Node) -> Cells {
    fn add(key: &str, node: &Node, cells: &mut Cells) {
        let Node::Object(fields) = node else { return cells.extend(text(node).map(|text| (key.to_owned(), text))) };
        let is_shared = |inner: &str| titles::meaning(inner).is_some_and(|title| !title.field.is_a_price());
        let is_sided = titles::side(key).is_some();
        for (inner, node) in fields {
            add(&format!("{}{inner}", if is_sided && !is_shared(inner) { key } else { "" }), node, cells);
        }
    }
    let mut cells = Vec::new();
    add("", node, &mut cells);
    cells
}
