//! What the title of a column means.

use stopline::{
    Error, Model,
    stopline_models::description::{Part, Place},
};

use super::numbers::narrowed;
use crate::schema::{
    BARRIER_KEYS, CONTRACT_KEYS, MARKET_KEYS, MULTI_CONTRACT_KEYS, MULTI_MARKET_KEYS, MULTI_MODEL_KEYS,
    jump_parameters, model_keys, unknown_key,
};

/// Where a column's cells go in a job.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Job,
    Market,
    Model,
    Jump,
    Contract,
    Barrier,
}

/// What a column holds.
#[derive(Clone)]
pub(super) enum Column {
    Key(Section, &'static str),
    /// Not a key, but so like one that it is probably a slip.
    Refused(Error),
    PassedThrough,
    /// `future` beside a column of spots. It is passed through, and counts only in a row with no spot.
    FutureIfNoSpot,
}

/// Every column name, with the section and key that it stands for.
fn vocabulary(keys: &'static [&'static str]) -> Vec<(String, Section, &'static str)> {
    let jump_keys = ["type"].into_iter().chain(jump_parameters().map(|parameter| parameter.name));
    let top_level = keys.iter().filter(|key| !["market", "model", "contract"].contains(key));
    let plain = (top_level.map(|key| (Section::Job, *key)))
        .chain(MARKET_KEYS.iter().chain(MULTI_MARKET_KEYS).map(|key| (Section::Market, *key)))
        .chain(model_keys().chain(MULTI_MODEL_KEYS.concat()).map(|key| (Section::Model, key)))
        .chain(CONTRACT_KEYS.iter().chain(MULTI_CONTRACT_KEYS).map(|key| (Section::Contract, *key)))
        .chain([(Section::Market, "valuation_date"), (Section::Market, "future")]);
    (plain.map(|(section, key)| (key.to_owned(), section, key)))
        .chain(jump_keys.map(|key| (format!("jump_{key}"), Section::Jump, key)))
        .chain(BARRIER_KEYS.iter().map(|&key| (format!("barrier_{key}"), Section::Barrier, key)))
        .chain([("model".to_owned(), Section::Model, "type")])
        // A file of quotes may have a `vol` or a `theta` of its own.
        .filter(|(_, section, _)| keys.contains(&"model") || !matches!(section, Section::Model | Section::Jump))
        .collect()
}

/// Lower case with underscores, so that `Dividend Yield` and `Black-Scholes` are understood.
pub(super) fn normalised(name: &str) -> String {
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

/// The meaning of each title of `header`. `keys` are those at the top level of a job.
pub(super) fn meanings(header: &[String], keys: &'static [&'static str]) -> Vec<Column> {
    let mut vocabulary = vocabulary(keys);
    let names: Vec<String> = header.iter().map(|title| normalised(title)).collect();
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    let has_spots = has("spots");
    // Files of format version 1 may have columns of their own by the names of a barrier or a future. So those are keys
    // only where the file would otherwise be mispriced or refused.
    let has_one_asset = has("spot") || has("future") || !has_spots;
    let counts = |key: &str| matches!(key, "lower" | "upper") || has("barrier_lower") || has("barrier_upper");
    vocabulary.retain(|&(_, section, key)| section != Section::Barrier || has_one_asset && counts(key));
    let meaning = |(index, (title, name)): (usize, (&String, &String))| {
        if name == "future" && (has("spot") || has_spots) {
            return if names[..index].contains(name) { Column::PassedThrough } else { Column::FutureIfNoSpot };
        }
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
        let slips = in_use.filter(|&known| known != "future" && is_near_miss(name, known));
        let similar = slips.chain(SYNONYMS.iter().filter(stands_in).map(|(key, _)| *key));
        if similar.clone().next().is_some() {
            Column::Refused(unknown_key(title, similar))
        } else {
            Column::PassedThrough
        }
    };
    header.iter().zip(&names).enumerate().map(meaning).collect()
}

/// Fails unless each of `titles` is a key, and none is repeated.
pub(super) fn require_keys(titles: &[String], keys: &'static [&'static str]) -> Result<(), Error> {
    titles.iter().zip(meanings(titles, keys)).try_for_each(|(title, column)| match column {
        Column::Key(..) => Ok(()),
        Column::Refused(error) => Err(error),
        Column::FutureIfNoSpot => Err(Error::invalid("spot", "given", "be absent for a future")),
        Column::PassedThrough if BARRIER_KEYS.iter().any(|key| normalised(title) == format!("barrier_{key}")) => {
            Err(Error::invalid(title, "given", "come with a barrier_lower or a barrier_upper on one asset"))
        }
        Column::PassedThrough => {
            let mut known: Vec<String> = vocabulary(keys).into_iter().map(|word| word.0).collect();
            known.sort();
            known.dedup();
            Err(unknown_key(title, known.iter().map(String::as_str)))
        }
    })
}

/// Each column of a model of one asset, with a value that is valid in any job if it holds a number.
pub fn model_stand_ins() -> impl Iterator<Item = (String, Option<f64>)> {
    let parameters = || Model::TYPES.iter().flat_map(|kind| kind.parts).flat_map(Part::parameters);
    let stand_in = move |key: &str| {
        parameters()
            .find(|(place, parameter)| *place == Place::Model && parameter.name == key)
            .map(|(_, own)| own.stand_in)
    };
    let of_jumps = jump_parameters().map(|parameter| (format!("jump_{}", parameter.name), Some(parameter.stand_in)));
    model_keys().map(move |key| (key.to_owned(), stand_in(key))).chain(of_jumps)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_refused_and_other_words_pass_through() {
        let is_refused =
            |title: &str| matches!(meanings(&[title.to_owned()], crate::schema::JOB_KEYS)[0], Column::Refused(_));
        for title in ["dividend_yeild", "DividendYield", "strik", "sopt", "exercize", "xercise", "rate (%)", "voll"] {
            assert!(is_refused(title), "{title}");
        }
        for title in ["date", "note", "desk", "bid", "lot", "trader", "isin", "x", "Dividend Yield", ""] {
            assert!(!is_refused(title), "{title}");
        }
    }
}
