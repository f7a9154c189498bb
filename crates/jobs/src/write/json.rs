//! Results as JSON Lines.

use std::io::{self, Write};

use super::{Failure, fields::Record, surface::Sampled};
use crate::{Outcome, node::Node};

#[derive(serde::Serialize)]
struct Line<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a Node>,
    #[serde(flatten)]
    priced: Option<Record>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Failure<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    surface: Option<Sampled>,
}

pub(super) fn write(mut sink: impl Write, outcomes: &[Outcome], with_surfaces: bool) -> io::Result<()> {
    outcomes.iter().try_for_each(|outcome| {
        let (priced, error) = (outcome.result.as_ref().ok().map(Record::of), outcome.failure());
        let surface = with_surfaces.then(|| Sampled::of(outcome)).flatten();
        serde_json::to_writer(&mut sink, &Line { id: outcome.entry.id.as_ref(), priced, error, surface })?;
        sink.write_all(b"\n")
    })
}
