//! An error in the terms of the job format.

use stopline::Error;

use super::fields::Record;
use crate::Outcome;

/// The columns of [`Failure::cells`].
pub(super) const FAILURE_COLUMNS: [&str; 2] = ["error_kind", "error_message"];

/// The `error` of a result.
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
    pub(super) best: Option<Record>,
}

impl<'a> Failure<'a> {
    /// The kind and the message, or two empty cells.
    pub(super) fn cells(failure: Option<Self>) -> [String; 2] {
        failure.map_or_else(Default::default, |failure| [failure.kind.to_owned(), failure.message])
    }

    /// The failure of a whole fit, which has no line.
    pub(super) fn of_the_whole(error: &'a Error) -> serde_json::Value {
        let mut failure = serde_json::json!(Self { message: error.to_string(), ..Self::new(error, 0) });
        failure.as_object_mut().map(|failure| failure.remove("line"));
        failure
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
            Error::ToleranceNotMet { best, .. } => Self { best: Some(Record::of(best)), ..plain },
            _ => plain,
        }
    }
}

/// An error as the JSON object of a result, for the job on `line`.
pub fn error_as_json(error: &Error, line: u64) -> String {
    serde_json::json!(Failure::new(error, line)).to_string()
}

impl Outcome {
    pub(super) fn failure(&self) -> Option<Failure<'_>> {
        self.result.as_ref().err().map(|error| Failure::new(error, self.entry.line))
    }

    /// The kind and message of the error, or two empty cells.
    pub(super) fn failure_cells(&self) -> [String; 2] {
        Failure::cells(self.failure())
    }
}
