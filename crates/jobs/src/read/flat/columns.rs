//! From a flat row to the tree of a job.

use std::sync::Arc;

use stopline::{Error, Result};

use super::{
    Cell, UNREADABLE,
    numbers::DecimalMark,
    titles::{Column, Section, meanings, normalised},
};
use crate::{
    Entry,
    calendar::stamp,
    entry::{Kind, entry},
    node::{Node, quoted},
    read::{json, unknown_encoding},
    schema::unknown_key,
};

/// What each column of a header means.
pub(in crate::read) struct Columns {
    header: Vec<String>,
    columns: Vec<Column>,
    passed_through: Arc<[String]>,
}

impl Columns {
    /// `keys` are those at the top level of a job.
    pub(in crate::read) fn new(header: &[String], keys: &'static [&'static str]) -> Self {
        let columns = meanings(header, keys);
        let passed_through = passed_through(&columns).map(|index| header[index].clone()).collect();
        Self { header: header.to_vec(), columns, passed_through }
    }

    /// How many columns are keys.
    pub(in crate::read) fn recognised(&self) -> usize {
        self.columns.iter().filter(|column| matches!(column, Column::Key(..))).count()
    }

    /// The titles of the columns that are not keys. One with no letter or digit, such as `#`, names nothing.
    pub(in crate::read) fn ignored(&self) -> impl Iterator<Item = String> {
        self.header.iter().zip(&self.columns).filter_map(|(title, column)| match column {
            Column::PassedThrough if title.contains(char::is_alphanumeric) => Some(title.clone()),
            Column::FutureIfNoSpot => Some(format!("{title} (in a row with a spot)")),
            _ => None,
        })
    }

    pub(in crate::read) fn is_a_header(&self) -> bool {
        self.recognised() >= 3
    }

    /// Whether a row repeats the header, as where files were joined.
    pub(in crate::read) fn is_repeated_by(&self, cells: &[String]) -> bool {
        self.header.len() == cells.len()
            && self.header.iter().zip(cells).all(|(title, cell)| title == cell.trim_start_matches('\u{feff}'))
    }

    pub(in crate::read) fn numeric_cells(&self, cells: Vec<String>) -> impl Iterator<Item = String> {
        let is_numeric = |column: &Column| matches!(column, Column::Key(_, key) if *key != "id");
        self.columns.iter().zip(cells).filter(move |(column, _)| is_numeric(column)).map(|(_, cell)| cell)
    }

    pub(in crate::read) fn entry<T: Kind>(&self, line: u64, cells: &[Cell], mark: DecimalMark) -> Entry<T> {
        let entry = entry(line, self.tree(cells, mark));
        let id = self.cell("id", cells).map(|id| Node::Text(id.text().into_owned()));
        let text_at = |index: usize| cells.get(index).map_or(String::new(), |cell| cell.text().into_owned());
        let extra = Some((self.passed_through.clone(), passed_through(&self.columns).map(text_at).collect()));
        let are_columns = ["jumps", "barriers"].map(|key| self.cell(key, cells).is_none());
        Entry { id, extra, job: entry.job.map_err(|error| named_as_column(error, are_columns)), ..entry }
    }

    fn cell<'c>(&self, name: &str, cells: &'c [Cell]) -> Option<&'c Cell> {
        let index = self.columns.iter().position(|column| matches!(column, Column::Key(_, key) if *key == name))?;
        cells.get(index).filter(|cell| !cell.is_empty())
    }

    fn tree(&self, cells: &[Cell], mark: DecimalMark) -> Result<Node> {
        if cells.iter().skip(self.columns.len()).any(|cell| !cell.is_empty()) {
            let requirement =
                format!("have at most the header's {}; quote a cell that holds the delimiter", self.columns.len());
            return Err(Error::invalid("the row", format!("{} cells long", cells.len()), requirement));
        }
        if cells.iter().any(|cell| matches!(cell, Cell::Text(text) if text == UNREADABLE)) {
            return Err(unknown_encoding());
        }
        let [mut job, mut market, mut model, mut jump, mut contract, mut barrier] = [const { Vec::new() }; 6];
        for ((column, title), cell) in
            self.columns.iter().zip(&self.header).zip(cells).filter(|(_, cell)| !cell.is_empty())
        {
            let (fields, key) = match *column {
                Column::Key(Section::Job, key) => (&mut job, key),
                Column::Key(Section::Market, key) => (&mut market, key),
                Column::Key(Section::Model, key) => (&mut model, key),
                Column::Key(Section::Jump, key) => (&mut jump, key),
                Column::Key(Section::Contract, key) => (&mut contract, key),
                Column::Key(Section::Barrier, key) => (&mut barrier, key),
                Column::FutureIfNoSpot if self.cell("spot", cells).or(self.cell("spots", cells)).is_none() => {
                    (&mut market, "future")
                }
                Column::PassedThrough
                    if matches!(cell, Cell::Text(text) if text.eq_ignore_ascii_case("american"))
                        && self.cell("exercise", cells).is_none() =>
                {
                    return Err(unknown_key(title, ["exercise"].into_iter()));
                }
                Column::PassedThrough | Column::FutureIfNoSpot => continue,
                Column::Refused(ref error) => return Err(error.clone()),
            };
            fields.push((key.to_owned(), value(key, title, cell, mark)?));
        }
        attach_jump(&mut model, jump);
        // A book may fill its column of rebates with 0 for the options that have no barrier.
        if barrier.iter().any(|(key, value)| key != "rebate" || *value != Node::Number(0.0)) {
            contract.push(("barriers".into(), Node::Object(barrier)));
        }
        let sections = [("market", market), ("model", model), ("contract", contract)];
        let given = sections.into_iter().filter(|(name, fields)| *name != "model" || !fields.is_empty());
        job.extend(given.map(|(name, fields)| (name.to_owned(), Node::Object(fields))));
        Ok(Node::Object(job))
    }
}

