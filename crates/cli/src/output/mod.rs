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
    /// Any plot or report, and any saved fit.
    extras: [Option<(&'a Path, Destination)>; 2],
    pub(crate) format: OutputFormat,
    is_a_list: bool,
    is_terminal: bool,
}

impl<'a> Output<'a> {
    /// It refuses a path that would replace an input or another output, or that may not be written.
    pub(crate) fn new(task: &'a Task, options: &'a Options) -> Result<Self, Stop> {
        let inputs =
            || task.inputs().map(|input| if input == Path::new("-") { Path::new("/dev/stdin") } else { input });
        let checked = |path: Option<&Path>| {
            let destination = Destination::of(path).map_err(|error| unwritable(path, &error))?;
            if inputs().any(|input| destination.is_the_file(input)) {
                Err(unwritable(path, &"it is the input"))
            } else {
                Ok(destination)
            }
        };
        let (path, [plot, saved]) = (options.output.as_deref(), task.extras());
        let extra = |path: Option<&'a Path>| path.map(|path| Ok((path, checked(Some(path))?))).transpose();
        let (results, extras) = (checked(path)?, [extra(plot)?, extra(saved)?]);
        let replaces =
            |one: &Destination, other: &Destination| matches!(one, Destination::File(file) if other.is_the_file(file));
        let clash = |one, other| replaces(one, other) || replaces(other, one);
        if let Some((path, _)) = extras.iter().flatten().find(|(_, extra)| clash(extra, &results)) {
            return Err(unwritable(Some(path), &"the results go there too"));
        }
        if let [Some((_, report)), Some((path, saved))] = &extras
            && clash(report, saved)
        {
            return Err(unwritable(Some(path), &"the report goes there too"));
        }
        let is_terminal = matches!(results, Destination::Standard) && io::stdout().is_terminal();
        let format = options.format.unwrap_or_else(|| usual_format(task, path, is_terminal));
        let is_a_list = format == Format::Json && !task.gives_one_object();
        Ok(Self { results: (path, results), extras, format: format.into(), is_a_list, is_terminal })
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
        let outcome = self.results.1.write(|sink| match (self.is_terminal, self.extras.iter().any(Option::is_some)) {
            (true, _) => listed(&mut Lines::new(sink, for_a_terminal)),
            (false, true) => listed(&mut Unread(sink)),
            (false, false) => listed(sink),
        });
        outcome.map_err(|interruption| stop(self.results.0, interruption))
    }

    /// Writes the plot, report or saved fit that was asked for.
    pub(crate) fn write_extras(&self, plot: &Plot) -> Result<(), Stop> {
        let [drawing, saving] = &self.extras;
        let drawn = drawing.iter().try_for_each(|(path, destination)| {
            let text = plot.why_blank().map_or_else(|| Ok(plot.drawn().unwrap_or_default()), Err);
            write_extra(path, destination, text, "picture")
        });
        let saved = saving.iter().try_for_each(|(path, destination)| {
            write_extra(path, destination, plot.saved().ok_or("the fit failed"), "fit")
        });
        drawn.and(saved)
    }
}

/// Writes `text`, or warns of the reason why there is none. `noun` is what an older file at `path` holds.
fn write_extra(path: &Path, destination: &Destination, text: Result<String, &str>, noun: &str) -> Result<(), Stop> {
    match text {
        Ok(text) => destination
            .write(|sink| buffered(sink, |sink| Ok(sink.write_all(text.as_bytes())?)))
            .map_err(|why| stop(Some(path), why)),
        Err(reason) => {
            let left = if path.is_file() { format!(", and still holds an older {noun}") } else { String::new() };
            warn(format_args!("{reason}, so {} was not written{left}", path.display()));
            Ok(())
        }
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
