//! The `stopline` command.

mod arguments;
mod commands;
mod input;
mod output;

use std::{fmt::Display, io::Write, process::ExitCode};

use clap::Parser;

use crate::{
    arguments::{Arguments, Command},
    commands::Run,
    output::Output,
};

/// How a run ended, when it did not end well.
enum Stop {
    /// Whoever was reading the results has gone, which is their right.
    ClosedPipe,
    /// Bad usage, or a file that cannot be read or written.
    Fault(String),
}

fn main() -> ExitCode {
    let Arguments { command, options } = Arguments::parse();
    let run = || {
        let run = Run { file: command.paths().0, options: &options, output: Output::new(&command, &options)? };
        match command {
            Command::Price { .. } => run.price(),
            Command::ImpliedVol { .. } => run.implied_vol(),
            Command::Calibrate { model, .. } => run.calibrate(model),
            Command::Converge { .. } => run.converge(),
            Command::Estimate { .. } => run.estimate(),
            Command::Boundary { .. } => run.boundary(),
        }
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.map_or(0, usize::from)).build();
    let (status, message) =
        match pool.map_err(|error| Stop::Fault(error.to_string())).and_then(|pool| pool.install(run)) {
            Ok((0, _)) | Err(Stop::ClosedPipe) => return ExitCode::SUCCESS,
            Ok((failed, total)) => (1, format!("{failed} of {total} jobs failed")),
            Err(Stop::Fault(message)) => (2, message),
        };
    say(&message);
    ExitCode::from(status)
}

/// Tells the user of something that does not fail the run.
fn warn(warning: impl Display) {
    say(&format!("warning: {warning}"));
}

fn say(message: &str) {
    // If standard error is closed too, the status is all that can be said.
    let _ = write!(std::io::stderr(), "stopline: {}", output::for_a_terminal(message, true));
}
