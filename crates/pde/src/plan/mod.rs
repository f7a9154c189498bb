//! plan

mod cache;
pub(crate) mod grid_plan;
mod methods;
mod panel;
