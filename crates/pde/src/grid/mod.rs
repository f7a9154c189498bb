//! grid

pub(crate) mod axes;
pub(crate) mod boundary;
pub(crate) mod differences;
pub(crate) mod dividends;
pub(crate) mod domain;
pub(crate) mod exercise;
pub(crate) mod jump_integral;
mod nodes;
pub(crate) mod size;
pub(crate) mod surface;
pub(crate) mod values;

pub(crate) use self::nodes::Grid;