/// The places of the `columns` that are not keys.
fn passed_through(columns: &[Column]) -> impl Iterator<Item = usize> {
    (0..columns.len()).filter(|&index| matches!(columns[index], Column::PassedThrough | Column::FutureIfNoSpot))
}

/// The value of `key`, from a `cell` under this `title`.
fn value(key: &str, title: &str, cell: &Cell, mark: DecimalMark) -> Result<Node> {
    Ok(match (key, cell) {
        ("id" | "valuation_date", _) => Node::Text(cell.text().into_owned()),
        (_, Cell::Text(text)) if text.starts_with(['[', '{']) => json::parse(title, text)?,
        ("outputs", _) => {
            let text = cell.text();
            let names = text.split([' ', ',', ';']).filter(|name| !name.is_empty());
            Node::List(names.map(|name| Node::Text(word(key, name))).collect())
        }
        ("watched", _) => {
            let text = cell.text();
            let times = text.split([' ', ';']).filter(|time| !time.is_empty());
            Node::List(times.map(|time| value("expiry", title, &Cell::Text(time.into()), mark)).collect::<Result<_>>()?)
        }
        ("type" | "payoff" | "exercise" | "method" | "knock", _) => Node::Text(word(key, &cell.text())),
        ("expiry", Cell::Text(text)) if stamp(text).is_some() => Node::Text(text.clone()),
        (_, Cell::Text(text)) => {
            Node::Number(mark.number(text).map_err(|must| Error::invalid(title, quoted(text), must))?)
        }
        (_, &Cell::Number(number)) => Node::Number(number),
    })
}

/// A name in the job format, from a cell that may abbreviate it.
fn word(key: &str, cell: &str) -> String {
    let word = normalised(cell);
    match (key, word.as_str()) {
        ("payoff", "c") => "call".into(),
        ("payoff", "p") => "put".into(),
        ("exercise", "a") => "american".into(),
        ("exercise", "e") => "european".into(),
        _ => word,
    }
}

/// Makes the `jump_` columns the model's one source of jumps.
///
/// The model's name may imply the law, as `kou` does. Otherwise it is lognormal, unless `jump_type` says otherwise.
fn attach_jump(model: &mut Vec<(String, Node)>, mut jump: Vec<(String, Node)>) {
    const LEVY_MODELS: [(&str, &str); 5] = [
        ("merton", "lognormal"),
        ("kou", "double_exponential"),
        ("variance_gamma", "variance_gamma"),
        ("nig", "nig"),
        ("cgmy", "cgmy"),
    ];
    let mut law = None;
    if let Some((_, Node::Text(name))) = model.iter_mut().find(|(key, _)| key == "type")
        && let Some((_, implied)) = LEVY_MODELS.iter().find(|(alias, _)| alias == name)
    {
        (*name, law) = ("levy".into(), Some(*implied));
    }
    let given = jump.iter().find(|(key, _)| key == "type").map(|(_, given)| given);
    let law =
        law.or_else(|| (given.is_none() && !jump.is_empty()).then_some("lognormal")).map(|law| Node::Text(law.into()));
    // A `jump_type` that contradicts the model's name is then reported as given twice.
    if let Some(law) = law.filter(|law| given != Some(law)) {
        jump.push(("type".into(), law));
    }
    if !jump.is_empty() {
        model.push(("jumps".into(), Node::List(vec![Node::Object(jump)])));
    }
}

/// Renames the field of an error from its place in the tree to its column. The jumps and the barrier may each have come
/// as columns, or as JSON in one cell.
pub(in crate::read) fn named_as_column(mut error: Error, [jumps_are_columns, barrier_is_columns]: [bool; 2]) -> Error {
    if let Error::InvalidInput { field, .. } = &mut error {
        let key = ["market.", "model.", "contract."].iter().find_map(|section| field.strip_prefix(section));
        *field = match (key, key.and_then(|key| key.strip_prefix("jumps[0]."))) {
            (_, Some(key)) if jumps_are_columns => format!("jump_{key}"),
            (Some("type"), _) => "model".into(),
            (Some(key), _) if barrier_is_columns && key.starts_with("barriers.") => {
                key.replacen("barriers.", "barrier_", 1)
            }
            (key, _) => key.unwrap_or(field).into(),
        };
    }
    error
}
