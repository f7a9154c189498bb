//! Where the nodes go, and the equation in discrete form on them. Nothing here steps in time.
//!
//! A *row* is one node of the spot axis. A *line* is all the rows at one combination of the factors' variances.
//!
//! [`axes`] chooses the shape of each axis. A [`Domain`](domain::Domain) holds those shapes, and makes a [`Grid`] at
//! any resolution. [`values`] stores a number at every node. [`differences`] and [`jump_integral`] are the operators,
//! and [`dividends`] and [`exercise`] change the values on a date. [`boundary`] and [`surface`] locate the exercise
//! region in the values.

pub(crate) mod axes;
pub(crate) mod boundary;
pub(crate) mod differences;
pub(crate) mod dividends;
pub(crate) mod domain;
pub(crate) mod exercise;
pub(crate) mod jump_integral;
mod nodes;
pub(crate) mod size;
pub(crate) mod stencil;
pub(crate) mod surface;
pub(crate) mod values;

pub(crate) use self::nodes::Grid;
