//! Finite differences for options with early exercise, under stochastic volatility and jumps.
//!
//! Four methods price European, Bermudan and American calls and puts under a
//! [`JumpDiffusion`](stopline_models::JumpDiffusion). [`Adi`] is the fast one. [`Psor`], [`Splitting`] and [`Lines`]
//! are those that Chiarella, Kang & Meyer (2015) compare. All pick their own domain and grids, refine them until the
//! price is within the tolerance, and give delta, gamma and the exercise surface on
//! [request](stopline_core::Request). [`Lattice`] is quicker still under a constant volatility, for one spot at a time.
//! One plan of the others serves every spot and strike:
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
//!
//! # A map of the source
//!
//! Each folder uses only those above it in this table.
//!
//! | Folder | What it holds |
//! |---|---|
//! | `equation` | the problem restated as a put struck at 1, with no grid yet |
//! | `grid` | where the nodes go, and the discrete operators on them |
//! | `schemes` | four ways to step from the payoff to today on one grid |
//! | `reading` | a price, its Greeks and their errors, from a sequence of ever finer solves |
//! | `upright` | the grid of `adi` for barriers and touches, from its nodes to a price |
//! | `plan` | which solves serve which request; it turns each scheme into a [`Method`](stopline_core::Method) |
//!
//! `lattice` stands apart. It has its own nodes, steps and plan, and borrows only a difference formula from `grid`.

mod equation;
mod grid;
#[doc(hidden)]
pub mod inspection;
mod lattice;
mod plan;
mod reading;
mod schemes;
mod upright;

pub use grid::size::GridSize;
pub use lattice::Lattice;
pub use schemes::{Adi, Lines, Psor, Splitting};

// So that a program can depend on this crate alone.
pub use {stopline_core, stopline_models};
