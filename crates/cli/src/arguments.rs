//! The command line.

use std::path::{Path, PathBuf};

use clap::{
    Args, Parser, Subcommand, ValueEnum,
    builder::{PossibleValuesParser, TypedValueParser},
};
use stopline::ModelKind;
use stopline_commands::Command;
use stopline_jobs::OutputFormat;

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
        /// Jobs as .jsonl, .json, .toml or .csv, or - for JSON Lines on standard input
        file: PathBuf,
    },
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
    pub(crate) fn command(&self) -> Command {
        match *self {
            Self::Price { .. } => Command::Price,
            Self::Boundary { .. } => Command::Boundary,
            Self::ImpliedVol { .. } => Command::ImpliedVol,
            Self::Calibrate { model, .. } => Command::Calibrate(model),
            Self::Converge { .. } => Command::Converge,
            Self::Estimate { .. } => Command::Estimate,
        }
    }

    /// The input, and any plot.
    pub(crate) fn paths(&self) -> (&Path, Option<&Path>) {
        match self {
            Self::Price { file } | Self::ImpliedVol { file } | Self::Estimate { file } => (file, None),
            Self::Boundary { file, plot } | Self::Calibrate { file, plot, .. } | Self::Converge { file, plot } => {
                (file, plot.as_deref())
            }
        }
    }

    /// Whether the whole file has one result, and not one for each job.
    pub(crate) fn gives_one_object(&self) -> bool {
        matches!(self, Self::Calibrate { .. } | Self::Estimate { .. })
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

fn model_kind() -> impl TypedValueParser<Value = ModelKind> {
    PossibleValuesParser::new(ModelKind::all().map(ModelKind::as_str)).try_map(|name| name.parse::<ModelKind>())
}
