//! Where results and plots go, and in what format.

mod destination;
mod filters;

use std::{
    io::{self, BufWriter, IsTerminal, Write},
    path::Path,
};

use stopline_commands::Plot;
use stopline_jobs::OutputFormat;

pub(crate) use self::filters::for_a_terminal;
use self::{
    destination::Destination,
    filters::{Lines, Unread, as_list_item},
};
use crate::{
    Stop,
    arguments::{Format, Options, Task},
    warn,
};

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

/// The places that one run writes to. They are checked before any work is done.
pub(crate) struct Output<'a> {
    results: (Option<&'a Path>, Destination),
    plot: Option<(&'a Path, Destination)>,
    pub(crate) format: OutputFormat,
    is_a_list: bool,
    is_terminal: bool,
}

impl<'a> Output<'a> {
    /// It refuses a path that would replace the input or the other output, or that may not be written.
    pub(crate) fn new(task: &'a Task, options: &'a Options) -> Result<Self, Stop> {
        let (input, plot) = task.paths();
        let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
        let checked = |path: Option<&Path>| {
            let destination = Destination::of(path).map_err(|error| unwritable(path, &error))?;
            if destination.is_the_file(input) { Err(unwritable(path, &"it is the input")) } else { Ok(destination) }
        };
        let path = options.output.as_deref();
        let (results, plot) = (checked(path)?, plot.map(|plot| Ok((plot, checked(Some(plot))?))).transpose()?);
        if let Some((path, plot)) = &plot {
            let replaces = |one: &Destination, other: &Destination| matches!(one, Destination::File(file) if other.is_the_file(file));
            if replaces(plot, &results) || replaces(&results, plot) {
                return Err(unwritable(Some(path), &"the results go there too"));
            }
        }
        let is_terminal = matches!(results, Destination::Standard) && io::stdout().is_terminal();
        let format = options.format.unwrap_or_else(|| usual_format(task, path, is_terminal));
        let is_a_list = format == Format::Json && !task.gives_one_object();
        Ok(Self { results: (path, results), plot, format: format.into(), is_a_list, is_terminal })
    }

    /// Runs `produce` on the sink of the results.
    pub(crate) fn write<T>(&self, produce: impl FnOnce(&mut dyn Write) -> Result<T, Interruption>) -> Result<T, Stop> {
        let listed = |sink: &mut dyn Write| {
            if !self.is_a_list {
                return buffered(sink, produce);
            }
            let mut list = Lines::new(sink, as_list_item);
            let produced = buffered(&mut list, produce);
            let end = if list.is_untouched { "[]\n" } else { "\n]\n" };
            list.finish(end)?;
            produced
        };
        let outcome = self.results.1.write(|sink| match (self.is_terminal, &self.plot) {
            (true, _) => listed(&mut Lines::new(sink, for_a_terminal)),
            (false, Some(_)) => listed(&mut Unread(sink)),
            (false, None) => listed(sink),
        });
        outcome.map_err(|interruption| stop(self.results.0, interruption))
    }

    /// Writes the plot if one was asked for.
    pub(crate) fn draw(&self, plot: &Plot) -> Result<(), Stop> {
        let Some((path, destination)) = &self.plot else { return Ok(()) };
        if let Some(reason) = plot.why_blank() {
            let left = if path.is_file() { ", and still holds an older picture" } else { "" };
            warn(format_args!("{reason}, so {} was not written{left}", path.display()));
            return Ok(());
        }
        let svg = plot.svg().unwrap_or_default();
        destination
            .write(|sink| buffered(sink, |sink| Ok(sink.write_all(svg.as_bytes())?)))
            .map_err(|why| stop(Some(path), why))
    }
}

/// The format if none is asked for. Programs rely on JSON Lines under any name but `.csv`, so that only gets a warning.
fn usual_format(task: &Task, path: Option<&Path>, is_terminal: bool) -> Format {
    let extension = path.and_then(Path::extension).map(|extension| extension.to_string_lossy().to_lowercase());
    match extension.as_deref() {
        None if is_terminal && path.is_none() => Format::Table,
        // A model has no place in a CSV.
        Some("csv") if !matches!(task, Task::Calibrate { .. }) => Format::Csv,
        Some("json") if task.gives_one_object() => Format::Jsonl,
        Some(name @ ("csv" | "tsv" | "json")) => {
            warn(format_args!(
                "the .{name} file will hold JSON Lines; give --format {name}, or --format jsonl to keep that"
            ));
            Format::Jsonl
        }
        _ => Format::Jsonl,
    }
}

fn buffered<T>(
    sink: &mut dyn Write,
    produce: impl FnOnce(&mut dyn Write) -> Result<T, Interruption>,
) -> Result<T, Interruption> {
    let mut sink = BufWriter::with_capacity(1 << 16, sink);
    let produced = produce(&mut sink)?;
    sink.flush()?;
    Ok(produced)
}

fn stop(path: Option<&Path>, interruption: Interruption) -> Stop {
    match interruption {
        Interruption::Writing(error) if error.kind() == io::ErrorKind::BrokenPipe => Stop::ClosedPipe,
        Interruption::Writing(error) => unwritable(path, &error),
        Interruption::Other(stop) => stop,
    }
}

fn unwritable(path: Option<&Path>, why: &dyn std::fmt::Display) -> Stop {
    Stop::Fault(format!("cannot write {}: {why}", path.unwrap_or(Path::new("the results")).display()))
}
