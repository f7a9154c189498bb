//! Where the nodes go, chosen from the equation alone.
//!
//! Nothing here depends on the spot, the strike or the tolerance, so a price has the same bits whether it is solved
//! alone or in a book.
//!
//! The constants were tuned for the least work to a tolerance over seeded market-like problems, and then rounded; the
//! optimum is flat. `benches/race/run market` shows what a change to them does.

mod lean;
mod spot;
mod stretch;
mod tail;
mod time;
mod variance;

pub(crate) use self::{
    lean::Lean,
    spot::SpotAxis,
    stretch::Stretch,
    time::{StepDensity, TimeAxis},
    variance::VarianceAxis,
};

/// What a scheme needs of its grids.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// Whether the lines may be shifted along the spot, which is called [leaning](Lean). A grid without that shift is
    /// *upright*. The axes have different constants for the two.
    pub(crate) leans: bool,
    /// Whether early exercise makes the scheme first order in time. Its steps then grow as the square of the
    /// resolution.
    pub(crate) is_first_order_in_time: bool,
    /// Whether the grid must hold the exercise boundary at every time and every likely variance.
    pub(crate) for_surface: bool,
}
