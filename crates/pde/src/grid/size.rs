//! The size of a grid that the caller fixes.

use stopline_core::{Range, Result};

/// The size of a grid, for a method that is to run once at fixed settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GridSize {
    /// Nodes in the log spot, in [16, 100000].
    pub spot_points: usize,
    /// Nodes in each variance factor, in [8, 4096]. A model with constant variance ignores this.
    pub variance_lines: usize,
    /// Steps in time, in [4, 1000000]. A Bermudan shares them out among its periods, with at least one each.
    pub time_steps: usize,
}

impl Default for GridSize {
    fn default() -> Self {
        Self { spot_points: 256, variance_lines: 48, time_steps: 48 }
    }
}

impl GridSize {
    /// Half as fine in every direction.
    pub(crate) fn halved(self) -> Self {
        Self {
            spot_points: self.spot_points / 2,
            variance_lines: self.variance_lines / 2,
            time_steps: self.time_steps / 2,
        }
    }

    /// Itself, if every count is within its range.
    pub(crate) fn checked(self) -> Result<Self> {
        Range::closed(16.0, 1e5).check_count("spot_points", self.spot_points)?;
        Range::closed(8.0, 4096.0).check_count("variance_lines", self.variance_lines)?;
        Range::closed(4.0, 1e6).check_count("time_steps", self.time_steps)?;
        Ok(self)
    }
}
