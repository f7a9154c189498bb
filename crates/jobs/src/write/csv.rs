//! Results as CSV.

use std::io::{self, Write};

use super::OPTIONAL_COLUMNS;
use crate::{Entry, Outcome};

const COLUMNS: [&str; 7] = ["id", "price", "error_estimate", "method", "approximation", "error_kind", "error_message"];

pub(super) fn write(sink: impl Write, outcomes: &[Outcome], with_header: bool) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(sink);
    if with_header {
        let ours = [&COLUMNS[..], &OPTIONAL_COLUMNS].concat();
        let extra = extra_columns(outcomes.first().map(Outcome::entry), &ours);
        write_row(&mut writer, ours.into_iter().map(String::from).chain(extra))?;
    }
    for outcome in outcomes {
        // A price that missed its tolerance stays in the message, where no formula will sum it by mistake.
        let priced = outcome.parts().0;
        let show = |number: f64| format!("{number:?}").trim_end_matches(".0").to_owned();
        let optional =
            priced.as_ref().map(|priced| priced.optional(show)).unwrap_or_default().map(Option::unwrap_or_default);
        let priced = priced.map_or_else(Default::default, |priced| {
            let (price, estimate) = (format!("{:?}", priced.price), format!("{:e}", priced.error_estimate));
            [price, estimate, priced.method.to_owned(), priced.approximation.to_string()]
        });
        let extra = outcome.entry.extra.iter().flat_map(|(_, cells)| cells.iter().cloned());
        let id = [outcome.entry.id_text().unwrap_or_default()];
        write_row(
            &mut writer,
            id.into_iter().chain(priced).chain(outcome.failure_cells()).chain(optional).chain(extra),
        )?;
    }
    writer.flush()
}

/// The names of the columns that pass through, changed where they would clash with `ours`.
pub(super) fn extra_columns<T>(entry: Option<&Entry<T>>, ours: &[&str]) -> Vec<String> {
    let rename = |name: &String| {
        if ours.iter().any(|ours| name.eq_ignore_ascii_case(ours)) { format!("input_{name}") } else { name.clone() }
    };
    entry.and_then(|entry| entry.extra.as_ref()).map_or(Vec::new(), |(names, _)| names.iter().map(rename).collect())
}

pub(super) fn write_row(writer: &mut csv::Writer<impl Write>, cells: impl Iterator<Item = String>) -> io::Result<()> {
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
