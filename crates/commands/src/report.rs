//! How a command ended.

use std::io;

use stopline::{ExerciseSurface, Fit, Model, Quote, Study};
use stopline_jobs::ReadError;

/// What a command did.
pub struct Report {
    /// How many jobs failed. Each has its error among the results.
    pub failed: usize,
    /// How many there were.
    pub total: usize,
    /// What there is to draw.
    pub plot: Plot,
}

/// What a command can draw. Each job comes with its label.
pub enum Plot {
    /// The command has no picture, for this reason.
    Nothing(&'static str),
    /// The first few exercise surfaces.
    Surfaces(Vec<(String, ExerciseSurface)>),
    /// The first few convergence studies.
    Studies(Vec<(String, Study)>),
    /// Quotes, and the model that was fitted to them.
    Smiles(Vec<Quote>, Box<Fit<Model>>),
}

impl Plot {
    /// Why the picture would be blank, if it would.
    pub fn why_blank(&self) -> Option<&'static str> {
        match self {
            Self::Nothing(reason) => Some(reason),
            Self::Surfaces(surfaces) if surfaces.is_empty() => Some("no job has an exercise surface"),
            Self::Studies(studies) if studies.is_empty() => Some("no job has a study"),
            _ => None,
        }
    }

    /// The picture.
    pub fn svg(&self) -> Option<String> {
        match self {
            Self::Nothing(_) => None,
            Self::Surfaces(all) => Some(stopline_plots::exercise_surfaces(labelled(all))),
            Self::Studies(all) => Some(stopline_plots::convergence(labelled(all))),
            Self::Smiles(quotes, fit) => Some(stopline_plots::smiles(quotes, fit)),
        }
    }
}

fn labelled<T>(all: &[(String, T)]) -> impl Iterator<Item = (&str, &T)> {
    all.iter().map(|(label, one)| (label.as_str(), one))
}

/// Why a command as a whole failed.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    /// The input cannot be read.
    #[error(transparent)]
    Unreadable(#[from] ReadError),
    /// The input was read, but is of no use to the command.
    #[error(transparent)]
    Unusable(#[from] stopline::Error),
    /// The results cannot be written.
    #[error(transparent)]
    Unwritable(#[from] io::Error),
    /// The command does not take this kind of input, or give this kind of results.
    #[error("this command reads and writes text only")]
    NeedsText,
}
