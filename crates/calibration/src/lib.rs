//! From market data to parameters.
//!
//! [`estimate_factors`] finds the loadings and speeds of two stochastic-correlation factors from intraday prices.

mod variogram;

pub use variogram::{FactorEstimate, Reversion, estimate_factors};
