//! The numerical groundwork of stopline: special functions, roots, interpolation and vector lanes.
//!
//! Nothing here knows about options.

pub mod complex;
pub mod interpolation;
pub mod lanes;
pub mod normal;
pub mod roots;
