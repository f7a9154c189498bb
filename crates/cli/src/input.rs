//! Where jobs come from.

use std::{
    fmt::Display,
    fs::File,
    io::{self, Read},
    path::Path,
};

use stopline_jobs::{Entries, Entry, InputFormat, ReadError};

use crate::{Stop, arguments::Options, warn};

/// The entries of a file. When it is dropped, it warns of anything doubtful in how they were read.
pub(crate) struct Input<'a, T> {
    file: &'a Path,
    entries: Entries<'static, T>,
    is_empty: bool,
}

impl<T> Iterator for Input<'_, T> {
    type Item = Result<Entry<T>, Stop>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.entries.next();
        if std::mem::take(&mut self.is_empty) && next.is_none() {
            warn(format_args!("there are no jobs in {}", self.file.display()));
        }
        Some(next?.map_err(|error| unreadable(self.file, &error)))
    }
}

impl<T> Drop for Input<'_, T> {
    fn drop(&mut self) {
        self.entries.warnings().into_iter().for_each(warn);
    }
}

/// The entries of `file`, where `-` is JSON Lines on standard input.
pub(crate) fn read<'a, T>(
    file: &'a Path,
    options: &Options,
    reader: impl FnOnce(Box<dyn Read>, InputFormat) -> Result<Entries<'static, T>, ReadError>,
) -> Result<Input<'a, T>, Stop> {
    let source = open(file, options)?;
    let format = if file == Path::new("-") { Some(InputFormat::JsonLines) } else { InputFormat::of_path(file) };
    let format = format.ok_or_else(|| unreadable(file, &"its name must end in .jsonl, .json, .toml or .csv"))?;
    let entries = reader(source, format).map_err(|error| unreadable(file, &error))?;
    Ok(Input { file, entries, is_empty: true })
}

/// `file`, or standard input for `-`.
pub(crate) fn open(file: &Path, options: &Options) -> Result<Box<dyn Read>, Stop> {
    let source: Box<dyn Read> = if file == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(file).map_err(|error| unreadable(file, &error))?)
    };
    let Some(label) = &options.encoding else { return Ok(source) };
    let unknown =
        || Stop::Fault(format!("--encoding is {label:?}, but must be a name such as windows-1250 or shift_jis"));
    Ok(Box::new(stopline_jobs::decoded(source, label).ok_or_else(unknown)?))
}

pub(crate) fn unreadable(file: &Path, error: &dyn Display) -> Stop {
    Stop::Fault(format!("cannot read {}: {error}", file.display()))
}
