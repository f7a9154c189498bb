//! What a scheme returns.

use crate::grid::values::GridValues;

/// What a scheme finds on one grid.
pub(crate) struct Solved {
    /// Today's values.
    pub(crate) values: GridValues,
    /// Their first and second derivatives in the log spot, if the scheme has its own.
    pub(crate) derivatives: Option<[GridValues; 2]>,
    /// Their derivatives for each source that was asked for.
    pub(crate) tangents: Vec<GridValues>,
    /// The values one and two steps before today's, each with its time to expiry, if slopes were asked for.
    pub(crate) earlier: Vec<(f64, GridValues)>,
    pub(crate) iterations: u64,
}

impl Solved {
    pub(crate) fn new(values: GridValues, iterations: u64) -> Self {
        Self { values, derivatives: None, tangents: Vec::new(), earlier: Vec::new(), iterations }
    }
}
