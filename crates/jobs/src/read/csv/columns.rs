//! From a flat row to the tree of a job.

use std::sync::Arc;

use stopline::{Error, Result};

use super::{
    Row, UNREADABLE,
    cells::{DecimalMark, narrowed},
};
use crate::{
    Entry,
    calendar::stamp,
    entry::{Kind, entry},
    node::{Node, quoted},
    read::{json, unknown_encoding},
    schema::{
        CONTRACT_KEYS, MARKET_KEYS, MULTI_CONTRACT_KEYS, MULTI_MARKET_KEYS, MULTI_MODEL_KEYS, jump_parameters,
        model_keys, unknown_key,
    },
};

/// Where a column's cells go in a job.
#[derive(Clone, Copy, PartialEq)]
enum Section {
    Job,
    Market,
    Model,
    Jump,
    Contract,
}

#[derive(Clone)]
enum Column {
    Key(Section, &'static str),
    /// Not a key, but so like one that it is probably a slip.
    Refused(Error),
    PassedThrough,
}

/// What each column of a header means.
pub(super) struct Columns {
    header: Vec<String>,
    columns: Vec<Column>,
    passed_through: Arc<[String]>,
}

/// Every column name, with the section and key that it stands for.
fn vocabulary(keys: &'static [&'static str]) -> Vec<(String, Section, &'static str)> {
    let jump_keys = ["type"].into_iter().chain(jump_parameters().map(|parameter| parameter.name));
    let top_level = keys.iter().filter(|key| !["market", "model", "contract"].contains(key));
    let plain = (top_level.map(|key| (Section::Job, *key)))
        .chain(MARKET_KEYS.iter().chain(MULTI_MARKET_KEYS).map(|key| (Section::Market, *key)))
        .chain(model_keys().chain(MULTI_MODEL_KEYS.concat()).map(|key| (Section::Model, key)))
        .chain(CONTRACT_KEYS.iter().chain(MULTI_CONTRACT_KEYS).map(|key| (Section::Contract, *key)))
        .chain([(Section::Market, "valuation_date")]);
    (plain.map(|(section, key)| (key.to_owned(), section, key)))
        .chain(jump_keys.map(|key| (format!("jump_{key}"), Section::Jump, key)))
        .chain([("model".to_owned(), Section::Model, "type")])
        // A file of quotes may have a `vol` or a `theta` of its own.
        .filter(|(_, section, _)| keys.contains(&"model") || !matches!(section, Section::Model | Section::Jump))
        .collect()
}

/// Lower case with underscores, so that `Dividend Yield` and `Black-Scholes` are understood.
fn normalised(name: &str) -> String {
    narrowed(name)
        .to_lowercase()
        .split([' ', '\u{a0}', '-', '_'])
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// Whether `name` is a slip for `known`, rather than another word such as `date` beside `rate`.
fn is_near_miss(name: &str, known: &str) -> bool {
    // The one-letter keys of the jumps are a slip apart from any short suffix.
    let slips = match known.trim_start_matches("jump_").len() {
        0..=2 => 0,
        3..=7 => 1,
        _ => 2,
    };
    let letters = |text: &str| text.split('(').next().unwrap_or(text).replace(|c: char| !c.is_alphanumeric(), "");
    let (name, known) = (letters(name), letters(known));
    name.len() <= known.len() + slips
        && (known.len() > 4 && name.len() >= known.len() - 1 || name.chars().next() == known.chars().next())
        && strsim::osa_distance(&name, &known) <= slips
}

/// Other names for the optional keys. Were they passed through, the job would be priced without them.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("dividend_yield", &["q", "div", "dividend", "yield", "div_yield", "div_rate", "dividend_rate"]),
    ("exercise", &["style", "exercise_style", "exercise_type", "option_style", "american"]),
    ("tolerance", &["tol"]),
];

