//! Reading jobs.

mod chain;
mod csv;
mod encoding;
mod flat;
mod json;
mod saved;
mod toml;

use std::{
    borrow::Cow,
    cell::Cell,
    io::{self, Read},
    path::Path,
    rc::Rc,
};

use stopline::{Job, Quote};

use self::encoding::{CodePage, transcoded, unknown_encoding};
pub(crate) use self::{chain::Line, flat::is_number};
pub use self::{
    chain::{ChainFile, ChainOptions, read_chain},
    csv::prices::read_prices,
    encoding::decoded,
    flat::{Table, TableColumn, model_stand_ins},
    saved::Saved,
};
use crate::{Entry, entry::Kind, node::quoted};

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
    /// The text was read, but something that it needs is missing or unclear.
    #[error(transparent)]
    Unusable(stopline::Error),
}

impl ReadError {
    fn at(line: u64, problem: impl ToString) -> Self {
        Self::Malformed { line, problem: problem.to_string() }
    }
}

/// The entries of an input, in order. After an error there are no more.
pub struct Entries<'a, T = Job> {
    rest: Option<Box<dyn Iterator<Item = Result<Entry<T>, ReadError>> + 'a>>,
    page: CodePage,
    /// The titles of the CSV columns that are not keys.
    ignored: Vec<String>,
    /// Whether a column with the name of a Greek has replaced that parameter of a saved model.
    has_doubtful_override: Rc<Cell<bool>>,
}

impl<T> Entries<'_, T> {
    /// What the user should know of how the input has been read so far, in plain sentences: the columns that have no
    /// effect, and any guess at a code page.
    pub fn warnings(&self) -> Vec<String> {
        let ignored = ignored_columns(&self.ignored)
            .map(|names| format!("these columns are not keys, so they have no effect on the results: {names}"));
        let of_override = "theta or rho is taken as that parameter of the saved model; if it is a Greek, rename it";
        ignored
            .into_iter()
            .chain(self.has_doubtful_override.get().then(|| of_override.into()))
            .chain(self.page.warning())
            .collect()
    }
}

/// The `titles` of columns as a list for a warning, if there are any.
fn ignored_columns(titles: &[String]) -> Option<String> {
    const MOST_NAMED: usize = 100;
    let mut names: Vec<String> = titles.iter().take(MOST_NAMED).map(|title| quoted(title)).collect();
    names.extend((titles.len() > MOST_NAMED).then(|| format!("and {} more", titles.len() - MOST_NAMED)));
    (!names.is_empty()).then(|| names.join(", "))
}

impl<T> Iterator for Entries<'_, T> {
    type Item = Result<Entry<T>, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.rest.as_mut()?.next();
        if !matches!(next, Some(Ok(_))) {
            self.rest = None;
        }
        next
    }
}

/// Starts to read jobs from `source`. JSON Lines and CSV are streamed, so they may be of any length.
///
/// The text is UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is guessed, once for the
/// whole input. Show the user [`Entries::warnings`] after the last entry.
///
/// # Errors
///
/// [`ReadError`] if the source fails, or if the input as a whole is not in the format. That may also come later, as the
/// last item. A job that is wrong in itself is an [`Entry`] that holds its error.
pub fn read<'a>(source: impl Read + 'a, format: InputFormat) -> Result<Entries<'a>, ReadError> {
    entries(source, format)
}

/// [`read`], with a `saved` market and model to fill in what each job leaves out.
pub fn read_with<'a>(source: impl Read + 'a, format: InputFormat, saved: &Saved) -> Result<Entries<'a>, ReadError> {
    Ok(saved.complete(entries(source, format)?))
}

/// [`read`] for jobs that give a quote in place of a model.
pub fn read_quotes<'a>(source: impl Read + 'a, format: InputFormat) -> Result<Entries<'a, Quote>, ReadError> {
    entries(source, format)
}

impl Table {
    /// [`read`] for columns in memory.
    pub fn jobs(self) -> Result<Entries<'static>, ReadError> {
        self.read()
    }

    /// [`read_with`] for columns in memory.
    pub fn jobs_with(self, saved: &Saved) -> Result<Entries<'static>, ReadError> {
        Ok(saved.complete(self.read()?))
    }

    /// [`read_quotes`] for columns in memory.
    pub fn quotes(self) -> Result<Entries<'static, Quote>, ReadError> {
        self.read()
    }

    fn read<T: Kind>(self) -> Result<Entries<'static, T>, ReadError> {
        let mut ignored = Vec::new();
        let rest = Box::new(self.entries(&mut ignored)?.map(Ok));
        Ok(Entries { rest: Some(rest), page: CodePage::default(), ignored, has_doubtful_override: Rc::default() })
    }
}

fn entries<'a, T: Kind>(source: impl Read + 'a, format: InputFormat) -> Result<Entries<'a, T>, ReadError> {
    let (source, page, mut ignored) = (transcoded(source)?, CodePage::default(), Vec::new());
    let rest: Box<dyn Iterator<Item = _>> = match format {
        InputFormat::JsonLines => Box::new(json::lines(source, page.clone())),
        InputFormat::Json => Box::new(json::document(&whole(source, &page)?)?.into_iter().map(Ok)),
        InputFormat::Toml => Box::new(toml::document(&whole(source, &page)?)?.into_iter().map(Ok)),
        InputFormat::Csv => Box::new(csv::rows::<T, _>(source, page.clone(), &mut ignored)?),
    };
    Ok(Entries { rest: Some(rest), page, ignored, has_doubtful_override: Rc::default() })
}

fn whole(source: impl Read, page: &CodePage) -> Result<String, ReadError> {
    let mut bytes = Vec::new();
    source.take(MAX_DOCUMENT as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_DOCUMENT {
        return Err(ReadError::at(1, "the file is over 64 MiB; use JSON Lines or CSV, which have no limit"));
    }
    let unreadable = || {
        let line = bytes.split(|&byte| byte == b'\n').position(|line| page.text(line).is_none());
        ReadError::at(line.unwrap_or(0) as u64 + 1, unknown_encoding())
    };
    page.text(&bytes).map(Cow::into_owned).ok_or_else(unreadable)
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
