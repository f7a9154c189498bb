//! The evidence for stopline's prices: published tables, and seeded sweeps that test the error estimates.
//!
//! `cargo test` runs every table. `cargo run --release -p stopline-validation -- --output DIR` writes the [`report`].

pub mod coverage;
pub mod efficiency;
pub mod greeks;
pub mod margins;
mod market;
pub mod report;
pub mod sweep;
mod table;

pub use table::{Check, Fallible, Figure, Table, catalogue};

/// The Rust samples of the manual, run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/architecture.md")]
pub struct Manual;

// It stands alone, so that the files that it includes are found beside it.
#[cfg(doctest)]
#[doc = include_str!("../../docs/tutorial.md")]
pub struct Tutorial;
