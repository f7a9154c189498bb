//! `stopline price`.

use std::{path::Path, time::Duration};

use indicatif::{ProgressBar, ProgressStyle};
use stopline_jobs::Writer;

use crate::{Stop, arguments::Options, files};

/// The jobs held in memory at once. A price does not depend on its batch.
const BATCH: usize = 1 << 15;

/// Prices `file`, and returns how many jobs failed and how many there were.
pub(crate) fn run(file: &Path, options: &Options) -> Result<(usize, usize), Stop> {
    let mut entries = files::read(file)?;
    // The bar draws only on a terminal, and clears itself when dropped.
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} jobs, {elapsed}");
    let bar = ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    files::write(options.output.as_deref(), |sink| {
        let mut writer = Writer::new(sink, files::output_format(options));
        let (mut failed, mut total) = (0, 0);
        loop {
            // The jobs before a fault in the file are still priced.
            let mut fault = None;
            let batch: Vec<_> =
                entries.by_ref().take(BATCH).map_while(|entry| entry.map_err(|stop| fault = Some(stop)).ok()).collect();
            total += batch.len();
            bar.set_length(total as u64);
            bar.enable_steady_tick(Duration::from_millis(200));
            let outcomes = stopline_jobs::price(batch, |done| bar.inc(done as u64));
            failed += outcomes.iter().filter(|outcome| outcome.result().is_err()).count();
            bar.suspend(|| writer.write(&outcomes))?;
            if outcomes.len() < BATCH {
                return fault.map_or(Ok((failed, total)), |stop| Err(stop.into()));
            }
        }
    })
}
