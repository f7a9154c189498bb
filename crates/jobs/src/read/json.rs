//! JSON Lines and JSON.

use std::io::{self, BufRead, Read};

use serde_json::value::RawValue;
use stopline::{Error, Result};

use super::{CodePage, MAX_LINE, ReadError, line_counter, unknown_encoding};
use crate::{
    Entry,
    entry::{Kind, entry},
    node::Node,
};

/// One entry for each line that is not blank.
pub(super) fn lines<T: Kind>(
    mut source: impl BufRead,
    page: CodePage,
) -> impl Iterator<Item = std::result::Result<Entry<T>, ReadError>> {
    // Of a line that is too long, one byte more than the limit is kept.
    let mut next_line = move || {
        let mut bytes = Vec::with_capacity(256);
        source.by_ref().take(MAX_LINE as u64 + 1).read_until(b'\n', &mut bytes)?;
        let is_over = bytes.is_empty();
        if bytes.pop_if(|last| *last == b'\n').is_none() && bytes.len() > MAX_LINE {
            source.skip_until(b'\n')?;
        }
        io::Result::Ok((!is_over).then_some(bytes))
    };
    let lines = page.settled_by(
        std::iter::from_fn(move || next_line().transpose()),
        |line| line.as_ref().is_ok_and(|bytes| bytes.is_ascii()),
        |line| line.iter().map(Vec::as_slice).collect(),
    );
    let job = move |bytes: Vec<u8>| {
        if bytes.len() > MAX_LINE {
            return Some(Err(Error::invalid("the job", "too long", "be at most 1 MiB")));
        }
        let Some(text) = page.text(&bytes) else { return Some(Err(unknown_encoding())) };
        // Files that were joined end to end can have a byte-order mark on any line.
        Some(text.trim_start_matches('\u{feff}').trim_end()).filter(|job| !job.is_empty()).map(parse_job)
    };
    (1..).zip(lines).filter_map(move |(line, bytes)| match bytes {
        Ok(bytes) => job(bytes).map(|node| Ok(entry(line, node))),
        Err(error) => Some(Err(error.into())),
    })
}

/// The entries of a document that holds one job or a list of them.
pub(super) fn document<T: Kind>(document: &str) -> std::result::Result<Vec<Entry<T>>, ReadError> {
    let jobs: serde_json::Result<Vec<&RawValue>> = if document.trim_start().starts_with('[') {
        serde_json::from_str(document)
    } else {
        serde_json::Deserializer::from_str(document).into_iter().collect()
    };
    let jobs = jobs.map_err(|error| ReadError::at(error.line() as u64, describe(&error)))?;
    let mut line_at = line_counter(document);
    let located = |job: &str| entry(line_at(job.as_ptr().addr() - document.as_ptr().addr()), parse_job(job));
    Ok(jobs.into_iter().map(RawValue::get).map(located).collect())
}

/// Parses a job. An id such as 1.10 keeps its digits.
fn parse_job(json: &str) -> Result<Node> {
    #[derive(serde::Deserialize)]
    struct Labelled<'a> {
        #[serde(borrow)]
        id: &'a RawValue,
    }
    let mut job = parse("the job", json)?;
    if let Some(id @ Node::Number(_)) = job.get_mut("id")
        && let Ok(labelled) = serde_json::from_str::<Labelled>(json)
    {
        *id = Node::Numeral(labelled.id.get().to_owned());
    }
    Ok(job)
}

/// Parses the JSON text of `field`.
pub(super) fn parse(field: &str, json: &str) -> Result<Node> {
    serde_json::from_str(json)
        .map_err(|error| Error::invalid(field, format!("malformed ({})", describe(&error)), "be JSON"))
}

/// The parser's message without its line, which counts from the wrong place.
fn describe(error: &serde_json::Error) -> String {
    error.to_string().replace(&format!(" line {} column", error.line()), " column")
}
