//! Rows of text, as CSV or in aligned columns.

use std::io::{self, Write};

use super::{
    OutputFormat,
    csv::{write_row, writer},
    is_unsafe_to_show,
};

/// Writes `rows` as CSV or TSV, in which no text can become a formula, or for any other `format` in aligned columns.
pub fn write(mut sink: impl Write, format: OutputFormat, rows: &[Vec<String>]) -> io::Result<()> {
    if format.is_delimited() {
        let mut writer = writer(sink, format);
        rows.iter().try_for_each(|row| write_row(&mut writer, row.iter().cloned()))?;
        return writer.flush();
    }
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0).min(60)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    rows.iter().try_for_each(|row| {
        let cells =
            row.iter().zip(&widths).map(|(cell, width)| format!("{:width$}  ", cell.replace(is_unsafe_to_show, " ")));
        writeln!(sink, "{}", cells.collect::<String>().trim_end())
    })
}

/// A number to all its digits in CSV, and to six for people.
pub(super) fn cell(format: OutputFormat, number: Option<f64>) -> String {
    number.map_or(String::new(), |number| super::table::rounded(number, if format.is_delimited() { 17 } else { 6 }))
}
