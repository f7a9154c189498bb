//! Results as JSON Lines.

use std::io::{self, Write};

use super::{Failure, Priced};
use crate::{Outcome, node::Node};

#[derive(serde::Serialize)]
struct Line<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a Node>,
    #[serde(flatten)]
    priced: Option<Priced>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Failure<'a>>,
}

pub(super) fn write(mut sink: impl Write, outcomes: &[Outcome]) -> io::Result<()> {
    outcomes.iter().try_for_each(|outcome| {
        let (priced, error) = outcome.parts();
        serde_json::to_writer(&mut sink, &Line { id: outcome.entry.id.as_ref(), priced, error })?;
        sink.write_all(b"\n")
    })
}
