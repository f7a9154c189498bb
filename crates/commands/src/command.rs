//! The commands.

use std::io;

use rayon::prelude::*;
use stopline::{Error, FactorEstimate, Job, ModelKind, Quote};
use stopline_jobs::{ChainFile, ChainOptions, Entry, Frame, Outcome, ReadError, Saved, Writer};
use stopline_plots::MOST_ROWS;

use crate::{Fault, Host, Input, Plot, Progress, Report, Sink, input::Reading, sink::Rows};

/// How many jobs are held in memory at once. A result does not depend on its batch.
const BATCH: usize = 1 << 14;

/// The same where each result holds an exercise surface.
const BATCH_OF_SURFACES: usize = 1 << 8;

/// A convergence study stops each method once one price takes about this long.
const STUDY_SECONDS: f64 = 0.5;

/// One more quote than a fit takes, which is enough for it to refuse.
const TOO_MANY_QUOTES: usize = 100_001;

const NO_PLOT: Plot = Plot::Nothing("the command has no plot");

/// What to do with an input.
#[derive(Clone, Debug)]
pub enum Command {
    /// Prices each job, with what it leaves out taken from any saved market and model.
    Price(Option<Saved>),
    /// Tabulates each job's exercise surface.
    Boundary,
    /// Studies how every method converges on each job.
    Converge,
    /// Inverts each quote.
    ImpliedVol,
    /// Fits a model to all the quotes.
    Calibrate(ModelKind),
    /// Estimates two correlation factors from intraday prices.
    Estimate,
    /// Analyses a listed chain, and fits any model to it.
    Chain(ChainOptions, Option<ModelKind>),
}

/// A command whose input has been opened, so that a front end need not touch its output for an input that is unusable.
pub struct Opened<'a> {
    work: Work<'a>,
    host: &'a dyn Host,
}

