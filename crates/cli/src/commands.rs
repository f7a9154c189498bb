//! The commands. Each returns how many jobs failed, and how many there were.

use std::{
    io::{self, Write},
    ops::ControlFlow,
    path::Path,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use stopline::{ModelKind, Quote};
use stopline_jobs::{Entry, Outcome, Writer};

use crate::{Stop, arguments::Options, input, output::Output, warn};

/// What every command works with.
pub(crate) struct Run<'a> {
    pub(crate) file: &'a Path,
    pub(crate) options: &'a Options,
    pub(crate) output: Output<'a>,
}

impl Run<'_> {
    /// `stopline price`.
    pub(crate) fn price(&self) -> Result<(usize, usize), Stop> {
        self.price_each(input::read(self.file, self.options, stopline_jobs::read)?, false, |_| ())
    }

    /// `stopline boundary`.
    pub(crate) fn boundary(&self) -> Result<(usize, usize), Stop> {
        let mut plotted = Vec::new();
        let keep = |outcome: &Outcome| {
            let surface = outcome.result().as_ref().ok().and_then(|solution| solution.exercise_surface());
            plotted.extend(
                surface
                    .filter(|_| plotted.len() < stopline_plots::MOST_ROWS)
                    .map(|surface| (outcome.label(), surface.clone())),
            );
        };
        let entries = input::read(self.file, self.options, stopline_jobs::read)?;
        let counts = self.price_each(entries.map(|entry| entry.map(Entry::with_surface)), true, keep)?;
        self.output.draw(|| match &plotted[..] {
            [] => Err("no job has an exercise surface"),
            all => Ok(stopline_plots::exercise_surfaces(all.iter().map(|(label, surface)| (label.as_str(), surface)))),
        })?;
        Ok(counts)
    }

    /// `stopline converge`.
    pub(crate) fn converge(&self) -> Result<(usize, usize), Stop> {
        const SECONDS: f64 = 0.5;
        let mut plotted = Vec::new();
        let entries = input::read(self.file, self.options, stopline_jobs::read)?;
        let counts = self.in_batches(entries, false, |batch, writer, bar| {
            batch.iter().try_fold(0, |failed, entry| {
                let study = entry.job().clone().and_then(|job| {
                    stopline::converge(job.subject(), SECONDS, |method| announce(bar, method.as_str()))
                });
                bar.inc(1);
                bar.suspend(|| writer.write_study(entry, &study))?;
                let failed = failed + usize::from(study.is_err());
                plotted.extend(
                    study
                        .ok()
                        .filter(|_| plotted.len() < stopline_plots::MOST_ROWS)
                        .map(|study| (entry.label(), study)),
                );
                Ok(failed)
            })
        })?;
        self.output.draw(|| match &plotted[..] {
            [] => Err("no job has a study"),
            all => Ok(stopline_plots::convergence(all.iter().map(|(label, study)| (label.as_str(), study)))),
        })?;
        Ok(counts)
    }

    /// `stopline estimate`.
    pub(crate) fn estimate(&self) -> Result<(usize, usize), Stop> {
        let source = input::open(self.file, self.options)?;
        let days = stopline_jobs::read_prices(source).map_err(|error| input::unreadable(self.file, &error))?;
        let factors = stopline::estimate_factors(&days).map_err(|error| input::unreadable(self.file, &error))?;
        self.output.write(|sink| Ok(stopline_jobs::write_factors(sink, self.output.format, &factors)?))?;
        Ok((0, 1))
    }

    /// `stopline implied-vol`.
    pub(crate) fn implied_vol(&self) -> Result<(usize, usize), Stop> {
        let entries = input::read(self.file, self.options, stopline_jobs::read_quotes)?;
        self.in_batches(entries, false, |batch: Vec<Entry<Quote>>, writer, bar| {
            let vols: Vec<_> = batch
                .par_iter()
                .map(|entry| stopline::implied_vol(entry.job().as_ref().map_err(Clone::clone)?))
                .inspect(|_| bar.inc(1))
                .collect();
            bar.suspend(|| writer.write_vols(&batch, &vols))?;
            Ok(vols.iter().filter(|vol| vol.is_err()).count())
        })
    }

    /// `stopline calibrate`. A quote that the fit leaves out has not failed.
    pub(crate) fn calibrate(&self, kind: ModelKind) -> Result<(usize, usize), Stop> {
        // One more than a fit takes is enough for it to refuse.
        let entries = input::read(self.file, self.options, stopline_jobs::read_quotes)?.take(100_001);
        let entries: Vec<_> = entries.collect::<Result<_, _>>()?;
        let quotes: Vec<Quote> = entries.iter().filter_map(|entry| entry.job().clone().ok()).collect();
        let bar = progress_bar("{spinner} {msg}, {elapsed}");
        let fit = stopline::calibrate(kind, &quotes, |stage| announce(&bar, stage));
        drop(bar);
        let written = self.output.write(|sink| Ok(stopline_jobs::write_fit(sink, self.output.format, &entries, &fit)?));
        fit.iter().flat_map(stopline::Fit::warnings).for_each(warn);
        written?;
        self.output
            .draw(|| fit.as_ref().map(|fit| stopline_plots::smiles(&quotes, fit)).map_err(|_| "the fit failed"))?;
        Ok((if fit.is_ok() { entries.len() - quotes.len() } else { entries.len().max(1) }, entries.len().max(1)))
    }

    /// Prices the entries and writes their results.
    fn price_each(
        &self,
        entries: impl Iterator<Item = Result<Entry, Stop>>,
        as_surfaces: bool,
        mut inspect: impl FnMut(&Outcome),
    ) -> Result<(usize, usize), Stop> {
        self.in_batches(entries, as_surfaces, |batch, writer, bar| {
            let is_shown = !bar.is_hidden();
            let outcomes = stopline_jobs::price(batch, |done| {
                if is_shown {
                    bar.inc(done as u64);
                }
                ControlFlow::Continue(())
            });
            outcomes.iter().for_each(&mut inspect);
            bar.suspend(|| writer.write(&outcomes))?;
            Ok(outcomes.iter().filter(|outcome| outcome.result().is_err()).count())
        })
    }

    /// Hands `process` one batch of entries after another. It writes their results, and returns how many failed.
    fn in_batches<T>(
        &self,
        mut entries: impl Iterator<Item = Result<Entry<T>, Stop>>,
        as_surfaces: bool,
        mut process: impl FnMut(Vec<Entry<T>>, &mut Writer<&mut dyn Write>, &ProgressBar) -> io::Result<usize>,
    ) -> Result<(usize, usize), Stop> {
        // The jobs held in memory at once. A result does not depend on its batch.
        let size = if as_surfaces { 1 << 8 } else { 1 << 14 };
        let bar = progress_bar("{bar:40} {pos}/{len} jobs, {elapsed} {msg}");
        self.output.write(|sink| {
            let writer = Writer::new(sink, self.output.format);
            let mut writer = if as_surfaces { writer.of_surfaces() } else { writer };
            let (mut failed, mut total) = (0, 0);
            loop {
                // The jobs before a fault in the file are still priced.
                let mut fault = None;
                let batch: Vec<_> = entries
                    .by_ref()
                    .take(size)
                    .map_while(|entry| entry.map_err(|stop| fault = Some(stop)).ok())
                    .collect();
                let count = batch.len();
                total += count;
                bar.set_length(total as u64);
                failed += process(batch, &mut writer, &bar)?;
                if count < size {
                    return fault.map_or(Ok((failed, total)), |stop| Err(stop.into()));
                }
            }
        })
    }
}

/// A bar that draws only on a terminal, and clears itself when dropped.
fn progress_bar(template: &str) -> ProgressBar {
    let bar = ProgressBar::new(0)
        .with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

fn announce(bar: &ProgressBar, stage: &str) -> ControlFlow<()> {
    bar.set_message(stage.to_owned());
    ControlFlow::Continue(())
}
