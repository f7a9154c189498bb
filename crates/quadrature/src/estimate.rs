//! What every rule returns.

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
    pub(crate) fn new(value: T, error: f64, evaluations: usize) -> Self {
        Self { value, error: if error.is_nan() { f64::INFINITY } else { error }, evaluations }
    }
}
