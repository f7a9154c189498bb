//! Integration rules with error estimates.

mod estimate;
mod oscillatory;

pub use estimate::Estimate;
pub use oscillatory::OscillatoryPanel;
