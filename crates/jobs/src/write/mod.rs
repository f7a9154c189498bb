//! Writing results.

mod chain;
mod column;
mod csv;
mod factors;
mod failure;
mod fields;
mod fit;
mod frame;
mod json;
mod rows;
mod study;
mod surface;
mod table;
mod vols;

use std::io::{self, Write};

use self::failure::Failure;
pub use self::{
    chain::{write_chain, write_saved},
    column::Kind as ColumnKind,
    factors::write_factors,
    failure::error_as_json,
    fit::write_fit,
    frame::{Frame, FrameColumn},
    rows::write as write_rows,
};
use crate::Outcome;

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
    /// The same, with tabs between the cells.
    Tsv,
}

impl OutputFormat {
    /// Whether it is for a spreadsheet.
    fn is_delimited(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }
}

/// Whether a character of users' text could drive a terminal, or reorder the text around it.
pub fn is_unsafe_to_show(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Writes outcomes batch by batch, as one document.
pub struct Writer<W> {
    sink: W,
    format: OutputFormat,
    started: bool,
    of_surfaces: bool,
    table: table::Table,
}

impl<W: Write> Writer<W> {
    /// A writer that has written nothing yet. It makes many small writes, so `sink` should be buffered.
    pub fn new(sink: W, format: OutputFormat) -> Self {
        Self { sink, format, started: false, of_surfaces: false, table: table::Table::default() }
    }

    /// Writes each result's exercise surface, which its job must have [asked for](crate::Entry::with_surface).
    #[must_use]
    pub fn of_surfaces(self) -> Self {
        Self { of_surfaces: true, ..self }
    }

    /// Writes one result for each outcome, after the header if this is the first batch, and flushes.
    pub fn write(&mut self, outcomes: &[Outcome]) -> io::Result<()> {
        let with_header = !std::mem::replace(&mut self.started, true);
        match self.format {
            OutputFormat::Table if self.of_surfaces => surface::write_table(&mut self.sink, outcomes)?,
            OutputFormat::Csv | OutputFormat::Tsv if self.of_surfaces => {
                surface::write_csv(csv::writer(&mut self.sink, self.format), outcomes, with_header)?
            }
            OutputFormat::Table => self.table.write(&mut self.sink, outcomes, with_header)?,
            OutputFormat::JsonLines => json::write(&mut self.sink, outcomes, self.of_surfaces)?,
            OutputFormat::Csv | OutputFormat::Tsv => {
                csv::write(csv::writer(&mut self.sink, self.format), outcomes, with_header)?
            }
        }
        self.sink.flush()
    }
}
