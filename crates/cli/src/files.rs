//! Where jobs come from and results go.

use std::{
    fmt::Display,
    fs::{self, File},
    io::{self, BufWriter, IsTerminal, Read, Write},
    path::Path,
};

use stopline_jobs::{Entries, Entry, InputFormat, OutputFormat, ReadError};

use crate::{Stop, arguments::Options};

/// The entries of `file`, where `-` is JSON Lines on standard input.
pub(crate) fn read<T>(
    file: &Path,
    reader: impl FnOnce(Box<dyn Read>, InputFormat) -> Result<Entries<'static, T>, ReadError>,
) -> Result<impl Iterator<Item = Result<Entry<T>, Stop>>, Stop> {
    let source = open(file)?;
    let format = if file == Path::new("-") { Some(InputFormat::JsonLines) } else { InputFormat::of_path(file) };
    let format = format.ok_or_else(|| unreadable(file, &"its name must end in .jsonl, .json, .toml or .csv"))?;
    let entries = reader(source, format).map_err(|error| unreadable(file, &error))?;
    Ok(entries.map(move |entry| entry.map_err(|error| unreadable(file, &error))))
}

/// `file`, or standard input for `-`.
pub(crate) fn open(file: &Path) -> Result<Box<dyn Read>, Stop> {
    Ok(if file == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(file).map_err(|error| unreadable(file, &error))?)
    })
}

pub(crate) fn unreadable(file: &Path, error: &dyn Display) -> Stop {
    Stop::Fault(format!("cannot read {}: {error}", file.display()))
}

pub(crate) fn output_format(options: &Options) -> OutputFormat {
    match (options.format, &options.output) {
        (Some(format), _) => format.into(),
        (None, Some(path)) if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) => {
            OutputFormat::Csv
        }
        (None, None) if io::stdout().is_terminal() => OutputFormat::Table,
        _ => OutputFormat::JsonLines,
    }
}

/// A failure while results are being produced.
pub(crate) enum Interruption {
    Writing(io::Error),
    Other(Stop),
}

impl From<io::Error> for Interruption {
    fn from(error: io::Error) -> Self {
        Self::Writing(error)
    }
}

impl From<Stop> for Interruption {
    fn from(stop: Stop) -> Self {
        Self::Other(stop)
    }
}

/// Runs `produce` on standard output, or on a temporary file that replaces `path` if all goes well.
pub(crate) fn write<T>(
    path: Option<&Path>,
    produce: impl FnOnce(&mut dyn Write) -> Result<T, Interruption>,
) -> Result<T, Stop> {
    let buffered = |sink: &mut dyn Write| {
        let mut sink = BufWriter::with_capacity(1 << 16, sink);
        let produced = produce(&mut sink)?;
        sink.flush()?;
        Ok(produced)
    };
    let outcome = match path.filter(|path| *path != Path::new("-")) {
        None => buffered(&mut io::stdout().lock()),
        Some(path) => replace(path, buffered),
    };
    outcome.map_err(|interruption| match interruption {
        Interruption::Writing(error) if error.kind() == io::ErrorKind::BrokenPipe => Stop::ClosedPipe,
        Interruption::Writing(error) => {
            Stop::Fault(format!("cannot write {}: {error}", path.unwrap_or(Path::new("the results")).display()))
        }
        Interruption::Other(stop) => stop,
    })
}

pub(crate) fn draw(path: Option<&Path>, svg: &str) -> Result<(), Stop> {
    write(path, |sink| Ok(sink.write_all(svg.as_bytes())?))
}

fn replace<T>(path: &Path, produce: impl FnOnce(&mut dyn Write) -> Result<T, Interruption>) -> Result<T, Interruption> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe must be written to, not replaced.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return produce(&mut File::create(path)?);
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let create = |draft: &Path| File::create_new(draft);
    let mut draft = tempfile::Builder::new().prefix(".stopline").make_in(target.parent().unwrap_or(path), create)?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    let produced = produce(&mut draft)?;
    draft.as_file().sync_all()?;
    draft.persist(target).map_err(io::Error::from)?;
    Ok(produced)
}
