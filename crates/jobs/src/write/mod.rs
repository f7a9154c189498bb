//! Writing results.

mod csv;
mod factors;
mod fit;
mod json;
mod rows;
mod study;
mod surface;
mod table;
mod vols;

use std::io::{self, Write};

use stopline::{Error, ExerciseSurface, Solution};

pub use self::{factors::write_factors, fit::write_fit, rows::write as write_rows};
use crate::Outcome;

/// A way to write results down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Aligned columns for people, rounded to the digits that the error estimate supports.
    Table,
    /// One JSON object a line.
    JsonLines,
    /// A header, then one result a row.
    Csv,
}

/// Writes outcomes batch by batch, as one document.
pub struct Writer<W> {
    sink: W,
    format: OutputFormat,
    started: bool,
    of_surfaces: bool,
    table: table::Table,
}

impl<W: Write> Writer<W> {
    /// A writer that has written nothing yet. It makes many small writes, so `sink` should be buffered.
    pub fn new(sink: W, format: OutputFormat) -> Self {
        Self { sink, format, started: false, of_surfaces: false, table: table::Table::default() }
    }

    /// Writes each result's exercise surface, which its job must have [asked for](crate::Entry::with_surface).
    #[must_use]
    pub fn of_surfaces(self) -> Self {
        Self { of_surfaces: true, ..self }
    }

    /// Writes one result for each outcome, after the header if this is the first batch, and flushes.
    pub fn write(&mut self, outcomes: &[Outcome]) -> io::Result<()> {
        let with_header = !std::mem::replace(&mut self.started, true);
        match self.format {
            OutputFormat::Table if self.of_surfaces => surface::write_table(&mut self.sink, outcomes)?,
            OutputFormat::Csv if self.of_surfaces => surface::write_csv(&mut self.sink, outcomes, with_header)?,
            OutputFormat::Table => self.table.write(&mut self.sink, outcomes, with_header)?,
            OutputFormat::JsonLines => json::write(&mut self.sink, outcomes, self.of_surfaces)?,
            OutputFormat::Csv => csv::write(&mut self.sink, outcomes, with_header)?,
        }
        self.sink.flush()
    }
}

/// An error in the terms of the job format.
#[derive(serde::Serialize)]
struct Failure<'a> {
    kind: &'static str,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    requirement: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    alternatives: Vec<&'static str>,
    line: u64,
    #[serde(flatten)]
    best: Option<Priced>,
}

impl<'a> Failure<'a> {
    /// The kind and the message, or two empty cells.
    fn cells(failure: Option<Self>) -> [String; 2] {
        failure.map_or_else(Default::default, |failure| [failure.kind.to_owned(), failure.message])
    }
    fn new(error: &'a Error, line: u64) -> Self {
        let message = format!("line {line}: {error}");
        let plain = Self {
            kind: error.kind(),
            message,
            field: None,
            value: None,
            requirement: None,
            alternatives: Vec::new(),
            line,
            best: None,
        };
        match error {
            Error::InvalidInput { field, value, requirement, .. } => {
                Self { field: Some(field), value: Some(value), requirement: Some(requirement), ..plain }
            }
            Error::NoSolution { requirement, .. } => Self { requirement: Some(requirement), ..plain },
            Error::Unsupported { alternatives, .. } => {
                Self { alternatives: alternatives.iter().map(|method| method.as_str()).collect(), ..plain }
            }
            Error::ToleranceNotMet { best, .. } => Self { best: Some(Priced::new(best)), ..plain },
            _ => plain,
        }
    }
}

/// An error as the JSON object of a result, for the job on `line`.
pub fn error_as_json(error: &Error, line: u64) -> String {
    serde_json::json!(Failure::new(error, line)).to_string()
}

/// A solution in the terms of the job format.
#[derive(serde::Serialize)]
struct Priced {
    price: f64,
    error_estimate: f64,
    method: &'static str,
    approximation: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    iterations: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    greeks: Option<Greeks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    boundary: Option<Boundary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    split: Option<Split>,
    #[serde(skip_serializing_if = "Option::is_none")]
    default_free: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    default_probability: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    terms: Option<Terms>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exercise_region: Option<Region>,
}

#[derive(serde::Serialize, Clone, Copy)]
struct Terms {
    leading: f64,
    fast: [f64; 2],
    product: f64,
    slow: [f64; 2],
    reversions: f64,
    doubtful: bool,
}

#[derive(serde::Serialize)]
struct Region {
    time: f64,
    spots: [Vec<f64>; 2],
    /// A row of 0 and 1 for each price of the second asset.
    exercised: Vec<String>,
}

