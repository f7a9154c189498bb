//! The `stopline` command.

mod arguments;
mod chain_flags;
mod input;
mod output;
mod terminal;

use std::{fmt::Display, io::Write, process::ExitCode};

use clap::Parser;
use stopline_commands::{Fault, Report, Sink};

use crate::{
    arguments::{Arguments, Options, Task},
    output::{Interruption, Output},
    terminal::Terminal,
};

/// How a run ended, when it did not end well.
enum Stop {
    /// Whoever was reading the results has gone, which is their right.
    ClosedPipe,
    /// Bad usage, or a file that cannot be read or written.
    Fault(String),
}

fn main() -> ExitCode {
    let Arguments { task, options } = Arguments::parse();
    let run = || run(&task, &options);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.map_or(0, usize::from)).build();
    let (status, message) =
        match pool.map_err(|error| Stop::Fault(error.to_string())).and_then(|pool| pool.install(run)) {
            Ok(Report { failed: 0, .. }) | Err(Stop::ClosedPipe) => return ExitCode::SUCCESS,
            Ok(report) => (1, report.failure()),
            Err(Stop::Fault(message)) => (2, message),
        };
    say(&message);
    ExitCode::from(status)
}

fn run(task: &Task, options: &Options) -> Result<Report, Stop> {
    let (command, file, output) = (input::command(task)?, task.file(), Output::new(task, options)?);
    let (input, terminal) = (input::of(task, options)?, Terminal::new(task));
    let opened = command.open(input, &terminal).map_err(|fault| input::unreadable(file, &fault))?;
    let report = output.write(|sink| {
        opened.run(Sink::Text(sink, output.format)).map_err(|fault| match fault {
            Fault::Unwritable(error) => Interruption::Writing(error),
            other => Interruption::Other(input::unreadable(file, &other)),
        })
    })?;
    drop(terminal);
    output.write_extras(&report.plot)?;
    Ok(report)
}

/// Tells the user of something that does not fail the run.
fn warn(warning: impl Display) {
    say(&format!("warning: {warning}"));
}

fn say(message: &str) {
    // If standard error is closed too, the status is all that can be said.
    let _ = write!(std::io::stderr(), "stopline: {}", output::for_a_terminal(message, true));
}
