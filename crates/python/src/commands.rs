//! The commands, from text to text.

use std::error::Error;

use pyo3::{exceptions::PyValueError, prelude::*};
use rayon::prelude::*;
use stopline_jobs::{Entries, Entry, InputFormat, OutputFormat, ReadError, Writer};

use crate::worker::{Patience, detached};

/// Runs a command of the job format on `jobs`. `are_csv` says whether they and the results are CSV or JSON Lines. It
/// returns the results, a plot if the command has one, and any warnings. For `calibrate`, the command is followed by a
/// space and the model.
#[pyfunction]
pub(crate) fn run(
    py: Python,
    command: String,
    jobs: String,
    are_csv: (bool, bool),
    threads: usize,
) -> PyResult<(String, Option<String>, Vec<String>)> {
    let formats = (
        if are_csv.0 { InputFormat::Csv } else { InputFormat::JsonLines },
        if are_csv.1 { OutputFormat::Csv } else { OutputFormat::JsonLines },
    );
    let work = move |patience| {
        let (mut output, mut warnings) = (Vec::new(), Vec::new());
        let plot = dispatch(&command, jobs.as_bytes(), formats, &mut output, &mut warnings, &patience)
            .map_err(|error| error.to_string())?;
        Ok::<_, String>((String::from_utf8_lossy(&output).into_owned(), plot, warnings))
    };
    detached(py, threads, work)?.map_err(PyValueError::new_err)
}

fn all<T>(mut entries: Entries<T>, warnings: &mut Vec<String>) -> Result<Vec<Entry<T>>, ReadError> {
    let read = entries.by_ref().collect();
    warnings.extend(entries.warnings());
    read
}

fn dispatch(
    command: &str,
    text: &[u8],
    (input, format): (InputFormat, OutputFormat),
    output: &mut Vec<u8>,
    warnings: &mut Vec<String>,
    patience: &Patience,
) -> Result<Option<String>, Box<dyn Error>> {
    let jobs = |warnings| all(stopline_jobs::read(text, input)?, warnings);
    Ok(match command.split_once(' ').unwrap_or((command, "")) {
        ("price", _) => Writer::new(output, format)
            .write(&stopline_jobs::price(jobs(warnings)?, |_| patience.check()))
            .map(|()| None)?,
        ("boundary", _) => {
            let outcomes = stopline_jobs::price(jobs(warnings)?.into_iter().map(Entry::with_surface).collect(), |_| {
                patience.check()
            });
            Writer::new(output, format).of_surfaces().write(&outcomes)?;
            let surfaces: Vec<_> = outcomes
                .iter()
                .filter_map(|outcome| Some((outcome.label(), outcome.result().as_ref().ok()?.exercise_surface()?)))
                .take(stopline_plots::MOST_ROWS)
                .collect();
            Some(stopline_plots::exercise_surfaces(surfaces.iter().map(|(label, surface)| (label.as_str(), *surface))))
        }
        ("implied-vol", _) => {
            let quotes = all(stopline_jobs::read_quotes(text, input)?, warnings)?;
            let vols = quotes.par_iter().map(|entry| {
                patience
                    .check()
                    .continue_value()
                    .map(|()| stopline::implied_vol(entry.job().as_ref().map_err(Clone::clone)?))
            });
            Writer::new(output, format)
                .write_vols(&quotes, &vols.collect::<Option<Vec<_>>>().unwrap_or_default())
                .map(|()| None)?
        }
        ("converge", _) => {
            let (mut writer, mut studies) = (Writer::new(output, format), Vec::new());
            for entry in jobs(warnings)?.into_iter().take_while(|_| patience.check().is_continue()) {
                let study =
                    entry.job().clone().and_then(|job| stopline::converge(job.subject(), 0.5, |_| patience.check()));
                writer.write_study(&entry, &study)?;
                studies.extend(study.ok().map(|study| (entry.label(), study)));
            }
            Some(stopline_plots::convergence(
                studies.iter().take(stopline_plots::MOST_ROWS).map(|(label, study)| (label.as_str(), study)),
            ))
        }
        (_, model) => {
            let entries = all(stopline_jobs::read_quotes(text, input)?, warnings)?;
            let quotes: Vec<_> = entries.iter().filter_map(|entry| entry.job().clone().ok()).collect();
            let fit = model.parse().and_then(|kind| stopline::calibrate(kind, &quotes, |_| patience.check()));
            warnings.extend(fit.iter().flat_map(stopline::Fit::warnings));
            stopline_jobs::write_fit(output, format, &entries, &fit)?;
            fit.ok().map(|fit| stopline_plots::smiles(&quotes, &fit))
        }
    })
}
