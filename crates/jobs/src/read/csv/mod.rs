//! CSV as spreadsheets save it.

pub(super) mod prices;

use std::io::{self, BufRead, Cursor, Read};

use csv::{ByteRecord, ReaderBuilder};

use super::{
    CodePage, MAX_LINE, ReadError,
    flat::{Cell, Columns, DecimalMark, NO_HEADER, UNREADABLE},
};
use crate::{Entry, entry::Kind};

/// How much of the file is searched for the header and for evidence of the decimal mark.
pub(super) const PREVIEW: usize = 1 << 16;

pub(super) const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// Added to the input as a last row, which lands inside a cell if a quote is left open. DOS ended files the same way.
const END: &str = "\n\u{1a}\n";

/// A record's first line and trimmed cells.
pub(super) type Row = (u64, Vec<String>);

/// One entry for each row below the header that is not empty. `ignored` gets the titles of the other columns.
pub(super) fn rows<T: Kind, R: BufRead>(
    mut source: R,
    page: CodePage,
    ignored: &mut Vec<String>,
) -> Result<impl Iterator<Item = Result<Entry<T>, ReadError>> + use<T, R>, ReadError> {
    let (mut preview, keys) = (Vec::new(), T::KEYS);
    source.by_ref().take(PREVIEW as u64).read_to_end(&mut preview)?;
    let layout = DELIMITERS.into_iter().filter_map(|delimiter| Layout::find(&preview, delimiter, keys));
    let layout = layout.max_by_key(|layout| layout.columns.recognised());
    let is_blank = preview.iter().all(|byte| byte.is_ascii_whitespace() || DELIMITERS.contains(byte));
    if layout.is_none() && !is_blank {
        return Err(ReadError::at(1, NO_HEADER));
    }
    let entries = layout.map(|Layout { delimiter, header_line, columns, decimal_mark }| {
        // The preview had too little of the file to settle its code page, so the header is read again.
        let mut body = records(Cursor::new(preview).chain(source), delimiter, page).peekable();
        let mut columns = columns;
        while let Some(Ok((line, cells))) = body.next_if(|row| row.as_ref().is_ok_and(|row| row.0 <= header_line)) {
            if line == header_line {
                columns = Columns::new(&cells, keys);
            }
        }
        ignored.extend(columns.ignored());
        let entry = move |(line, cells): Row| {
            if cells == ["```"] || columns.is_repeated_by(&cells) {
                Ok(None)
            } else if cells.iter().all(|cell| !cell.starts_with(|c: char| c.is_ascii_digit()))
                && Columns::new(&cells, keys).is_a_header()
            {
                Err(ReadError::at(line, format!("this header differs from the one on line {header_line}")))
            } else {
                Ok(Some(columns.entry(line, &cells.into_iter().map(Cell::Text).collect::<Vec<_>>(), decimal_mark)))
            }
        };
        body.filter_map(move |row| row.and_then(&entry).transpose())
    });
    Ok(entries.into_iter().flatten())
}

/// What the start of a file says about the rest.
struct Layout {
    delimiter: u8,
    header_line: u64,
    columns: Columns,
    decimal_mark: DecimalMark,
}

impl Layout {
    /// The layout if some row, split at `delimiter`, is a header. Rows above it are titles.
    fn find(preview: &[u8], delimiter: u8, keys: &'static [&'static str]) -> Option<Self> {
        let mut rows = records(preview, delimiter, CodePage::default()).map_while(Result::ok);
        let as_header =
            |(line, cells): Row| Some((line, Columns::new(&cells, keys))).filter(|(_, found)| found.is_a_header());
        let (header_line, columns) = rows.find_map(as_header)?;
        let numbers = rows.flat_map(|(_, cells)| columns.numeric_cells(cells));
        let decimal_mark = DecimalMark::infer(numbers, delimiter);
        Some(Self { delimiter, header_line, columns, decimal_mark })
    }
}

/// The rows that are not empty.
pub(super) fn records(
    source: impl Read,
    delimiter: u8,
    page: CodePage,
) -> impl Iterator<Item = Result<Row, ReadError>> {
    let records = page.settled_by(
        raw_records(source, delimiter),
        |record| record.as_ref().is_ok_and(|(_, record)| record.as_slice().is_ascii()),
        |record| record.iter().flat_map(|(_, record)| record).collect(),
    );
    let cell =
        move |bytes: &[u8]| page.text(bytes).map_or_else(|| UNREADABLE.to_owned(), |text| text.trim().to_owned());
    let rows = records.map(move |record| record.map(|(line, record)| (line, record.iter().map(&cell).collect())));
    let is_empty = |(_, cells): &Row| cells.iter().all(|cell| cell.is_empty() || cell == END.trim());
    rows.filter(move |row| !row.as_ref().is_ok_and(is_empty))
}

/// Each record with its first line.
fn raw_records(source: impl Read, delimiter: u8) -> impl Iterator<Item = Result<(u64, ByteRecord), ReadError>> {
    let source = Metered { source: source.chain(END.as_bytes()), since_record: 0, after_return: false };
    let mut reader = ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(source);
    let mut record = ByteRecord::new();
    let mut next = move || {
        reader.get_mut().since_record = 0;
        let line = reader.position().line();
        if !reader.read_byte_record(&mut record).map_err(|error| ReadError::at(line, error))? {
            return Ok(None);
        }
        if record.as_slice().ends_with(END.as_bytes()) {
            return Err(ReadError::at(line, "a quote opens here and never closes"));
        }
        // Blank lines before the record count as part of it, so its first line is found from its last.
        let inner_breaks = record.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
        Ok(Some(((reader.position().line() - 1).saturating_sub(inner_breaks).max(line), record.clone())))
    };
    std::iter::from_fn(move || next().transpose())
}

/// Ends every line with one line feed, and stops a record that never ends.
struct Metered<R> {
    source: R,
    since_record: usize,
    after_return: bool,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.since_record > MAX_LINE {
            return Err(io::Error::other("this row is over 1 MiB; is a closing quote missing?"));
        }
        loop {
            let (read, mut kept) = (self.source.read(buffer)?, 0);
            self.since_record += read;
            for index in 0..read {
                let byte = buffer[index];
                if !(std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}
