//! What a scheme returns.

use crate::grid::values::GridValues;

/// What a scheme finds on one grid.
pub(crate) struct Solved {
    /// Today's values.
    pub(crate) values: GridValues,
    /// Their first and second derivatives in the log spot, if the scheme has its own.
    pub(crate) derivatives: Option<[GridValues; 2]>,
    /// Their derivatives in the parameters: one for each source that was asked for.
    pub(crate) tangents: Vec<GridValues>,
    /// The values one and two steps before today's, each with its time to expiry. They are kept only for theta.
    pub(crate) earlier: Vec<(f64, GridValues)>,
    /// The sweeps of an iterative scheme, over all steps.
    pub(crate) iterations: u64,
}

impl Solved {
    pub(crate) fn new(values: GridValues, iterations: u64) -> Self {
        Self { values, derivatives: None, tangents: Vec::new(), earlier: Vec::new(), iterations }
    }
}