impl Columns {
    /// `keys` are those at the top level of a job.
    pub(super) fn new(header: &[String], keys: &'static [&'static str]) -> Self {
        let vocabulary = vocabulary(keys);
        let names: Vec<String> = header.iter().map(|title| normalised(title)).collect();
        let has_spots = names.iter().any(|name| name == "spots");
        let meaning = |(index, (title, name)): (usize, (&String, &String))| {
            if let Some(&(_, section, key)) = vocabulary.iter().find(|(known, ..)| known == name) {
                let twice = || Column::Refused(Error::invalid(name, "given twice", "be given once"));
                return if names[..index].contains(name) { twice() } else { Column::Key(section, key) };
            }
            let stands_in = |(key, synonyms): &&(&str, &[&str])| {
                synonyms.contains(&name.as_str()) && !names.iter().any(|name| name == key)
            };
            // A book of one-asset options may have a `weight` or a `power` of its own.
            let is_multi = |key: &&str| {
                MULTI_CONTRACT_KEYS.contains(key)
                    || (MULTI_MODEL_KEYS.concat().contains(key) && model_keys().all(|own| own != *key))
            };
            let in_use = vocabulary.iter().map(|(known, ..)| known.as_str()).filter(|key| has_spots || !is_multi(key));
            let slips = in_use.filter(|known| is_near_miss(name, known));
            let similar = slips.chain(SYNONYMS.iter().filter(stands_in).map(|(key, _)| *key));
            if similar.clone().next().is_some() {
                Column::Refused(unknown_key(title, similar))
            } else {
                Column::PassedThrough
            }
        };
        let columns: Vec<Column> = header.iter().zip(&names).enumerate().map(meaning).collect();
        let passed_through = passed_through(&columns, header).into();
        Self { header: header.to_vec(), columns, passed_through }
    }

    /// How many columns are keys.
    pub(super) fn recognised(&self) -> usize {
        self.columns.iter().filter(|column| matches!(column, Column::Key(..))).count()
    }

    /// The titles of the columns that are not keys. One with no letter or digit, such as `#`, names nothing.
    pub(super) fn ignored(&self) -> impl Iterator<Item = &String> {
        self.passed_through.iter().filter(|title| title.contains(char::is_alphanumeric))
    }

    pub(super) fn is_a_header(&self) -> bool {
        self.recognised() >= 3
    }

    /// Whether a row repeats the header, as where files were joined.
    pub(super) fn is_repeated_by(&self, cells: &[String]) -> bool {
        self.header.len() == cells.len()
            && self.header.iter().zip(cells).all(|(title, cell)| title == cell.trim_start_matches('\u{feff}'))
    }

    pub(super) fn numeric_cells(&self, cells: Vec<String>) -> impl Iterator<Item = String> {
        let is_numeric = |column: &Column| matches!(column, Column::Key(_, key) if *key != "id");
        self.columns.iter().zip(cells).filter(move |(column, _)| is_numeric(column)).map(|(_, cell)| cell)
    }

    pub(super) fn entry<T: Kind>(&self, (line, cells): Row, mark: DecimalMark) -> Entry<T> {
        let entry = entry(line, self.tree(&cells, mark));
        let id = self.cell("id", &cells).map(|id| Node::Text(id.to_owned()));
        let extra = Some((self.passed_through.clone(), passed_through(&self.columns, &cells)));
        let jumps_are_columns = self.cell("jumps", &cells).is_none();
        Entry { id, extra, job: entry.job.map_err(|error| named_as_column(error, jumps_are_columns)), ..entry }
    }

    fn cell<'c>(&self, name: &str, cells: &'c [String]) -> Option<&'c str> {
        let index = self.columns.iter().position(|column| matches!(column, Column::Key(_, key) if *key == name))?;
        cells.get(index).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn tree(&self, cells: &[String], mark: DecimalMark) -> Result<Node> {
        if cells.iter().skip(self.columns.len()).any(|cell| !cell.is_empty()) {
            let requirement =
                format!("have at most the header's {}; quote a cell that holds the delimiter", self.columns.len());
            return Err(Error::invalid("the row", format!("{} cells long", cells.len()), requirement));
        }
        if cells.iter().any(|cell| cell == UNREADABLE) {
            return Err(unknown_encoding());
        }
        let [mut job, mut market, mut model, mut jump, mut contract] = [const { Vec::new() }; 5];
        for ((column, title), cell) in
            self.columns.iter().zip(&self.header).zip(cells).filter(|(_, cell)| !cell.is_empty())
        {
            let (fields, key) = match *column {
                Column::Key(Section::Job, key) => (&mut job, key),
                Column::Key(Section::Market, key) => (&mut market, key),
                Column::Key(Section::Model, key) => (&mut model, key),
                Column::Key(Section::Jump, key) => (&mut jump, key),
                Column::Key(Section::Contract, key) => (&mut contract, key),
                Column::PassedThrough
                    if cell.eq_ignore_ascii_case("american") && self.cell("exercise", cells).is_none() =>
                {
                    return Err(unknown_key(title, ["exercise"].into_iter()));
                }
                Column::PassedThrough => continue,
                Column::Refused(ref error) => return Err(error.clone()),
            };
            let value = match key {
                "id" | "valuation_date" => Node::Text(cell.clone()),
                _ if cell.starts_with(['[', '{']) => json::parse(title, cell)?,
                "outputs" => Node::List(
                    cell.split([' ', ',', ';'])
                        .filter(|name| !name.is_empty())
                        .map(|name| Node::Text(word(key, name)))
                        .collect(),
                ),
                "type" | "payoff" | "exercise" | "method" => Node::Text(word(key, cell)),
                "expiry" if stamp(cell).is_some() => Node::Text(cell.clone()),
                _ => Node::Number(mark.number(cell).map_err(|must| Error::invalid(title, quoted(cell), must))?),
            };
            fields.push((key.to_owned(), value));
        }
        attach_jump(&mut model, jump);
        let sections = [("market", market), ("model", model), ("contract", contract)];
        let given = sections.into_iter().filter(|(name, fields)| *name != "model" || !fields.is_empty());
        job.extend(given.map(|(name, fields)| (name.to_owned(), Node::Object(fields))));
        Ok(Node::Object(job))
    }
}

fn passed_through(columns: &[Column], cells: &[String]) -> Vec<String> {
    let kept = columns.iter().enumerate().filter(|(_, column)| matches!(column, Column::PassedThrough));
    kept.map(|(index, _)| cells.get(index).cloned().unwrap_or_default()).collect()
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

/// Renames the field of an error from its place in the tree to its column.
fn named_as_column(mut error: Error, jumps_are_columns: bool) -> Error {
    if let Error::InvalidInput { field, .. } = &mut error {
        let key = ["market.", "model.", "contract."].iter().find_map(|section| field.strip_prefix(section));
        *field = match (key, key.and_then(|key| key.strip_prefix("jumps[0]."))) {
            (_, Some(key)) if jumps_are_columns => format!("jump_{key}"),
            (Some("type"), _) => "model".into(),
            (key, _) => key.unwrap_or(field).into(),
        };
    }
    error
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_refused_and_other_words_pass_through() {
        let is_refused = |title: &str| {
            matches!(Columns::new(&[title.to_owned()], crate::schema::JOB_KEYS).columns[0], Column::Refused(_))
        };
        for title in ["dividend_yeild", "DividendYield", "strik", "sopt", "exercize", "xercise", "rate (%)", "voll"] {
            assert!(is_refused(title), "{title}");
        }
        for title in ["date", "note", "desk", "bid", "lot", "trader", "isin", "x", "Dividend Yield", ""] {
            assert!(!is_refused(title), "{title}");
        }
    }
}
