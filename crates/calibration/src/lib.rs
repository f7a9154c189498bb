//! From market data to parameters.
//!
//! - [`implied_vol_by`] inverts a European or American [`Quote`].
//! - [`fit`] finds the member of a [`Family`] of models that best matches many.
//! - [`estimate_factors`] finds the loadings and speeds of two stochastic-correlation factors from intraday prices.
//!
//! The first two are handed a [`Pricer`]. The `stopline` crate supplies one, and families for its own models.

mod black;
mod fit;
mod implied;
mod least_squares;
mod quote;
mod variogram;

pub use fit::{Family, Fit, Fitted, Parameter, Unknown, fit};
pub use implied::implied_vol_by;
pub use quote::{Pricer, Quote, Quoted};
pub use variogram::{FactorEstimate, Reversion, estimate_factors};

// These serve the other crates of the workspace only.
#[doc(hidden)]
pub use {black::Black, fit::Space, least_squares::Point};

// So that a program can depend on this crate alone.
pub use {stopline_core, stopline_models};
