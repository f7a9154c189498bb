//! Where jobs come from.

use std::{
    fmt::Display,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use stopline_commands::{Command, Input};
use stopline_jobs::{InputFormat, Saved, Table};

use crate::{
    Stop,
    arguments::{Options, Task},
};

/// The command of `task`, with any file that it needs besides its input.
pub(crate) fn command(task: &Task) -> Result<Command, Stop> {
    let saved = |path: &PathBuf| {
        let file = File::open(path).map_err(|error| unreadable(Some(path), &error))?;
        Saved::read(file).map_err(|error| unreadable(Some(path), &error))
    };
    Ok(match task {
        Task::Price { with, .. } => Command::Price(with.as_ref().map(saved).transpose()?),
        Task::Chain(flags) => Command::Chain(flags.options().map_err(|error| unreadable(None, &error))?, flags.model),
        Task::Boundary { .. } => Command::Boundary,
        Task::ImpliedVol { .. } => Command::ImpliedVol,
        Task::Calibrate { model, .. } => Command::Calibrate(*model),
        Task::Converge { .. } => Command::Converge,
        Task::Estimate { .. } => Command::Estimate,
    })
}

/// What `task` reads: a file, where `-` is standard input, or one job from the command line.
pub(crate) fn of(task: &Task, options: &Options) -> Result<Input<'static>, Stop> {
    let Some(file) = task.file() else {
        let words = if let Task::Price { jobs, .. } = task { &jobs[..] } else { &[] };
        let words: Vec<String> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
        return Table::of_words(&words).map(Input::Table).map_err(|error| unreadable(None, &error));
    };
    let source = open(file, options)?;
    let format = match task {
        Task::Estimate { .. } | Task::Chain(_) => Some(InputFormat::Csv),
        _ if file == Path::new("-") => Some(InputFormat::JsonLines),
        _ => InputFormat::of_path(file),
    };
    let unknown = || unreadable(Some(file), &"its name must end in .jsonl, .json, .toml or .csv");
    Ok(Input::Text(source, format.ok_or_else(unknown)?))
}

/// `file`, or standard input for `-`.
fn open(file: &Path, options: &Options) -> Result<Box<dyn Read>, Stop> {
    let source: Box<dyn Read> = if file == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(file).map_err(|error| unreadable(Some(file), &error))?)
    };
    let Some(label) = &options.encoding else { return Ok(source) };
    let unknown =
        || Stop::Fault(format!("--encoding is {label:?}, but must be a name such as windows-1250 or shift_jis"));
    Ok(Box::new(stopline_jobs::decoded(source, label).ok_or_else(unknown)?))
}

/// The fault of a `file`, or with none of the command line.
pub(crate) fn unreadable(file: Option<&Path>, error: &dyn Display) -> Stop {
    Stop::Fault(file.map_or(error.to_string(), |file| format!("cannot read {}: {error}", file.display())))
}
