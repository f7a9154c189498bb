//! Results as CSV.

use std::io::{self, Write};

use super::{
    OutputFormat,
    column::{Column, Kind},
    failure::FAILURE_COLUMNS,
    fields::{COLUMNS, FIRST_VERSION_COLUMNS, MAIN_COLUMNS, Record},
};
use crate::{Entry, Outcome, node::Node, read::is_number};

pub(super) fn writer<W: Write>(sink: W, format: OutputFormat) -> csv::Writer<W> {
    let delimiter = if format == OutputFormat::Tsv { b'\t' } else { b',' };
    csv::WriterBuilder::new().delimiter(delimiter).flexible(true).from_writer(sink)
}

pub(super) fn write(mut writer: csv::Writer<impl Write>, outcomes: &[Outcome], with_header: bool) -> io::Result<()> {
    let (main, optional) = COLUMNS.split_at(MAIN_COLUMNS);
    if with_header {
        let (older, later) = optional.split_at(FIRST_VERSION_COLUMNS - MAIN_COLUMNS);
        let names = |columns: &'static [Column]| columns.iter().map(|column| column.name);
        let ours: Vec<_> = ["id"].into_iter().chain(names(main)).chain(FAILURE_COLUMNS).chain(names(older)).collect();
        let extra = extra_columns(outcomes.first().map(Outcome::entry), &ours);
        // Against a later column, it is the user's that keeps its name.
        let is_taken = |name: &str| extra.iter().any(|extra| extra.eq_ignore_ascii_case(name));
        let later = names(later).map(|name| if is_taken(name) { format!("result_{name}") } else { name.to_owned() });
        write_row(&mut writer, ours.into_iter().map(String::from).chain(later).chain(extra.iter().cloned()))?;
    }
    for outcome in outcomes {
        // A price that missed its tolerance stays in the message, where no formula will sum it by mistake.
        let record = outcome.result.as_ref().ok().map(Record::of);
        let cell = |column: &Column| {
            record.as_ref().and_then(|record| record.cell(column)).map_or(String::new(), |cell| text(column.kind, cell))
        };
        let id = [outcome.entry.id_text().unwrap_or_default()];
        let ours =
            id.into_iter().chain(main.iter().map(cell)).chain(outcome.failure_cells()).chain(optional.iter().map(cell));
        write_row(&mut writer, ours.chain(outcome.entry.extra.iter().flat_map(|(_, cells)| cells.iter().cloned())))?;
    }
    writer.flush()
}

/// A cell to all its digits.
fn text(kind: Kind, cell: &Node) -> String {
    match (kind, cell) {
        (Kind::Price, Node::Number(number)) => format!("{number:?}"),
        (Kind::Estimate, Node::Number(number)) => format!("{number:e}"),
        (_, Node::Number(number)) => format!("{number:?}").trim_end_matches(".0").to_owned(),
        (_, Node::Text(text)) => text.clone(),
        _ => cell.to_json(),
    }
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
