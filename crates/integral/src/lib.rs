//! American calls and puts from their free-boundary integral equations.
//!
//! For a put struck at 1, with b the exercise boundary and τ the time to expiry,
//!
//! ```text
//! P = P_European + ∫ exp(-ru) E[ 1{ln S_u < b(v_u, τ - u)} (r - q S_u - J) ] du,    u from 0 to τ,
//! ```
//!
//! and P = 1 - S on the boundary (Chiarella, Kang & Meyer 2015, Chapters 3 to 5). The holder of an exercised put earns
//! the flow r - qS. J is the rebalancing cost: the expected loss a year from jumps out of the exercise region, after
//! which the live option is worth more than the payoff. Calls follow by symmetry.
//!
//! [`Integral`] converges to the true price, and [`IntegralLogLinear`] is an approximation. Both give delta, gamma, the
//! exercise surface and the [split](stopline_core::Split) of the price on [request](stopline_core::Request). They share
//! no discretisation with the grid methods, so each checks the other.
//!
//! ```
//! use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
//! use stopline_integral::Integral;
//! use stopline_models::BlackScholes;
//!
//! let market = Market::new(100.0)?.with_rate(0.05)?.with_dividend_yield(0.05)?;
//! let problem = Problem::new(Contract::american(Payoff::put(100.0)?, 1.0)?, BlackScholes::new(0.25)?, market);
//! let request = problem.request(Tolerance::absolute(1e-8)?).with_split();
//! let split = Integral::default().plan(&problem)?.solve(&request)?.split().unwrap();
//! assert!((split.flow - 0.106952703).abs() < 1e-8); // Andersen, Lake & Offengenden (2016)
//! # Ok::<(), stopline_core::Error>(())
//! ```

mod black_scholes;
mod distribution;
mod european;
mod ladder;
mod log_linear;
mod marching;
mod methods;
mod plan;
mod step;
mod surface;
mod time;

pub use methods::{Integral, IntegralLogLinear};

// So that a program can depend on this crate alone.
pub use {stopline_core, stopline_models};
