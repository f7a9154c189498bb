//! The numerical groundwork of stopline: special functions, roots, interpolation, Fourier sums and vector lanes.
//!
//! Nothing here knows about options. The items that speak in the types of `fearless_simd` and `rustfft` serve the other
//! crates of the workspace only, and are hidden.

pub mod bessel;
pub mod complex;
pub mod fourier;
pub mod interpolation;
#[doc(hidden)]
pub mod lanes;
pub mod linear;
pub mod normal;
#[doc(hidden)]
pub mod reals;
pub mod roots;
pub mod tails;
#[doc(hidden)]
pub mod vector;
