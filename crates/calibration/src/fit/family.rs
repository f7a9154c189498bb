//! What is to be fitted.

use stopline_core::Result;

/// A set of models to choose from.
pub trait Family {
    /// The type of its members.
    type Model: Clone;

    /// The parameters to find.
    fn parameters(&self) -> Vec<Unknown>;

    /// Points to start from, given the implied variances at the money of the shortest and the longest expiry.
    fn starts(&self, short: f64, long: f64) -> Vec<Vec<f64>>;

    /// The member with these parameters.
    fn model(&self, parameters: &[f64]) -> Result<Self::Model>;
}

/// A parameter to find.
#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    pub(super) name: String,
    pub(super) least: f64,
    pub(super) most: f64,
}

impl Unknown {
    /// One that lies between `least` and `most`. If the least is positive it is sought in its logarithm, and otherwise
    /// it should be of order 1.
    pub fn new(name: impl Into<String>, least: f64, most: f64) -> Self {
        Self { name: name.into(), least, most }
    }
}
