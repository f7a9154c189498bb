//! The commands. Each returns how many jobs failed, and how many there were.

use std::{path::Path, time::Duration};

use indicatif::{ProgressBar, ProgressStyle};
use stopline_jobs::{Entry, Outcome, Writer};

use crate::{Stop, arguments::Options, files};

/// `stopline price`.
pub(crate) fn price(file: &Path, options: &Options) -> Result<(usize, usize), Stop> {
    run(files::read(file)?, options, false, |_| ())
}

/// `stopline boundary`.
pub(crate) fn boundary(file: &Path, plot: Option<&Path>, options: &Options) -> Result<(usize, usize), Stop> {
    const MOST_PLOTTED: usize = 12;
    let mut plotted = Vec::new();
    let keep = |outcome: &Outcome| {
        let surface = outcome.result().as_ref().ok().and_then(|solution| solution.exercise_surface());
        plotted
            .extend(surface.filter(|_| plotted.len() < MOST_PLOTTED).map(|surface| (outcome.label(), surface.clone())));
    };
    let counts = run(files::read(file)?.map(|entry| entry.map(Entry::with_surface)), options, true, keep)?;
    if plot.is_some() && !plotted.is_empty() {
        let svg = stopline_plots::exercise_surfaces(plotted.iter().map(|(label, surface)| (label.as_str(), surface)));
        files::write(plot, |sink| Ok(sink.write_all(svg.as_bytes())?))?;
    }
    Ok(counts)
}

/// `stopline estimate`.
pub(crate) fn estimate(file: &Path, options: &Options) -> Result<(usize, usize), Stop> {
    let days = stopline_jobs::read_prices(files::open(file)?).map_err(|error| files::unreadable(file, &error))?;
    let factors = stopline::estimate_factors(&days).map_err(|error| files::unreadable(file, &error))?;
    files::write(options.output.as_deref(), |sink| {
        Ok(stopline_jobs::write_factors(sink, files::output_format(options), &factors)?)
    })?;
    Ok((0, 1))
}

/// Prices the entries and writes their results, batch by batch.
fn run(
    mut entries: impl Iterator<Item = Result<Entry, Stop>>,
    options: &Options,
    as_surfaces: bool,
    mut inspect: impl FnMut(&Outcome),
) -> Result<(usize, usize), Stop> {
    // The jobs held in memory at once. A result does not depend on its batch.
    let size = if as_surfaces { 1 << 8 } else { 1 << 15 };
    // The bar draws only on a terminal, and clears itself when dropped.
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} jobs, {elapsed}");
    let bar = ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    files::write(options.output.as_deref(), |sink| {
        let writer = Writer::new(sink, files::output_format(options));
        let mut writer = if as_surfaces { writer.of_surfaces() } else { writer };
        let (mut failed, mut total) = (0, 0);
        loop {
            // The jobs before a fault in the file are still priced.
            let mut fault = None;
            let batch: Vec<_> =
                entries.by_ref().take(size).map_while(|entry| entry.map_err(|stop| fault = Some(stop)).ok()).collect();
            total += batch.len();
            bar.set_length(total as u64);
            bar.enable_steady_tick(Duration::from_millis(200));
            let outcomes = stopline_jobs::price(batch, |done| bar.inc(done as u64));
            failed += outcomes.iter().filter(|outcome| outcome.result().is_err()).count();
            outcomes.iter().for_each(&mut inspect);
            bar.suspend(|| writer.write(&outcomes))?;
            if outcomes.len() < size {
                return fault.map_or(Ok((failed, total)), |stop| Err(stop.into()));
            }
        }
    })
}
