//! Reading jobs.

mod csv;
mod json;
mod toml;

use std::{
    borrow::Cow,
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

use encoding_rs_io::DecodeReaderBytesBuilder;
use stopline::{Job, Quote};

pub use self::csv::prices::read_prices;
use crate::{Entry, entry::Kind};

/// The longest job in JSON Lines or CSV, in bytes.
const MAX_LINE: usize = 1 << 20;

/// The largest JSON or TOML file, in bytes. These are read whole.
const MAX_DOCUMENT: usize = 64 << 20;

/// A way to write jobs down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// One JSON job a line.
    JsonLines,
    /// One JSON job, or a list of them.
    Json,
    /// One TOML job, or a `[[jobs]]` table for each.
    Toml,
    /// A header, then one job a row.
    Csv,
}

impl InputFormat {
    /// The format that the extension of `path` names, in any letter case.
    pub fn of_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "jsonl" | "ndjson" => Some(Self::JsonLines),
            "json" => Some(Self::Json),
            "toml" => Some(Self::Toml),
            "csv" | "tsv" => Some(Self::Csv),
            _ => None,
        }
    }
}

/// Why the input as a whole cannot be read. A fault in one job is part of its [`Entry`] instead.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The source failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The text is not in the format, or is past a limit.
    #[error("line {line}: {problem}")]
    #[non_exhaustive]
    Malformed {
        /// Where, from 1.
        line: u64,
        /// What is wrong there.
        problem: String,
    },
}

impl ReadError {
    fn at(line: u64, problem: impl ToString) -> Self {
        Self::Malformed { line, problem: problem.to_string() }
    }
}

/// The entries of an input, in order. After an error there are no more.
pub struct Entries<'a, T = Job>(Option<Box<dyn Iterator<Item = Result<Entry<T>, ReadError>> + 'a>>);

impl<T> Iterator for Entries<'_, T> {
    type Item = Result<Entry<T>, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.0.as_mut()?.next();
        if !matches!(next, Some(Ok(_))) {
            self.0 = None;
        }
        next
    }
}

/// Starts to read jobs from `source`. JSON Lines and CSV are streamed, so they may be of any length.
///
/// The text is UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is guessed.
pub fn read<'a>(source: impl Read + 'a, format: InputFormat) -> Result<Entries<'a>, ReadError> {
    entries(source, format)
}

/// [`read`] for jobs that give a quote in place of a model.
pub fn read_quotes<'a>(source: impl Read + 'a, format: InputFormat) -> Result<Entries<'a, Quote>, ReadError> {
    entries(source, format)
}

fn entries<'a, T: Kind>(source: impl Read + 'a, format: InputFormat) -> Result<Entries<'a, T>, ReadError> {
    let source = transcoded(source)?;
    Ok(Entries(Some(match format {
        InputFormat::JsonLines => Box::new(json::lines(source)),
        InputFormat::Json => Box::new(json::document(&whole(source)?)?.into_iter().map(Ok)),
        InputFormat::Toml => Box::new(toml::document(&whole(source)?)?.into_iter().map(Ok)),
        InputFormat::Csv => Box::new(csv::rows(source)?),
    })))
}

/// Turns UTF-16 into UTF-8, and drops a byte-order mark.
fn transcoded<'a>(mut source: impl Read + 'a) -> io::Result<impl BufRead + 'a> {
    let mut start = Vec::new();
    source.by_ref().take(2).read_to_end(&mut start)?;
    // Every format starts with an ASCII character, which gives UTF-16 away even with no mark.
    let encoding = match start[..] {
        [1..=255, 0] => Some(encoding_rs::UTF_16LE),
        [0, 1..=255] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let source = io::Cursor::new(start).chain(source);
    let decoder = DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(source);
    Ok(BufReader::with_capacity(1 << 16, decoder))
}

/// UTF-8 if the bytes are that, or else a legacy code page.
///
/// Western text has few accented letters in a row. A longer run is left to a statistical guess, which can only ever
/// touch a label, since every key and number is ASCII. Text that mixes encodings has no reading.
fn text(bytes: &[u8]) -> Option<Cow<'_, str>> {
    str::from_utf8(bytes).map(Cow::from).ok().or_else(|| {
        let runs = || bytes.split(u8::is_ascii).filter(|run| !run.is_empty());
        let mut detector = chardetng::EncodingDetector::new();
        detector.feed(bytes, true);
        let encoding =
            if runs().all(|run| run.len() <= 2) { encoding_rs::WINDOWS_1252 } else { detector.guess(None, false) };
        let is_mixed = runs().any(|run| {
            run.utf8_chunks()
                .next()
                .is_some_and(|chunk| chunk.valid().len() + 1 >= run.len() && !chunk.valid().is_empty())
        });
        encoding.decode_without_bom_handling_and_without_replacement(bytes).filter(|_| !is_mixed)
    })
}

fn unknown_encoding() -> stopline::Error {
    stopline::Error::invalid("the text", "in an unknown encoding", "be saved as UTF-8")
}

fn whole(source: impl Read) -> Result<String, ReadError> {
    let mut bytes = Vec::new();
    source.take(MAX_DOCUMENT as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_DOCUMENT {
        return Err(ReadError::at(1, "the file is over 64 MiB; use JSON Lines or CSV, which have no limit"));
    }
    let unreadable = || {
        let line = bytes.split(|&byte| byte == b'\n').position(|line| text(line).is_none());
        ReadError::at(line.unwrap_or(0) as u64 + 1, unknown_encoding())
    };
    text(&bytes).map(Cow::into_owned).ok_or_else(unreadable)
}

/// Turns byte offsets, given in increasing order, into line numbers.
fn line_counter(document: &str) -> impl FnMut(usize) -> u64 {
    let (mut position, mut line) = (0, 1);
    move |offset| {
        let passed = document.as_bytes().get(position..offset).unwrap_or_default();
        line += passed.iter().filter(|&&byte| byte == b'\n').count() as u64;
        position += passed.len();
        line
    }
}
