//! The `stopline` command.

mod arguments;
mod commands;
mod files;

use std::{io::Write, process::ExitCode};

use clap::Parser;

use crate::arguments::{Arguments, Command};

/// How a run ended, when it did not end well.
enum Stop {
    /// Whoever was reading the results has gone, which is their right.
    ClosedPipe,
    /// Bad usage, or a file that cannot be read or written.
    Fault(String),
}

fn main() -> ExitCode {
    let Arguments { command, options } = Arguments::parse();
    let run = || match &command {
        Command::Price { file } => commands::price(file, &options),
        Command::ImpliedVol { file } => commands::implied_vol(file, &options),
        Command::Calibrate { file, model, plot } => commands::calibrate(file, *model, plot.as_deref(), &options),
        Command::Converge { file, plot } => commands::converge(file, plot.as_deref(), &options),
        Command::Estimate { file } => commands::estimate(file, &options),
        Command::Boundary { file, plot } => commands::boundary(file, plot.as_deref(), &options),
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.map_or(0, usize::from)).build();
    let (status, message) =
        match pool.map_err(|error| Stop::Fault(error.to_string())).and_then(|pool| pool.install(run)) {
            Ok((0, _)) | Err(Stop::ClosedPipe) => return ExitCode::SUCCESS,
            Ok((failed, total)) => (1, format!("{failed} of {total} jobs failed")),
            Err(Stop::Fault(message)) => (2, message),
        };
    // If standard error is closed too, the status is all that can be said.
    let _ = writeln!(std::io::stderr(), "stopline: {message}");
    ExitCode::from(status)
}
