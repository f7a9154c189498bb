//! How a command ended.

use std::io;

use stopline::{ExerciseSurface, Fit, Model, Quote, Study, chain::Analysis};
use stopline_jobs::{ChainFile, ReadError};

/// What a command did.
pub struct Report {
    /// How many jobs failed. Each has its error among the results.
    pub failed: usize,
    /// How many there were.
    pub total: usize,
    /// What there is to draw.
    pub plot: Plot,
}

impl Report {
    /// What failed, in a sentence.
    pub fn failure(&self) -> String {
        let Self { failed, total, plot } = self;
        let Plot::Chain(chain) = plot else { return format!("{failed} of {total} jobs failed") };
        match &chain.1.fit {
            Some(Err(error)) => format!("the fit failed: {error}"),
            _ => format!("{failed} of {total} quotes cannot be read"),
        }
    }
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
    /// A chain, and what it says.
    Chain(Box<(ChainFile, Analysis)>),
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

    /// The picture in SVG, or for a chain a page of HTML.
    pub fn drawn(&self) -> Option<String> {
        match self {
            Self::Nothing(_) => None,
            Self::Surfaces(all) => Some(stopline_plots::exercise_surfaces(labelled(all))),
            Self::Studies(all) => Some(stopline_plots::convergence(labelled(all))),
            Self::Smiles(quotes, fit) => Some(stopline_plots::smiles(quotes, fit)),
            Self::Chain(chain) => {
                let (file, analysis) = &**chain;
                let date = file.valuation_date().map_or(String::new(), |date| format!(" on {date}"));
                let title = format!("{}{date}", file.title().unwrap_or("An option chain"));
                Some(stopline_plots::chain_report(&title, analysis, &file.expiry_dates(analysis)))
            }
        }
    }

    /// The market and any model of a chain, as JSON. There is none if the fit failed.
    pub fn saved(&self) -> Option<String> {
        let Self::Chain(chain) = self else { return None };
        let ((file, analysis), mut text) = (&**chain, Vec::new());
        stopline_jobs::write_saved(&mut text, file, analysis)
            .ok()
            .filter(|()| !matches!(analysis.fit, Some(Err(_))))?;
        String::from_utf8(text).ok()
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
