//! European options by simulation: the check that shares no formula with the transforms or the grids.
//!
//! ```
//! use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
//! use stopline_models::{Heston, VarianceParams};
//! use stopline_montecarlo::MonteCarlo;
//!
//! // Case I of Andersen (2008), with the Feller condition badly violated.
//! let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 0.5, theta: 0.04, xi: 1.0, rho: -0.9 })?;
//! let problem = Problem::new(Contract::european(Payoff::call(100.0)?, 10.0)?, heston, Market::new(100.0)?);
//! let solution = MonteCarlo::default().with_seed(7).solve(&problem, Tolerance::absolute(0.3)?)?;
//! assert!((solution.price() - 13.08467).abs() <= solution.error_estimate());
//! # Ok::<(), stopline_core::Error>(())
//! ```

mod cgmy;
mod jumps;
mod method;
mod models;
mod multi;
mod random;
mod single;
mod statistics;
mod variance;
mod walk;

pub use method::MonteCarlo;
pub use models::{Path, Sampler, Simulate};
pub use multi::{JointSampler, SimulateJointly, Step};
pub use random::Random;

// So that a program can depend on this crate alone.
pub use {stopline_core, stopline_models};
