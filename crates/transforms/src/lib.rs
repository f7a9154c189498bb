//! Option prices and densities from a model's [characteristic function](stopline_models::Characteristic).
//!
//! | Method | Best for |
//! |---|---|
//! | [`Contour`] | one European price, near machine precision, or far out of the money |
//! | [`Cos`] | a chain of strikes; Bermudan and American exercise |
//! | [`Fft`] | a whole grid of strikes |
//!
//! Each takes its range, damping and number of terms from the tolerance and the model's strip. [`Density`] gives the
//! law of the log price, alone or with the variance. `examples/own_model.rs` prices a model defined outside stopline.

mod contour;
mod cos;
mod density;
mod european;
mod fft;
mod law;
mod spectral;

pub use contour::Contour;
pub use cos::Cos;
pub use density::Density;
pub use fft::{Fft, StrikeGrid};
pub use stopline_quadrature::Estimate;

// So that a program can depend on this crate alone.
pub use {stopline_core, stopline_models};
