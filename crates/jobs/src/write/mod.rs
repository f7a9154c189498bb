//! Writing results.

mod csv;
mod json;
mod table;

use std::io::{self, Write};

use stopline::{Error, Solution};

use crate::{Outcome, node::Node};

/// A way to write results down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Aligned columns for people, rounded to the digits that the error estimate supports.
    Table,
    /// One JSON object a line.
    JsonLines,
    /// A header, then one result a row.
    Csv,
}

/// Writes outcomes batch by batch, as one document.
pub struct Writer<W> {
    sink: W,
    format: OutputFormat,
    started: bool,
    table: table::Table,
}

impl<W: Write> Writer<W> {
    /// A writer that has written nothing yet. It makes many small writes, so `sink` should be buffered.
    pub fn new(sink: W, format: OutputFormat) -> Self {
        Self { sink, format, started: false, table: table::Table::default() }
    }

    /// Writes one result for each outcome, after the header if this is the first batch, and flushes.
    pub fn write(&mut self, outcomes: &[Outcome]) -> io::Result<()> {
        let with_header = !std::mem::replace(&mut self.started, true);
        match self.format {
            OutputFormat::Table => self.table.write(&mut self.sink, outcomes, with_header)?,
            OutputFormat::JsonLines => json::write(&mut self.sink, outcomes)?,
            OutputFormat::Csv => csv::write(&mut self.sink, outcomes, with_header)?,
        }
        self.sink.flush()
    }
}

/// An error in the terms of the job format.
#[derive(serde::Serialize)]
struct Failure<'a> {
    kind: &'static str,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<&'a str>,
    line: u64,
    #[serde(flatten)]
    best: Option<Priced>,
}

impl<'a> Failure<'a> {
    fn new(error: &'a Error, line: u64) -> Self {
        let (field, best) = match error {
            Error::InvalidInput { field, .. } => (Some(field.as_str()), None),
            Error::ToleranceNotMet { best, .. } => (None, Some(Priced::new(best))),
            _ => (None, None),
        };
        Self { kind: error.kind(), message: format!("line {line}: {error}"), field, line, best }
    }
}

/// A solution in the terms of the job format.
#[derive(serde::Serialize)]
struct Priced {
    price: f64,
    error_estimate: f64,
    method: &'static str,
    approximation: bool,
}

impl Priced {
    fn new(solution: &Solution) -> Self {
        Self {
            price: solution.price(),
            error_estimate: solution.error_estimate(),
            method: solution.method().as_str(),
            approximation: solution.is_approximation(),
        }
    }
}

impl Outcome {
    fn parts(&self) -> (Option<Priced>, Option<Failure<'_>>) {
        match &self.result {
            Ok(solution) => (Some(Priced::new(solution)), None),
            Err(error) => (None, Some(Failure::new(error, self.entry.line))),
        }
    }

    fn id_text(&self) -> String {
        match &self.entry.id {
            Some(Node::Text(text)) => text.clone(),
            other => other.as_ref().map_or(String::new(), Node::to_string),
        }
    }
}
