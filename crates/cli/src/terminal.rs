//! Progress and warnings, on standard error.

use std::{ops::ControlFlow, path::Path, time::Duration};

use indicatif::{ProgressBar, ProgressStyle};
use stopline_commands::{Host, Progress};

use crate::{arguments::Task, warn};

/// The user of one run. Its bar draws only on a terminal, and clears itself when dropped.
pub(crate) struct Terminal<'a> {
    file: Option<&'a Path>,
    bar: Option<ProgressBar>,
}

impl<'a> Terminal<'a> {
    pub(crate) fn new(task: &'a Task) -> Self {
        let template = match task {
            Task::Calibrate { .. } | Task::Chain(_) => "{spinner} {msg}, {elapsed}",
            _ => "{bar:40} {pos}/{len} jobs, {elapsed} {msg}",
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = Some(ProgressBar::new(0).with_style(style))
            .filter(|bar| !bar.is_hidden() && !matches!(task, Task::Estimate { .. }));
        bar.iter().for_each(|bar| bar.enable_steady_tick(Duration::from_millis(200)));
        Self { file: task.file(), bar }
    }
}

impl Host for Terminal<'_> {
    fn warn(&self, warning: &str) {
        self.while_writing(&mut || warn(warning));
    }

    fn found_no_jobs(&self) {
        self.file.iter().for_each(|file| self.warn(&format!("there are no jobs in {}", file.display())));
    }

    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        match (&self.bar, progress) {
            (Some(bar), Progress::Read(total)) => bar.set_length(total as u64),
            (Some(bar), Progress::Finished(count)) => bar.inc(count as u64),
            (Some(bar), Progress::Stage(stage)) => bar.set_message(stage.to_owned()),
            (None, _) => {}
        }
        ControlFlow::Continue(())
    }

    fn while_writing(&self, write: &mut dyn FnMut()) {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}
