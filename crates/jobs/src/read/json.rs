//! JSON Lines and JSON.

use std::io::{BufRead, Read};

use serde_json::value::RawValue;
use stopline::{Error, Result};

use super::{MAX_LINE, ReadError, line_counter, text, unknown_encoding};
use crate::{
    Entry,
    entry::{Kind, entry},
    node::Node,
};

/// One entry for each line that is not blank.
pub(super) fn lines<T: Kind>(
    mut source: impl BufRead,
) -> impl Iterator<Item = std::result::Result<Entry<T>, ReadError>> {
    let (mut line, mut bytes) = (0, Vec::new());
    let mut next = move || loop {
        line += 1;
        bytes.clear();
        if source.by_ref().take(MAX_LINE as u64 + 1).read_until(b'\n', &mut bytes)? == 0 {
            return Ok(None);
        }
        if bytes.len() > MAX_LINE && !bytes.ends_with(b"\n") {
            source.skip_until(b'\n')?;
            return Ok(Some(entry(line, Err(Error::invalid("the job", "too long", "be at most 1 MiB")))));
        }
        // Files that were joined end to end can have a byte-order mark on any line.
        let Some(job) = text(&bytes) else { return Ok(Some(entry(line, Err(unknown_encoding())))) };
        let job = job.trim_start_matches('\u{feff}').trim_end();
        if !job.is_empty() {
            return Ok(Some(entry(line, parse("the job", job))));
        }
    };
    std::iter::from_fn(move || next().transpose())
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
    let located = |job: &str| entry(line_at(job.as_ptr().addr() - document.as_ptr().addr()), parse("the job", job));
    Ok(jobs.into_iter().map(RawValue::get).map(located).collect())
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
