//! The numerical groundwork of stopline: special functions, roots, interpolation, Fourier sums and vector lanes.
//!
//! Nothing here knows about options.

pub mod bessel;
pub mod complex;
pub mod fourier;
pub mod interpolation;
pub mod lanes;
pub mod linear;
pub mod normal;
pub mod reals;
pub mod roots;
pub mod tails;
pub mod vector;
