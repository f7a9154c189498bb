//! Where jobs come from.

use std::{
    fmt::Display,
    fs::File,
    io::{self, Read},
    path::Path,
};

use stopline_commands::{Command, Input};
use stopline_jobs::InputFormat;

use crate::{Stop, arguments::Options};

/// What `command` reads from `file`, where `-` is JSON Lines on standard input.
pub(crate) fn of(command: Command, file: &Path, options: &Options) -> Result<Input<'static>, Stop> {
    let source = open(file, options)?;
    let format = match command {
        Command::Estimate => Some(InputFormat::Csv),
        _ if file == Path::new("-") => Some(InputFormat::JsonLines),
        _ => InputFormat::of_path(file),
    };
    let unknown = || unreadable(file, &"its name must end in .jsonl, .json, .toml or .csv");
    Ok(Input::Text(source, format.ok_or_else(unknown)?))
}

/// `file`, or standard input for `-`.
fn open(file: &Path, options: &Options) -> Result<Box<dyn Read>, Stop> {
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