enum Work<'a> {
    Price(Reading<'a, Job>),
    Boundary(Reading<'a, Job>),
    Converge(Reading<'a, Job>),
    ImpliedVol(Reading<'a, Quote>),
    Calibrate(ModelKind, Vec<Entry<Quote>>),
    Estimate(Box<[FactorEstimate; 2]>),
    Chain(Box<ChainFile>, Option<ModelKind>),
}

impl Command {
    /// An empty frame for the command's results, if they have a row for each job.
    pub fn frame(&self) -> Option<Frame> {
        match self {
            Self::Price(_) => Some(Frame::of_prices()),
            Self::ImpliedVol => Some(Frame::of_vols()),
            _ => None,
        }
    }

    /// Starts to read `input`. A command with one result for the whole input reads all of it.
    pub fn open<'a>(self, input: Input<'a>, host: &'a dyn Host) -> Result<Opened<'a>, Fault> {
        let work = match (self, input) {
            (Self::Price(saved), input) => Work::Price(input.jobs(saved.as_ref(), host)?),
            (Self::Boundary, input) => Work::Boundary(input.jobs(None, host)?),
            (Self::Converge, input) => Work::Converge(input.jobs(None, host)?),
            (Self::ImpliedVol, input) => Work::ImpliedVol(input.quotes(host)?),
            (Self::Calibrate(kind), input) => {
                Work::Calibrate(kind, input.quotes(host)?.take(TOO_MANY_QUOTES).collect::<Result<_, _>>()?)
            }
            (Self::Estimate, Input::Text(source, _)) => {
                Work::Estimate(Box::new(stopline::estimate_factors(&stopline_jobs::read_prices(source)?)?))
            }
            (Self::Chain(options, kind), Input::Text(source, _)) => {
                Work::Chain(Box::new(stopline_jobs::read_chain(source, &options)?), kind)
            }
            (Self::Estimate | Self::Chain(..), Input::Table(_)) => return Err(Fault::NeedsText),
        };
        Ok(Opened { work, host })
    }
}

impl Opened<'_> {
    /// Does the work, on the current rayon pool.
    ///
    /// # Errors
    ///
    /// A job that fails is no error here: it is counted, and has its place in the results. If the rest of the input
    /// cannot be read, the jobs before the fault are still written.
    pub fn run(self, sink: Sink) -> Result<Report, Fault> {
        let host = self.host;
        match self.work {
            Work::Price(jobs) => price(jobs, BATCH, sink.rows(), host, |_| ()),
            Work::Boundary(jobs) => boundary(jobs, sink, host),
            Work::Converge(jobs) => converge(jobs, sink, host),
            Work::ImpliedVol(quotes) => implied_vol(quotes, sink.rows(), host),
            Work::Calibrate(kind, entries) => calibrate(kind, &entries, sink, host),
            Work::Chain(file, kind) => chain(*file, kind, sink, host),
            Work::Estimate(factors) => {
                let (text, format) = sink.text()?;
                stopline_jobs::write_factors(text, format, &factors)?;
                Ok(Report { failed: 0, total: 1, plot: NO_PLOT })
            }
        }
    }
}

fn price(
    jobs: impl Iterator<Item = Result<Entry, ReadError>>,
    batch_size: usize,
    mut rows: Rows,
    host: &dyn Host,
    mut inspect: impl FnMut(&Outcome),
) -> Result<Report, Fault> {
    in_batches(jobs, batch_size, host, |batch| {
        let outcomes = stopline_jobs::price(batch, |count| host.progress(Progress::Finished(count)));
        outcomes.iter().for_each(&mut inspect);
        writing(host, || rows.add_prices(&outcomes))?;
        Ok(outcomes.iter().filter(|outcome| outcome.result().is_err()).count())
    })
}

fn boundary(jobs: Reading<Job>, sink: Sink, host: &dyn Host) -> Result<Report, Fault> {
    let ((text, format), mut surfaces) = (sink.text()?, Vec::new());
    let keep = |outcome: &Outcome| {
        let surface = outcome.result().as_ref().ok().and_then(|solution| solution.exercise_surface());
        surfaces
            .extend(surface.filter(|_| surfaces.len() < MOST_ROWS).map(|surface| (outcome.label(), surface.clone())));
    };
    let rows = Rows::Text(Writer::new(text, format).of_surfaces());
    let report = price(jobs.map(|entry| entry.map(Entry::with_surface)), BATCH_OF_SURFACES, rows, host, keep)?;
    Ok(Report { plot: Plot::Surfaces(surfaces), ..report })
}

fn converge(jobs: Reading<Job>, sink: Sink, host: &dyn Host) -> Result<Report, Fault> {
    let (text, format) = sink.text()?;
    let (mut writer, mut studies) = (Writer::new(text, format), Vec::new());
    let report = in_batches(jobs, BATCH, host, |batch| {
        let mut failed = 0;
        for entry in batch {
            let announce = |method: stopline::Choice| host.progress(Progress::Stage(method.as_str()));
            let study = entry.job().clone().and_then(|job| stopline::converge(job.subject(), STUDY_SECONDS, announce));
            if host.progress(Progress::Finished(1)).is_break() {
                break;
            }
            writing(host, || writer.write_study(&entry, &study))?;
            failed += usize::from(study.is_err());
            studies.extend(study.ok().filter(|_| studies.len() < MOST_ROWS).map(|study| (entry.label(), study)));
        }
        Ok(failed)
    })?;
    Ok(Report { plot: Plot::Studies(studies), ..report })
}

fn implied_vol(quotes: Reading<Quote>, mut rows: Rows, host: &dyn Host) -> Result<Report, Fault> {
    in_batches(quotes, BATCH, host, |batch| {
        let invert = |entry: &Entry<Quote>| {
            let vol = entry.job().as_ref().map_err(Error::clone).and_then(stopline::implied_vol);
            host.progress(Progress::Finished(1)).continue_value().map(|()| vol)
        };
        let vols: Vec<_> = batch.par_iter().map(invert).collect::<Option<_>>().unwrap_or_default();
        writing(host, || rows.add_vols(&batch, &vols))?;
        Ok(vols.iter().filter(|vol| vol.is_err()).count())
    })
}

/// A quote that the fit leaves out has not failed, but one that cannot be read has.
fn calibrate(kind: ModelKind, entries: &[Entry<Quote>], sink: Sink, host: &dyn Host) -> Result<Report, Fault> {
    let ((text, format), total) = (sink.text()?, entries.len().max(1));
    let quotes: Vec<Quote> = entries.iter().filter_map(|entry| entry.job().clone().ok()).collect();
    let fit = stopline::calibrate(kind, &quotes, |stage| host.progress(Progress::Stage(stage)));
    let written =
        writing(host, || stopline_jobs::write_fit(&mut *text, format, entries, &fit).and_then(|()| text.flush()));
    fit.iter().flat_map(stopline::Fit::warnings).for_each(|warning| host.warn(&warning));
    written?;
    Ok(match fit {
        Ok(fit) => Report { failed: entries.len() - quotes.len(), total, plot: Plot::Smiles(quotes, Box::new(fit)) },
        Err(_) => Report { failed: total, total, plot: Plot::Nothing("the fit failed") },
    })
}

/// A quote that cannot be read has failed, and if the fit fails they all have.
fn chain(file: ChainFile, kind: Option<ModelKind>, sink: Sink, host: &dyn Host) -> Result<Report, Fault> {
    let (text, format) = sink.text()?;
    let analysis = file.analyse(kind, |stage| host.progress(Progress::Stage(stage)))?;
    let written =
        writing(host, || stopline_jobs::write_chain(&mut *text, format, &file, &analysis).and_then(|()| text.flush()));
    analysis.warnings.iter().for_each(|warning| host.warn(warning));
    written?;
    let total = analysis.quotes.len() + file.unreadable();
    let failed = if matches!(analysis.fit, Some(Err(_))) { total } else { file.unreadable() };
    Ok(Report { failed, total, plot: Plot::Chain(Box::new((file, analysis))) })
}

/// Hands `process` one batch of entries after another. It writes their results, and returns how many failed.
fn in_batches<T>(
    mut entries: impl Iterator<Item = Result<Entry<T>, ReadError>>,
    size: usize,
    host: &dyn Host,
    mut process: impl FnMut(Vec<Entry<T>>) -> io::Result<usize>,
) -> Result<Report, Fault> {
    let mut report = Report { failed: 0, total: 0, plot: NO_PLOT };
    loop {
        let mut fault = None;
        let readable = entries.by_ref().take(size).map_while(|entry| entry.map_err(|error| fault = Some(error)).ok());
        let batch: Vec<_> = readable.collect();
        let is_last = batch.len() < size;
        report.total += batch.len();
        if host.progress(Progress::Read(report.total)).is_break() {
            return Err(Error::Interrupted.into());
        }
        report.failed += process(batch)?;
        if is_last {
            return fault.map_or(Ok(report), |error| Err(error.into()));
        }
    }
}

fn writing(host: &dyn Host, mut write: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    let mut result = Ok(());
    host.while_writing(&mut || result = write());
    result
}