#[derive(serde::Serialize, Clone, Copy)]
struct Split {
    european: f64,
    flow: f64,
    rebalancing_cost: f64,
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Greeks {
    One {
        delta: f64,
        gamma: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        theta: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        vega: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        rho: Option<f64>,
    },
    Several {
        deltas: Vec<f64>,
    },
}

#[derive(serde::Serialize, Clone, Copy)]
struct Boundary {
    today: Option<f64>,
    at_expiry: Option<f64>,
    /// Present only if the region has a second edge.
    #[serde(flatten)]
    far: Option<FarBoundary>,
}

#[derive(serde::Serialize, Clone, Copy)]
struct FarBoundary {
    far_today: Option<f64>,
    far_at_expiry: Option<f64>,
}

impl Boundary {
    fn new(surface: &ExerciseSurface) -> Self {
        let regions = [surface.today(), surface.at_expiry()];
        let [today, at_expiry] = regions.map(|region| region.map(|region| region.critical));
        let [far_today, far_at_expiry] = regions.map(|region| region?.far);
        Self { today, at_expiry, far: far_today.or(far_at_expiry).map(|_| FarBoundary { far_today, far_at_expiry }) }
    }
}

/// The columns for what only some results have.
const OPTIONAL_COLUMNS: [&str; 19] = [
    "iterations",
    "delta",
    "gamma",
    "theta",
    "vega",
    "rho",
    "delta_1",
    "delta_2",
    "delta_3",
    "default_free",
    "default_probability",
    "doubtful",
    "boundary_today",
    "boundary_at_expiry",
    "boundary_far_today",
    "boundary_far_at_expiry",
    "split_european",
    "split_flow",
    "split_rebalancing_cost",
];

impl Priced {
    fn new(solution: &Solution) -> Self {
        Self {
            price: solution.price(),
            error_estimate: solution.error_estimate(),
            method: solution.method().as_str(),
            approximation: solution.is_approximation(),
            iterations: Some(solution.work().iterations).filter(|&count| count > 0),
            greeks: (solution.greeks().map(|greeks| Greeks::One {
                delta: greeks.delta,
                gamma: greeks.gamma,
                theta: greeks.theta,
                vega: greeks.vega,
                rho: greeks.rho,
            }))
            .or_else(|| Some(Greeks::Several { deltas: solution.deltas()?.to_vec() })),
            default_free: solution.issuer_risk().map(|risk| risk.default_free),
            default_probability: solution.issuer_risk().map(|risk| risk.default_probability),
            terms: solution.series_terms().map(|terms| Terms {
                leading: terms.leading,
                fast: terms.fast,
                product: terms.product,
                slow: terms.slow,
                reversions: terms.reversions,
                doubtful: terms.is_doubtful,
            }),
            exercise_region: solution.exercise_map().map(|map| Region {
                time: map.time,
                spots: map.spots.clone(),
                exercised: map
                    .is_exercised
                    .iter()
                    .map(|row| row.iter().map(|&cell| if cell { '1' } else { '0' }).collect())
                    .collect(),
            }),
            boundary: solution.exercise_surface().map(Boundary::new),
            split: solution.split().map(|split| Split {
                european: split.european,
                flow: split.flow,
                rebalancing_cost: split.rebalancing_cost,
            }),
        }
    }

    /// The values of the [`OPTIONAL_COLUMNS`].
    fn optional(&self) -> [Option<f64>; OPTIONAL_COLUMNS.len()] {
        let (boundary, far) = (self.boundary, self.boundary.and_then(|boundary| boundary.far));
        let ([delta, gamma, theta, vega, rho], deltas) = match &self.greeks {
            &Some(Greeks::One { delta, gamma, theta, vega, rho }) => {
                ([Some(delta), Some(gamma), theta, vega, rho], &[][..])
            }
            Some(Greeks::Several { deltas }) => ([None; 5], &deltas[..]),
            None => Default::default(),
        };
        [
            self.iterations.map(|count| count as f64),
            delta,
            gamma,
            theta,
            vega,
            rho,
            deltas.first().copied(),
            deltas.get(1).copied(),
            deltas.get(2).copied(),
            self.default_free,
            self.default_probability,
            self.terms.map(|terms| f64::from(terms.doubtful)),
            boundary.and_then(|boundary| boundary.today),
            boundary.and_then(|boundary| boundary.at_expiry),
            far.and_then(|far| far.far_today),
            far.and_then(|far| far.far_at_expiry),
            self.split.map(|split| split.european),
            self.split.map(|split| split.flow),
            self.split.map(|split| split.rebalancing_cost),
        ]
    }
}

impl Outcome {
    fn parts(&self) -> (Option<Priced>, Option<Failure<'_>>) {
        match &self.result {
            Ok(solution) => (Some(Priced::new(solution)), None),
            Err(error) => (None, Some(Failure::new(error, self.entry.line))),
        }
    }

    /// The kind and message of the error, or two empty cells.
    fn failure_cells(&self) -> [String; 2] {
        Failure::cells(self.parts().1)
    }
}
