//! A result in the terms of the job format.

use serde_json::{Map, Value};
use stopline::{Error, ExerciseSurface, Solution};

use super::greeks::{Greeks, sensitivities};
use crate::Outcome;

/// An error in the terms of the job format.
#[derive(serde::Serialize)]
pub(super) struct Failure<'a> {
    pub(super) kind: &'static str,
    pub(super) message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) field: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) value: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) requirement: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) alternatives: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) most_vol: Option<f64>,
    pub(super) line: u64,
    #[serde(flatten)]
    pub(super) best: Option<Priced>,
}

impl<'a> Failure<'a> {
    /// The kind and the message, or two empty cells.
    pub(super) fn cells(failure: Option<Self>) -> [String; 2] {
        failure.map_or_else(Default::default, |failure| [failure.kind.to_owned(), failure.message])
    }
    pub(super) fn new(error: &'a Error, line: u64) -> Self {
        let message = format!("line {line}: {error}");
        let plain = Self {
            kind: error.kind(),
            message,
            field: None,
            value: None,
            requirement: None,
            alternatives: Vec::new(),
            most_vol: None,
            line,
            best: None,
        };
        match error {
            Error::InvalidInput { field, value, requirement, .. } => {
                Self { field: Some(field), value: Some(value), requirement: Some(requirement), ..plain }
            }
            Error::NoSolution { requirement, .. } => Self { requirement: Some(requirement), ..plain },
            &Error::Undetermined { most_vol, .. } => Self { most_vol: Some(most_vol), ..plain },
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
pub(super) struct Priced {
    pub(super) price: f64,
    pub(super) error_estimate: f64,
    pub(super) method: &'static str,
    pub(super) approximation: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) iterations: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) greeks: Option<Greeks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) greek_estimates: Option<Greeks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sensitivities: Option<Map<String, Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sensitivity_estimates: Option<Map<String, Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) boundary: Option<Boundary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) split: Option<Split>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) default_free: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) default_probability: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) terms: Option<Terms>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) exercise_region: Option<Region>,
}

#[derive(serde::Serialize, Clone, Copy)]
pub(super) struct Terms {
    leading: f64,
    fast: [f64; 2],
    product: f64,
    slow: [f64; 2],
    reversions: f64,
    doubtful: bool,
}

#[derive(serde::Serialize)]
pub(super) struct Region {
    time: f64,
    spots: [Vec<f64>; 2],
    /// A row of 0 and 1 for each price of the second asset.
    exercised: Vec<String>,
}

#[derive(serde::Serialize, Clone, Copy)]
pub(super) struct Split {
    european: f64,
    flow: f64,
    rebalancing_cost: f64,
}

#[derive(serde::Serialize, Clone, Copy)]
pub(super) struct Boundary {
    today: Option<f64>,
    at_expiry: Option<f64>,
    /// Present only if the region has a second edge.
    #[serde(flatten)]
    far: Option<FarBoundary>,
}

#[derive(serde::Serialize, Clone, Copy)]
pub(super) struct FarBoundary {
    far_today: Option<f64>,
    far_at_expiry: Option<f64>,
}

impl Boundary {
    pub(super) fn new(surface: &ExerciseSurface) -> Self {
        let regions = [surface.today(), surface.at_expiry()];
        let [today, at_expiry] = regions.map(|region| region.map(|region| region.critical));
        let [far_today, far_at_expiry] = regions.map(|region| region?.far);
        Self { today, at_expiry, far: far_today.or(far_at_expiry).map(|_| FarBoundary { far_today, far_at_expiry }) }
    }
}

/// The columns for what only some results have.
pub(super) const OPTIONAL_COLUMNS: [&str; 32] = [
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
    "boundary_today",
    "boundary_at_expiry",
    "boundary_far_today",
    "boundary_far_at_expiry",
    "split_european",
    "split_flow",
    "split_rebalancing_cost",
    "doubtful",
    "delta_4",
    "delta_5",
    "delta_6",
    "delta_7",
    "delta_8",
    "delta_9",
    "delta_10",
    "delta_11",
    "delta_12",
    "delta_13",
    "delta_14",
    "delta_15",
    "delta_16",
];

impl Priced {
    pub(super) fn new(solution: &Solution) -> Self {
        Self {
            price: solution.price(),
            error_estimate: solution.error_estimate(),
            method: solution.method().as_str(),
            approximation: solution.is_approximation(),
            iterations: Some(solution.work().iterations).filter(|&count| count > 0),
            greeks: Greeks::values(solution),
            greek_estimates: Greeks::estimates(solution),
            sensitivities: sensitivities(solution, |own| own.value),
            sensitivity_estimates: sensitivities(solution, |own| own.error_estimate),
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

    /// The cells of the [`OPTIONAL_COLUMNS`], with each number as `show` writes it.
    pub(super) fn optional(&self, show: impl Fn(f64) -> String) -> [Option<String>; OPTIONAL_COLUMNS.len()] {
        let (boundary, far) = (self.boundary, self.boundary.and_then(|boundary| boundary.far));
        let ([delta, gamma, theta, vega, rho, _], deltas) =
            (Greeks::numbers(self.greeks.as_ref()), Greeks::deltas(self.greeks.as_ref()));
        let numbers = [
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
            boundary.and_then(|boundary| boundary.today),
            boundary.and_then(|boundary| boundary.at_expiry),
            far.and_then(|far| far.far_today),
            far.and_then(|far| far.far_at_expiry),
            self.split.map(|split| split.european),
            self.split.map(|split| split.flow),
            self.split.map(|split| split.rebalancing_cost),
        ];
        let doubtful = self.terms.map(|terms| terms.doubtful.to_string());
        let more_deltas = deltas.iter().skip(3).map(|&delta| Some(show(delta)));
        let mut cells = numbers.into_iter().map(|number| number.map(&show)).chain([doubtful]).chain(more_deltas);
        std::array::from_fn(|_| cells.next().flatten())
    }
}

impl Outcome {
    pub(super) fn parts(&self) -> (Option<Priced>, Option<Failure<'_>>) {
        match &self.result {
            Ok(solution) => (Some(Priced::new(solution)), None),
            Err(error) => (None, Some(Failure::new(error, self.entry.line))),
        }
    }

    /// The kind and message of the error, or two empty cells.
    pub(super) fn failure_cells(&self) -> [String; 2] {
        Failure::cells(self.parts().1)
    }
}
