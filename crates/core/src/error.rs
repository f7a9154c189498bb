//! What can go wrong.

use std::fmt::{self, Display};

use crate::{MethodName, Solution};

/// The result of anything in stopline that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why there is no price.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input lies outside its valid range.
    #[error("{field} is {value}, but must {requirement}")]
    #[non_exhaustive]
    InvalidInput {
        /// The input's name, as in the job format.
        field: String,
        /// What was given.
        value: String,
        /// What is valid, worded to follow "must".
        requirement: String,
    },
    /// The method cannot solve this problem.
    #[error("{method} {reason}{}", advice(alternatives))]
    #[non_exhaustive]
    Unsupported {
        /// The method that was asked.
        method: MethodName,
        /// Why not, worded to follow the method's name.
        reason: String,
        /// The methods that do apply, where the caller knows of any.
        alternatives: Vec<MethodName>,
    },
    /// The work budget or the precision of the arithmetic ran out first.
    #[error(
        "{} reached {} with an error estimate of {:.1e}, short of the tolerance {tolerance:.1e}",
        best.method(), Short(best.price()), best.error_estimate()
    )]
    #[non_exhaustive]
    ToleranceNotMet {
        /// The absolute error that was allowed.
        tolerance: f64,
        /// The best price so far, with its own error estimate.
        best: Box<Solution>,
    },
    /// The caller's `progress` asked to stop.
    #[error("the work was interrupted")]
    Interrupted,
    /// No volatility gives a quote.
    #[error("the quote is {}, but must {requirement}", Short(*quote))]
    #[non_exhaustive]
    NoSolution {
        /// The quoted price.
        quote: f64,
        /// The bound that it breaks, worded to follow "must".
        requirement: String,
    },
    /// A quote has no time value to speak of, so a whole range of volatilities gives it.
    #[error("the quote is {}, which any volatility up to {most_vol:.3} gives, so that is not determined", Short(*quote))]
    #[non_exhaustive]
    Undetermined {
        /// The quoted price.
        quote: f64,
        /// The highest volatility that gives it within the tolerance.
        most_vol: f64,
    },
}

impl Error {
    /// An [`Error::InvalidInput`], which reads "`field` is `value`, but must `requirement`".
    pub fn invalid(field: impl Display, value: impl Display, requirement: impl Display) -> Self {
        Self::InvalidInput { field: field.to_string(), value: value.to_string(), requirement: requirement.to_string() }
    }

    /// An [`Error::Unsupported`], which reads "`method` `reason`".
    pub fn unsupported(method: MethodName, reason: impl Display) -> Self {
        Self::Unsupported { method, reason: reason.to_string(), alternatives: Vec::new() }
    }

    /// An [`Error::NoSolution`], which reads "the quote is `quote`, but must `requirement`".
    pub fn no_solution(quote: f64, requirement: impl Display) -> Self {
        Self::NoSolution { quote, requirement: requirement.to_string() }
    }

    /// An [`Error::Undetermined`].
    pub fn undetermined(quote: f64, most_vol: f64) -> Self {
        Self::Undetermined { quote, most_vol }
    }

    /// The best price so far if the tolerance was not met, and otherwise the error itself. It suits
    /// [`Result::or_else`].
    pub fn into_best(self) -> Result<Solution> {
        if let Self::ToleranceNotMet { best, .. } = self { Ok(*best) } else { Err(self) }
    }

    /// The kind's name in the job format.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::InvalidInput { .. } => "invalid_input",
            Self::Unsupported { .. } => "unsupported",
            Self::ToleranceNotMet { .. } => "tolerance_not_met",
            Self::NoSolution { .. } => "no_solution",
            Self::Undetermined { .. } => "undetermined",
            Self::Interrupted => "interrupted",
        }
    }

    /// Places an invalid input inside `section`, so that `rho` becomes `model.rho`.
    #[must_use]
    pub fn within(mut self, section: &str) -> Self {
        if let Self::InvalidInput { field, .. } = &mut self {
            let dot = if field.is_empty() || field.starts_with('[') { "" } else { "." };
            *field = format!("{section}{dot}{field}");
        }
        self
    }

    /// Adds the methods that do apply to an [`Error::Unsupported`].
    #[must_use]
    pub fn with_alternatives(mut self, methods: impl IntoIterator<Item = MethodName>) -> Self {
        if let Self::Unsupported { alternatives, .. } = &mut self {
            alternatives.extend(methods);
        }
        self
    }
}

fn advice(alternatives: &[MethodName]) -> String {
    let names: Vec<_> = alternatives.iter().map(|method| method.as_str()).collect();
    if names.is_empty() { String::new() } else { format!("; methods that apply: {}", names.join(", ")) }
}

/// Prints a number with an exponent where it would otherwise be a row of zeros.
pub(crate) struct Short(pub(crate) f64);

impl Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-4..1e7).contains(&self.0.abs()) { self.0.fmt(f) } else { write!(f, "{:e}", self.0) }
    }
}
