//! The command line.

use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand, ValueEnum};
use stopline::ModelKind;
use stopline_jobs::{InputFormat, OutputFormat};

use crate::chain_flags::{ChainFlags, model_kind};

/// Prices options under stochastic volatility and jumps, to a tolerance.
#[derive(Parser)]
#[command(name = "stopline", version)]
#[command(after_help = "Exit status: 0 all priced, 1 some job failed, 2 bad usage or an unreadable file.")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) task: Task,
    #[command(flatten)]
    pub(crate) options: Options,
}

// A command with its files.
#[derive(Subcommand)]
pub(crate) enum Task {
    /// Price each job of a file, in order. A bad job gets an error in its place
    Price {
        /// Jobs as .jsonl, .json, .toml or .csv, - for JSON Lines on standard input, or one job as key=value words
        #[arg(required = true, value_name = "FILE|KEY=VALUE")]
        jobs: Vec<PathBuf>,
        /// Fill in what a job leaves out from the market and model that chain --save wrote
        #[arg(long, value_name = "PATH.json")]
        with: Option<PathBuf>,
    },
    /// Take a downloaded option chain to forwards, volatilities, Greeks and a fitted model
    Chain(Box<ChainFlags>),
    /// Tabulate each job's exercise surface over time and variance
    Boundary {
        /// Jobs, as for price
        file: PathBuf,
        /// Also draw the first twelve surfaces in this SVG file
        #[arg(long, value_name = "PATH.svg")]
        plot: Option<PathBuf>,
    },
    /// Find the Black-Scholes volatility of each quote, under its own exercise, dividends and curves
    ImpliedVol {
        /// Jobs with a quote and no model
        file: PathBuf,
    },
    /// Fit a model to European or American quotes
    Calibrate {
        /// Jobs with a quote and no model
        file: PathBuf,
        /// The model to fit
        #[arg(long, value_parser = model_kind())]
        model: ModelKind,
        /// Also draw the smiles in this SVG file
        #[arg(long, value_name = "PATH.svg")]
        plot: Option<PathBuf>,
    },
    /// Measure error against work and time, for every method that applies to each job
    Converge {
        /// Jobs, as for price. Their methods and tolerances are not used
        file: PathBuf,
        /// Also draw the first twelve studies in this SVG file
        #[arg(long, value_name = "PATH.svg")]
        plot: Option<PathBuf>,
    },
    /// Estimate the loadings and speeds of two correlation factors from intraday prices
    Estimate {
        /// A CSV file whose rows hold a date and time, and then two prices
        file: PathBuf,
    },
}

impl Task {
    /// The file to read, unless the job is on the command line. One word is a file's name if it could be.
    pub(crate) fn file(&self) -> Option<&Path> {
        let is_a_file = |word: &Path| {
            word.exists() || InputFormat::of_path(word).is_some() || !word.to_string_lossy().contains('=')
        };
        match self {
            Self::Price { jobs, .. } => Some(jobs[0].as_path()).filter(|&first| jobs.len() == 1 && is_a_file(first)),
            Self::Chain(flags) => Some(&flags.file),
            Self::ImpliedVol { file }
            | Self::Estimate { file }
            | Self::Boundary { file, .. }
            | Self::Calibrate { file, .. }
            | Self::Converge { file, .. } => Some(file),
        }
    }

    /// Every file that is read.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.file().into_iter().chain(if let Self::Price { with, .. } = self { with.as_deref() } else { None })
    }

    /// Where to write any plot or report, and where to save any fit.
    pub(crate) fn extras(&self) -> [Option<&Path>; 2] {
        match self {
            Self::Boundary { plot, .. } | Self::Calibrate { plot, .. } | Self::Converge { plot, .. } => {
                [plot.as_deref(), None]
            }
            Self::Chain(flags) => [flags.report.as_deref(), flags.save.as_deref()],
            _ => [None; 2],
        }
    }

    /// Whether the whole file has one result, and not one for each job.
    pub(crate) fn gives_one_object(&self) -> bool {
        matches!(self, Self::Calibrate { .. } | Self::Estimate { .. } | Self::Chain(_))
    }
}

#[derive(Args)]
pub(crate) struct Options {
    /// How many threads to use; the results are the same for any number [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Write the results to this file, replacing it only once they are complete
    #[arg(long, global = true, value_name = "PATH")]
    pub(crate) output: Option<PathBuf>,
    /// How to write the results [default: table on a terminal, csv for a .csv output, otherwise jsonl]
    #[arg(long, global = true)]
    pub(crate) format: Option<Format>,
    /// The encoding of the input, such as windows-1250 [default: UTF-8 or UTF-16, or else a guess]
    #[arg(long, global = true, value_name = "NAME")]
    pub(crate) encoding: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Jsonl,
    Csv,
    Json,
    Tsv,
}

impl From<Format> for OutputFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Table => Self::Table,
            Format::Jsonl | Format::Json => Self::JsonLines,
            Format::Csv => Self::Csv,
            Format::Tsv => Self::Tsv,
        }
    }
}
