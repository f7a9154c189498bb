//! The native half of the Python module: JSON Lines or columns in, and the same out.

#![cfg(feature = "module")]

mod arrays;
mod chain;
mod columns;
mod commands;
mod worker;

/// What the `stopline` package calls.
#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        arrays::price_arrays,
        chain::run_chain,
        columns::model_columns,
        commands::{run, run_to_columns},
    };
}
