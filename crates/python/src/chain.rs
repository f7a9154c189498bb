//! The command `chain`, from the bytes of a file to JSON and a page.

use std::io::Cursor;

use pyo3::{prelude::*, pybacked::PyBackedBytes};
use stopline::ModelKind;
use stopline_commands::{ChainSettings, Command, Fault, Input, Sink};
use stopline_jobs::{InputFormat, OutputFormat, ReadError, error_as_json};

use crate::commands::hosted;

/// The keywords of `stopline.chain`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Keywords {
    spot: Option<f64>,
    rate: Option<f64>,
    date: Option<String>,
    expiry: Option<String>,
    dividends: Vec<(String, f64)>,
    exercise: Option<String>,
    symbol: Option<String>,
    date_order: Option<String>,
    model: Option<String>,
}

impl Keywords {
    fn command(self) -> stopline::Result<Command> {
        let Self { spot, rate, date, expiry, dividends, exercise, symbol, date_order, model } = self;
        let options = ChainSettings { spot, rate, date, expiry, dividends, exercise, symbol, date_order }.checked()?;
        Ok(Command::Chain(options, model.as_deref().map(str::parse::<ModelKind>).transpose()?))
    }
}

/// The result as JSON, or an object with only its `error`; then the page, and the text to save.
#[pyfunction]
pub(crate) fn run_chain(
    py: Python,
    file: PyBackedBytes,
    keywords: Keywords,
    threads: usize,
) -> PyResult<(String, Option<String>, Option<String>)> {
    let input = file.to_vec();
    hosted(py, threads, move |caller| {
        let mut text = Vec::new();
        let report = keywords.command().map_err(Fault::from).and_then(|command| {
            let opened = command.open(Input::Text(Box::new(Cursor::new(input)), InputFormat::Csv), caller)?;
            opened.run(Sink::Text(&mut text, OutputFormat::JsonLines))
        });
        match report {
            Ok(report) => Ok((String::from_utf8_lossy(&text).into_owned(), report.plot.drawn(), report.plot.saved())),
            Err(Fault::Unusable(error) | Fault::Unreadable(ReadError::Unusable(error))) => {
                Ok((format!(r#"{{"error": {}}}"#, error_as_json(&error, 1)), None, None))
            }
            Err(other) => Err(other),
        }
    })
}
