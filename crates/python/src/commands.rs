//! The commands, from JSON Lines or columns to the same.

use std::{io::Cursor, ops::ControlFlow, sync::Mutex};

use pyo3::{exceptions::PyValueError, prelude::*};
use stopline_commands::{Command, Fault, Host, Input, Progress, Sink};
use stopline_jobs::{InputFormat, OutputFormat, Saved, write_fit};

use crate::{
    columns::{Columns, ResultColumn},
    worker::{Patience, detached},
};

/// The jobs of a call.
#[derive(FromPyObject)]
pub(crate) enum Jobs {
    Lines(String),
    Columns(Columns),
}

impl From<Jobs> for Input<'_> {
    fn from(jobs: Jobs) -> Self {
        match jobs {
            Jobs::Lines(text) => Self::Text(Box::new(Cursor::new(text)), InputFormat::JsonLines),
            Jobs::Columns(Columns(table)) => Self::Table(table),
        }
    }
}

/// Runs `command`, with a `model` if it is `calibrate`. It returns the results as JSON Lines, any plot, and the warnings.
#[pyfunction]
#[pyo3(signature = (command, model, jobs, threads, saved=None))]
pub(crate) fn run(
    py: Python,
    command: &str,
    model: &str,
    jobs: Jobs,
    threads: usize,
    saved: Option<&str>,
) -> PyResult<(String, Option<String>, Vec<String>)> {
    let command = match (command, model.parse()) {
        ("calibrate", Ok(kind)) => Command::Calibrate(kind),
        ("calibrate", Err(error)) => {
            let mut text = Vec::new();
            write_fit(&mut text, OutputFormat::JsonLines, &[], &Err(error))?;
            return Ok((String::from_utf8_lossy(&text).into_owned(), None, Vec::new()));
        }
        _ => named(command, saved)?,
    };
    hosted(py, threads, move |caller| {
        let mut text = Vec::new();
        let report = command.open(jobs.into(), caller)?.run(Sink::Text(&mut text, OutputFormat::JsonLines))?;
        Ok((String::from_utf8_lossy(&text).into_owned(), report.plot.drawn(), caller.take_warnings()))
    })
}

/// The columns of the results, the first failure as its row and its JSON, and the warnings.
type Framed<'py> = (Vec<ResultColumn<'py>>, Option<(usize, String)>, Vec<String>);

/// Runs `price` or `implied-vol`, with the results as columns. With no `jobs`, those are empty.
#[pyfunction]
#[pyo3(signature = (command, jobs, threads, saved=None))]
pub(crate) fn run_to_columns<'py>(
    py: Python<'py>,
    command: &str,
    jobs: Option<Jobs>,
    threads: usize,
    saved: Option<&str>,
) -> PyResult<Framed<'py>> {
    let command = named(command, saved)?;
    let mut frame = command.frame().ok_or_else(|| PyValueError::new_err(Fault::NeedsText.to_string()))?;
    let (frame, warnings) = match jobs {
        Some(jobs) => hosted(py, threads, move |caller| {
            command.open(jobs.into(), caller)?.run(Sink::Frame(&mut frame))?;
            Ok((frame, caller.take_warnings()))
        })?,
        None => (frame, Vec::new()),
    };
    Ok((frame.columns.into_iter().map(|column| ResultColumn::new(py, column)).collect(), frame.first_failure, warnings))
}

/// The command of this name. `saved` is the JSON of a market and a model, for `price`.
fn named(command: &str, saved: Option<&str>) -> PyResult<Command> {
    Ok(match command {
        "price" => Command::Price(
            saved
                .map(|json| Saved::read(json.as_bytes()))
                .transpose()
                .map_err(|error| PyValueError::new_err(error.to_string()))?,
        ),
        "boundary" => Command::Boundary,
        "converge" => Command::Converge,
        "implied-vol" => Command::ImpliedVol,
        _ => return Err(PyValueError::new_err(format!("there is no command called {command}"))),
    })
}

/// Does `work` off the interpreter's thread. A fault of the whole command is a `ValueError`.
pub(crate) fn hosted<T: Send + 'static>(
    py: Python,
    threads: usize,
    work: impl FnOnce(&Caller) -> Result<T, Fault> + Send + 'static,
) -> PyResult<T> {
    let result = detached(py, threads, |patience| work(&Caller { patience, warnings: Mutex::default() }))?;
    result.map_err(|fault| PyValueError::new_err(fault.to_string()))
}

/// The Python code that is waiting for a command.
pub(crate) struct Caller {
    patience: Patience,
    warnings: Mutex<Vec<String>>,
}

impl Caller {
    fn take_warnings(&self) -> Vec<String> {
        self.warnings.lock().map(|mut warnings| std::mem::take(&mut *warnings)).unwrap_or_default()
    }
}

impl Host for Caller {
    fn warn(&self, warning: &str) {
        if let Ok(mut warnings) = self.warnings.lock() {
            warnings.push(warning.to_owned());
        }
    }

    fn progress(&self, _progress: Progress) -> ControlFlow<()> {
        self.patience.check()
    }
}
