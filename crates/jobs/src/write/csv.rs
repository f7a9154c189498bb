//! Results as CSV.

use std::io::{self, Write};

use super::{LATER_COLUMNS, OPTIONAL_COLUMNS, OutputFormat};
use crate::{Entry, Outcome, read::is_number};

const COLUMNS: [&str; 7] = ["id", "price", "error_estimate", "method", "approximation", "error_kind", "error_message"];

pub(super) fn writer<W: Write>(sink: W, format: OutputFormat) -> csv::Writer<W> {
    let delimiter = if format == OutputFormat::Tsv { b'\t' } else { b',' };
    csv::WriterBuilder::new().delimiter(delimiter).flexible(true).from_writer(sink)
}

pub(super) fn write(mut writer: csv::Writer<impl Write>, outcomes: &[Outcome], with_header: bool) -> io::Result<()> {
    if with_header {
        let ours = [&COLUMNS[..], &OPTIONAL_COLUMNS].concat();
        let extra = extra_columns(outcomes.first().map(Outcome::entry), &ours);
        // Here it is the user's column that keeps its name.
        let is_taken = |name: &str| extra.iter().any(|extra| extra.eq_ignore_ascii_case(name));
        let later = LATER_COLUMNS.map(|name| if is_taken(name) { format!("result_{name}") } else { name.to_owned() });
        write_row(&mut writer, ours.into_iter().map(String::from).chain(later).chain(extra))?;
    }
    for outcome in outcomes {
        // A price that missed its tolerance stays in the message, where no formula will sum it by mistake.
        let priced = outcome.parts().0;
        let show = |number: f64| format!("{number:?}").trim_end_matches(".0").to_owned();
        let optional = priced.as_ref().map(|priced| priced.optional(show));
        let optional = optional.unwrap_or([const { None }; OPTIONAL_COLUMNS.len()]).map(Option::unwrap_or_default);
        let later = priced.as_ref().map(|priced| priced.later(show)).unwrap_or_default().map(Option::unwrap_or_default);
        let priced = priced.map_or_else(Default::default, |priced| {
            let (price, estimate) = (format!("{:?}", priced.price), format!("{:e}", priced.error_estimate));
            [price, estimate, priced.method.to_owned(), priced.approximation.to_string()]
        });
        let extra = outcome.entry.extra.iter().flat_map(|(_, cells)| cells.iter().cloned());
        let id = [outcome.entry.id_text().unwrap_or_default()];
        write_row(
            &mut writer,
            id.into_iter().chain(priced).chain(outcome.failure_cells()).chain(optional).chain(later).chain(extra),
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
///
/// In many countries a spreadsheet splits at semicolons, and so sees no quotes around a cell. So each piece after a
/// semicolon, a tab or a line break is treated as a cell too.
fn defused(cell: String) -> String {
    const SIGNS: [char; 4] = ['=', '+', '-', '@'];
    const BREAKS: [char; 4] = [';', '\t', '\n', '\r'];
    let is_formula = |piece: &str| {
        piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(SIGNS)
            && !is_number(piece.trim_end_matches(BREAKS))
    };
    let starts_with_a_break = cell.starts_with(['\t', '\r']);
    if !starts_with_a_break
        && (!cell.contains(SIGNS) || cell.ends_with(|c: char| c.is_ascii_digit()) && cell.parse::<f64>().is_ok())
    {
        return cell;
    }
    // The number before a break is only the start of the cell for a spreadsheet that splits at commas.
    let is_only_a_start = cell.starts_with(SIGNS) && cell.contains(BREAKS);
    let pieces = cell.split_inclusive(BREAKS).enumerate().flat_map(|(index, piece)| {
        [if is_formula(piece) || index == 0 && (starts_with_a_break || is_only_a_start) { "'" } else { "" }, piece]
    });
    pieces.collect()
}
