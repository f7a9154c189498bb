//! A use of every public item of the release, which must go on compiling. `generate.py` writes the modules.

// Nothing here is ever called, and no one reads it for style.
#![allow(unused, clippy::all)]

#[rustfmt::skip]
mod barriers;
#[rustfmt::skip]
mod calibration;
#[rustfmt::skip]
mod core;
#[rustfmt::skip]
mod front_door;
#[rustfmt::skip]
mod integral;
#[rustfmt::skip]
mod jobs;
#[rustfmt::skip]
mod math;
#[rustfmt::skip]
mod models;
#[rustfmt::skip]
mod montecarlo;
#[rustfmt::skip]
mod pde;
#[rustfmt::skip]
mod plots;
#[rustfmt::skip]
mod quadrature;
#[rustfmt::skip]
mod transforms;
