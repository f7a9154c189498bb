//! What ties the rest together: from a request to the solves that answer it.
//!
//! [`methods`] makes each scheme a public method, whose plan is a [`GridPlan`](grid_plan::GridPlan). That checks the
//! problem, chooses the precision, and takes the solves from its [`cache`], so that one solve serves many spots and
//! strikes. Under cash dividends, strikes share their solves through a [`panel`].

mod cache;
pub(crate) mod grid_plan;
mod methods;
mod panel;
mod router;
