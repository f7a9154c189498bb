//! Results as CSV.

use std::io::{self, Write};

use crate::Outcome;

const COLUMNS: [&str; 7] = ["id", "price", "error_estimate", "method", "approximation", "error_kind", "error_message"];

pub(super) fn write(sink: impl Write, outcomes: &[Outcome], with_header: bool) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(sink);
    if with_header {
        let extra = outcomes.first().and_then(|outcome| outcome.entry.extra.as_ref());
        let rename = |name: &String| {
            if COLUMNS.contains(&name.to_lowercase().as_str()) { format!("input_{name}") } else { name.clone() }
        };
        let names = extra.into_iter().flat_map(|(names, _)| names.iter().map(rename));
        write_row(&mut writer, COLUMNS.map(String::from).into_iter().chain(names))?;
    }
    for outcome in outcomes {
        let (priced, failure) = outcome.parts();
        // A price that missed its tolerance stays in the message, where no formula will sum it by mistake.
        let priced = priced.map_or_else(Default::default, |priced| {
            let (price, estimate) = (format!("{:?}", priced.price), format!("{:e}", priced.error_estimate));
            [price, estimate, priced.method.to_owned(), priced.approximation.to_string()]
        });
        let failure = failure.map_or_else(Default::default, |failure| [failure.kind.to_owned(), failure.message]);
        let extra = outcome.entry.extra.iter().flat_map(|(_, cells)| cells.iter().cloned());
        write_row(&mut writer, [outcome.id_text()].into_iter().chain(priced).chain(failure).chain(extra))?;
    }
    writer.flush()
}

fn write_row(writer: &mut csv::Writer<impl Write>, cells: impl Iterator<Item = String>) -> io::Result<()> {
    // The conversion that the csv crate offers hides the kind of the error, and a closed pipe must be recognised.
    writer.write_record(cells.map(defused)).map_err(|error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    })
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
fn defused(cell: String) -> String {
    let is_number = cell.ends_with(|c: char| c.is_ascii_digit()) && cell.parse::<f64>().is_ok();
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    if is_formula && !is_number { format!("'{cell}") } else { cell }
}
