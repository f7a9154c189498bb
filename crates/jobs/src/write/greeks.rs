//! Greeks, sensitivities and their error estimates in the terms of the job format.

use serde_json::{Map, Value, json};
use stopline::{MultiGreeks, Sensitivity, Solution};

/// The columns that version 1 of the format did not have. A column that passes through keeps its name beside one of
/// them. A list or an object is a cell of JSON.
pub(super) const LATER_COLUMNS: [&str; 13] = [
    "yield_rho",
    "delta_estimate",
    "gamma_estimate",
    "theta_estimate",
    "vega_estimate",
    "rho_estimate",
    "yield_rho_estimate",
    "gammas",
    "cross_gammas",
    "vegas",
    "greek_estimates",
    "sensitivities",
    "sensitivity_estimates",
];

/// A result's `greeks` or its `greek_estimates`.
#[derive(serde::Serialize)]
#[serde(untagged)]
pub(super) enum Greeks {
    One {
        delta: f64,
        gamma: f64,
        #[serde(flatten)]
        others: Option<Others>,
    },
    Several {
        deltas: Vec<f64>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        gammas: Vec<f64>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        cross_gammas: Vec<f64>,
        #[serde(flatten)]
        others: Option<OthersOfSeveral>,
    },
}

/// One that could not be had is null.
#[derive(serde::Serialize, Clone, Copy, Default)]
pub(super) struct Others {
    theta: Option<f64>,
    vega: Option<f64>,
    rho: Option<f64>,
    yield_rho: Option<f64>,
}

#[derive(serde::Serialize)]
pub(super) struct OthersOfSeveral {
    theta: Option<f64>,
    vegas: Vec<Option<f64>>,
    rho: Option<f64>,
}

impl Greeks {
    pub(super) fn values(solution: &Solution) -> Option<Self> {
        let only_deltas = || {
            Some(Self::Several {
                deltas: solution.deltas()?.to_vec(),
                gammas: Vec::new(),
                cross_gammas: Vec::new(),
                others: None,
            })
        };
        solution.greeks().map(Self::one).or_else(|| solution.multi_greeks().map(Self::several)).or_else(only_deltas)
    }

    pub(super) fn estimates(solution: &Solution) -> Option<Self> {
        solution.greek_estimates().map(Self::one).or_else(|| solution.multi_greek_estimates().map(Self::several))
    }

    fn one(greeks: stopline::Greeks) -> Self {
        let stopline::Greeks { delta, gamma, theta, vega, rho, yield_rho, .. } = greeks;
        Self::One {
            delta,
            gamma,
            others: theta.or(vega).or(rho).or(yield_rho).map(|_| Others { theta, vega, rho, yield_rho }),
        }
    }

    fn several(greeks: &MultiGreeks) -> Self {
        let MultiGreeks { deltas, gammas, cross_gammas, theta, vegas, rho, .. } = greeks.clone();
        Self::Several {
            deltas,
            gammas,
            cross_gammas,
            others: (!vegas.is_empty()).then_some(OthersOfSeveral { theta, vegas, rho }),
        }
    }

    /// Delta, gamma, theta, vega, rho and yield rho, for each that is a single number.
    pub(super) fn numbers(greeks: Option<&Self>) -> [Option<f64>; 6] {
        match greeks {
            Some(&Self::One { delta, gamma, others }) => {
                let Others { theta, vega, rho, yield_rho } = others.unwrap_or_default();
                [Some(delta), Some(gamma), theta, vega, rho, yield_rho]
            }
            Some(Self::Several { others: Some(others), .. }) => [None, None, others.theta, None, others.rho, None],
            _ => [None; 6],
        }
    }

    pub(super) fn deltas(greeks: Option<&Self>) -> &[f64] {
        if let Some(Self::Several { deltas, .. }) = greeks { deltas } else { &[] }
    }
}

/// One `part` of each of the solution's sensitivities, by name.
pub(super) fn sensitivities(solution: &Solution, part: fn(&Sensitivity) -> Option<f64>) -> Option<Map<String, Value>> {
    Some(solution.sensitivities()?.iter().map(|own| (own.name.clone(), json!(part(own)))).collect())
}

impl super::Priced {
    /// The cells of the [`LATER_COLUMNS`], with each single number as `show` writes it.
    pub(super) fn later(&self, show: impl Fn(f64) -> String) -> [Option<String>; LATER_COLUMNS.len()] {
        let [values, estimates] = [&self.greeks, &self.greek_estimates].map(|greeks| Greeks::numbers(greeks.as_ref()));
        let numbers = [values[5]].into_iter().chain(estimates).map(|number| number.map(&show));
        let of_several = matches!(self.greeks, Some(Greeks::Several { .. })).then(|| json!(self.greeks));
        let lists = ["gammas", "cross_gammas", "vegas"].map(|key| of_several.as_ref()?.get(key).cloned());
        let objects = [
            of_several.and(self.greek_estimates.as_ref()).map(|estimates| json!(estimates)),
            self.sensitivities.as_ref().map(|values| json!(values)),
            self.sensitivity_estimates.as_ref().map(|estimates| json!(estimates)),
        ];
        let mut cells = numbers.chain(lists.into_iter().chain(objects).map(|cell| Some(cell?.to_string())));
        std::array::from_fn(|_| cells.next().flatten())
    }
}
