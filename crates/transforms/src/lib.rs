//! Option prices from a model's [characteristic function](stopline_models::Characteristic).

mod contour;
mod european;

pub use contour::Contour;
