//! From the text of a chain to a record for each option.

use std::io::Read;

use super::{
    heading::{Heading, Section},
    json,
    layout::Layout,
    record::{Cells, Record, Term},
    titles::Field,
};
use crate::read::{
    CodePage, ReadError,
    csv::{DELIMITERS, PREVIEW, Row, records},
    flat::{DecimalMark, is_number},
    ignored_columns, transcoded,
};

/// The largest file, in bytes, and the most cells in it. It is read whole.
const MOST_BYTES: usize = 32 << 20;
const MOST_CELLS: usize = 5_000_000;

/// The first header must be within this many rows, and a row may have this many cells.
const MOST_TITLE_ROWS: usize = 200;
const MOST_COLUMNS: usize = 500;

const NO_HEADER: &str =
    "there is no header row with a price (bid and ask, or last) and a strike or the symbols of contracts";

/// All that a file holds.
pub(super) struct Sheet {
    pub(super) heading: Heading,
    pub(super) records: Vec<Record>,
    pub(super) warnings: Vec<String>,
}

impl Sheet {
    pub(super) fn read(source: impl Read) -> Result<Self, ReadError> {
        let (mut bytes, page) = (Vec::new(), CodePage::default());
        transcoded(source)?.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > MOST_BYTES {
            return Err(ReadError::at(1, "the file is over 32 MiB; keep only the rows of one asset on one day"));
        }
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(ReadError::at(1, "the file is a workbook or an archive; save the chain as CSV"));
        }
        let text = str::from_utf8(&bytes).ok().filter(|text| text.trim_start().starts_with(['{', '[']));
        let (rows, delimiter) = match text.and_then(json::rows) {
            Some(rows) => (rows, b','),
            None => delimited(&bytes, &page)?,
        };
        let mut sheet = Self::of_rows(&rows, delimiter)?;
        sheet.warnings.extend(page.warning());
        Ok(sheet)
    }

    /// Keeps the records that are `wanted`, and warns of the `others`.
    pub(super) fn keep(&mut self, others: &str, wanted: impl Fn(&Record) -> bool) {
        let all = self.records.len();
        self.records.retain(wanted);
        let dropped = all - self.records.len();
        self.warnings
            .extend((dropped > 0).then(|| format!("{dropped} quotes are of {others}, and not part of this chain")));
    }

    fn of_rows(rows: &[Row], delimiter: u8) -> Result<Self, ReadError> {
        let (start, mut layout) = first_header(rows).ok_or_else(|| ReadError::at(1, NO_HEADER))?;
        let (mark, mut section) = (decimal_mark(&layout, &rows[start + 1..], delimiter), Section::default());
        rows[..start].iter().for_each(|(_, cells)| _ = section.read(cells, true));
        let (mut ignored, mut skipped, mut records) =
            (layout.ignored().cloned().collect::<Vec<_>>(), Vec::new(), Vec::new());
        let mut end = start + 1;
        for (index, (line, row)) in rows.iter().enumerate().skip(start + 1) {
            let blocks = || layout.blocks.iter().map(|block| Cells { layout: &layout, block, row });
            if blocks().any(Cells::hold_an_option) {
                records.extend(blocks().enumerate().map(|(place, cells)| cells.record(place, *line, section, mark)));
                end = index + 1;
            } else if let Some(next) = Layout::of(&rows[index..]) {
                ignored.extend(next.ignored().filter(|_| next.header != layout.header).cloned());
                layout = next;
            } else if (is_of_figures(row) || !section.read(row, false))
                && row.iter().any(|cell| cell.contains(char::is_alphanumeric))
            {
                skipped.push(*line);
            }
        }
        let mut top = rows[..start].to_vec();
        date_the_first_section(&mut top, &mut records, section);
        let mut seen = std::collections::HashSet::new();
        ignored.retain(|title| seen.insert(title.clone()));
        let of_skipped = skipped.first().map(|line| {
            format!("{} of the rows hold no option and are skipped, the first on line {line}", skipped.len())
        });
        let warnings = ignored_columns(&ignored).map(|names| format!("these columns are ignored: {names}"));
        Ok(Self {
            heading: Heading::of(&top, &rows[end..], mark),
            records,
            warnings: warnings.into_iter().chain(of_skipped).collect(),
        })
    }
}

/// Whether a row is one of figures, such as a future's, which heads no section.
fn is_of_figures(row: &[String]) -> bool {
    row.iter().filter(|cell| is_number(cell)).count() > 3
}

/// Where later sections are headed by a bare date, the last one in the rows at the `top` heads the first.
fn date_the_first_section(top: &mut Vec<Row>, records: &mut [Record], last: Section) {
    let undated = records.iter().take_while(|record| record.term.is_none()).count();
    let expiry = |(index, (_, cells)): (usize, &Row)| {
        let mut section = Section::default();
        section.read(cells, false);
        Some((index, section.expiry?))
    };
    if last.expiry.is_some()
        && (1..records.len()).contains(&undated)
        && let Some((index, expiry)) = top.iter().enumerate().rev().find_map(expiry)
    {
        top.remove(index);
        records[..undated].iter_mut().for_each(|record| record.term = Some(Term::On(expiry)));
    }
}

/// The rows of CSV, split at the delimiter that gives the fullest header.
fn delimited(bytes: &[u8], page: &CodePage) -> Result<(Vec<Row>, u8), ReadError> {
    let used = |delimiter: u8| {
        let rows: Vec<Row> =
            records(&bytes[..bytes.len().min(PREVIEW)], delimiter, CodePage::default()).map_while(Result::ok).collect();
        first_header(&rows).map(|(_, layout)| layout.used())
    };
    let delimiter = DELIMITERS.into_iter().rev().max_by_key(|&delimiter| used(delimiter)).unwrap_or(b',');
    let mut cells = 0;
    let counted = records(bytes, delimiter, page.clone()).map(|row| {
        let (line, row) = row?;
        cells += row.len();
        if cells > MOST_CELLS || row.len() > MOST_COLUMNS {
            return Err(ReadError::at(line, "a chain may have at most 500 columns and 5,000,000 cells"));
        }
        Ok((line, row))
    });
    Ok((counted.collect::<Result<_, _>>()?, delimiter))
}

fn first_header(rows: &[Row]) -> Option<(usize, Layout)> {
    let narrow = (0..rows.len().min(MOST_TITLE_ROWS)).filter(|&start| rows[start].1.len() <= MOST_COLUMNS);
    narrow.into_iter().find_map(|start| Some((start, Layout::of(&rows[start..])?)))
}

fn decimal_mark(layout: &Layout, body: &[Row], delimiter: u8) -> DecimalMark {
    const ROWS: usize = 500;
    let blocks =
        body.iter().take(ROWS).flat_map(|(_, row)| layout.blocks.iter().map(move |block| Cells { layout, block, row }));
    let numbers =
        blocks.flat_map(|cells| [Field::Strike, Field::Bid, Field::Ask, Field::Last].map(|field| cells.get(field)));
    DecimalMark::infer(numbers.flatten().map(String::from), delimiter)
}

/// Up to five of `items`, for a message.
pub(super) fn some_of(items: impl ExactSizeIterator<Item = impl ToString>) -> String {
    let more = if items.len() > 5 { ", ..." } else { "" };
    items.take(5).map(|item| item.to_string()).collect::<Vec<_>>().join(", ") + more
}
