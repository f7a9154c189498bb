//! The evidence for stopline's prices: published tables, and seeded sweeps that test the error estimates.
//!
//! `cargo test` runs every table. `cargo run --release -p stopline-validation` prints them.

pub mod sweep;
mod table;

pub use table::{Check, Figure, Table, catalogue};
