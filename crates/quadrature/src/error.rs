//! Bad input.

/// An argument lies outside its valid range.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{field} is {value}, but must {requirement}")]
#[non_exhaustive]
pub struct Error {
    /// The argument's name.
    pub field: &'static str,
    /// What was given.
    pub value: f64,
    /// What is valid, worded to follow "must".
    pub requirement: &'static str,
}

pub(crate) fn require(holds: bool, field: &'static str, value: f64, requirement: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error { field, value, requirement }) }
}

/// Checks the ends of a range of integration, which may be infinite.
pub(crate) fn check_limits(from: f64, to: f64) -> Result<(), Error> {
    require(from < f64::INFINITY, "from", from, "be a number or minus infinity")?;
    require(to >= from && to > f64::NEG_INFINITY, "to", to, "not be below `from`")
}

/// Checks the ends of a finite interval.
pub(crate) fn check_interval(from: f64, to: f64) -> Result<(), Error> {
    require(from.is_finite(), "from", from, "be finite")?;
    require(to.is_finite() && to > from, "to", to, "be finite and above `from`")
}
