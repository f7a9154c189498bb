//! One wording for every range check.

use std::fmt;

use crate::{Error, Result, error::Short};

/// The valid values of a number. NaN lies in no range.
///
/// ```
/// let error = stopline_core::Range::closed(-1.0, 1.0).check("rho", 3.0).unwrap_err();
/// assert_eq!(error.to_string(), "rho is 3, but must lie in [-1, 1]");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    low: f64,
    high: f64,
    open_low: bool,
    open_high: bool,
}

impl Range {
    /// Spots and strikes.
    pub(crate) const PRICE: Self = Self::closed(1e-15, 1e15);

    /// From `low` to `high`, both included.
    pub const fn closed(low: f64, high: f64) -> Self {
        Self { low, high, open_low: false, open_high: false }
    }

    /// Above `low` and up to `high`.
    pub const fn above(low: f64, high: f64) -> Self {
        Self { low, high, open_low: true, open_high: false }
    }

    /// Strictly between `low` and `high`.
    pub const fn open(low: f64, high: f64) -> Self {
        Self { low, high, open_low: true, open_high: true }
    }

    /// Returns `value` if it lies in the range, and otherwise an error that names `field`.
    pub fn check(self, field: &str, value: f64) -> Result<f64> {
        let clears_low = value > self.low || (value == self.low && !self.open_low);
        let clears_high = value < self.high || (value == self.high && !self.open_high);
        if clears_low && clears_high {
            Ok(value)
        } else {
            Err(Error::invalid(field, Short(value), format_args!("lie in {self}")))
        }
    }

    /// [`Range::check`] for a count.
    pub fn check_count(self, field: &str, count: usize) -> Result<usize> {
        self.check(field, count as f64).map(|_| count)
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let open = if self.open_low { '(' } else { '[' };
        let close = if self.open_high { ')' } else { ']' };
        write!(f, "{open}{}, {}{close}", Short(self.low), Short(self.high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ends_are_in_or_out_as_named() {
        let accepted = |range: Range| [0.0, 0.5, 1.0, f64::NAN].map(|x| range.check("x", x).is_ok());
        assert_eq!(accepted(Range::closed(0.0, 1.0)), [true, true, true, false]);
        assert_eq!(accepted(Range::above(0.0, 1.0)), [false, true, true, false]);
        assert_eq!(accepted(Range::open(0.0, 1.0)), [false, true, false, false]);
    }

    #[test]
    fn extreme_numbers_stay_short() {
        let error = Range::PRICE.check("spot", 1e300).unwrap_err().within("market");
        assert_eq!(error.to_string(), "market.spot is 1e300, but must lie in [1e-15, 1e15]");
    }
}
