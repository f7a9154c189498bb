//! The native half of the Python module: text and arrays in, text and arrays out.

#![cfg(feature = "module")]

mod arrays;
mod commands;
mod worker;

/// What the `stopline` package calls.
#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{arrays::price_arrays, commands::run};
}
