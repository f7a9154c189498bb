//! Finite differences for options with early exercise, under stochastic volatility and jumps.
//!
//! [`Adi`] prices calls and puts under any [`JumpDiffusion`](stopline_models::JumpDiffusion). It picks its own domain
//! and grids, and refines them until the price is within the tolerance. One plan serves every spot and strike:
//!
//! ```
//! use stopline_core::{Contract, Market, Method, Payoff, Problem, Request, Tolerance};
//! use stopline_models::{Heston, VarianceParams};
//! use stopline_pde::Adi;
//!
//! let heston = Heston::new(VarianceParams { v0: 0.0625, kappa: 5.0, theta: 0.16, xi: 0.9, rho: 0.1 })?;
//! let put = Payoff::put(10.0)?;
//! let problem = Problem::new(Contract::american(put, 0.25)?, heston, Market::new(10.0)?.with_rate(0.1)?);
//!
//! let mut plan = Adi::default().plan(&problem)?;
//! // The prices are those of Ikonen & Toivanen (2008).
//! for (spot, published) in [(9.0, 1.10763), (10.0, 0.520038), (11.0, 0.213681)] {
//!     let solution = plan.solve(&Request::new(spot, put, Tolerance::absolute(1e-4)?)?)?;
//!     assert!((solution.price() - published).abs() < 1e-4);
//! }
//! # Ok::<(), stopline_core::Error>(())
//! ```

mod adi;
mod domain;
mod equation;
mod field;
mod grid;
mod jump_integral;
mod operator;
mod plan;
mod profile;

pub use adi::Adi;
pub use grid::GridSize;
