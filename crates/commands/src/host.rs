//! What a command needs of the program that runs it.

use std::ops::ControlFlow;

/// The front end of a command.
pub trait Host: Sync {
    /// Something that the user should know, and that does not fail the run.
    fn warn(&self, warning: &str);

    /// The input turned out to hold no jobs.
    fn found_no_jobs(&self) {}

    /// How far the command has come. It stops soon after this breaks.
    fn progress(&self, _progress: Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Runs `write`, with anything that shows progress out of the way.
    fn while_writing(&self, write: &mut dyn FnMut()) {
        write();
    }
}

/// A step of a command.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    /// This many jobs have been read in all.
    Read(usize),
    /// This many more are finished.
    Finished(usize),
    /// A stage of a long job has begun.
    Stage(&'a str),
}
