//! What a rule is asked for, and what it returns.

use crate::{Error, error::require};

/// An approximate value, and how good it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate<T> {
    /// The approximation.
    pub value: T,
    /// An estimate of its absolute error. It is infinite if the function gave NaN or overflowed.
    pub error: f64,
    /// How many times the function was called.
    pub evaluations: usize,
}

impl<T> Estimate<T> {
    /// An estimate with these parts. An error that is NaN becomes infinite.
    pub fn new(value: T, error: f64, evaluations: usize) -> Self {
        Self { value, error: if error.is_nan() { f64::INFINITY } else { error }, evaluations }
    }
}

/// When an adaptive rule may stop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    absolute: f64,
    relative: f64,
    pub(crate) max_evaluations: usize,
    pub(crate) has_kinks: bool,
}

impl Accuracy {
    /// An error within `absolute`, or within the share `relative` of the value, whichever is met first.
    pub fn either(absolute: f64, relative: f64) -> Result<Self, Error> {
        require(absolute >= 0.0, "absolute", absolute, "not be negative")?;
        require(relative >= 0.0, "relative", relative, "not be negative")?;
        Ok(Self { absolute, relative, max_evaluations: 100_000, has_kinks: false })
    }

    /// An absolute error.
    pub fn absolute(error: f64) -> Result<Self, Error> {
        Self::either(error, 0.0)
    }

    /// An error as a share of the value.
    pub fn relative(share: f64) -> Result<Self, Error> {
        Self::either(0.0, share)
    }

    /// Stops refining after about this many calls of the function. The default is 100,000.
    #[must_use]
    pub fn with_max_evaluations(self, max_evaluations: usize) -> Self {
        Self { max_evaluations, ..self }
    }

    /// Says that the function may have kinks or steps at unknown places. [`adaptive`](crate::adaptive()) then also
    /// looks just inside the ends of each interval, where one would otherwise hide from every node.
    #[must_use]
    pub fn with_kinks(self) -> Self {
        Self { has_kinks: true, ..self }
    }

    /// The error allowed in a value of the given size.
    pub(crate) fn allowed(&self, size: f64) -> f64 {
        self.absolute.max(self.relative * size)
    }
}
