//! Two-asset barrier options and certificates under a random covariance (Götz 2011).
//!
//! Under [`StochasticCovariance`](stopline_models::StochasticCovariance) the log prices are a Brownian motion on an
//! independent *clock* Λ: the integral over time of the random factor that scales their covariance. Two barriers that
//! grow at the carry are then two fixed lines, which enclose a *wedge*. The law of the paths that stay inside is the
//! *killed* law. At some correlations it is a signed sum of free laws, which start from mirror *images* of the spot.
//!
//! | Method | Correlation with two barriers | Payoffs |
//! |---|---|---|
//! | [`Clock`], the fast one | any | any; at ±1 those on quadrants |
//! | [`Images`], [`ImagesFft`] | -cos(π/n) | those on [quadrants](stopline_core::MultiPayoff::quadrants) |
//! | [`BesselSeries`] | inside (-1, 1) | any |
//!
//! [`Passage`] gives the law of the surviving paths and of the exit. [`Expansion`] is for
//! [`StochasticCorrelation`](stopline_models::StochasticCorrelation).
//!
//! ```
//! use stopline_barriers::Clock;
//! use stopline_core::*;
//! use stopline_models::{Driver, DriverParams, StochasticCovariance};
//!
//! let driver = Driver::heston(DriverParams { v0: 1.0, kappa: 0.6, theta: 0.6, xi: 0.4 })?;
//! let model = StochasticCovariance::new([0.5, 0.5], 0.0, driver)?;
//! let asset = Market::new(100.0)?.with_rate(0.04)?;
//! let contract = MultiContract::european(MultiPayoff::DoubleDigital([100.0; 2]), 1.0)?
//!     .with_barriers(Barriers::new([Some(75.0); 2], Growth::Carry))?;
//! let problem = MultiProblem::new(contract, &model, MultiMarket::new([asset.clone(), asset])?)?;
//! let solution = Clock::default().solve_multi(&problem, Tolerance::absolute(1e-8)?.into())?;
//! assert!((solution.price() - 0.1041).abs() < 5e-5); // Table 3.2
//! # Ok::<(), Error>(())
//! ```

mod bessel_series;
mod clock;
mod expansion;
mod images;
mod passage;
mod polar;
mod setting;
mod wedge;

pub use bessel_series::BesselSeries;
pub use clock::Clock;
pub use expansion::Expansion;
pub use images::{Images, ImagesFft};
pub use passage::Passage;
pub use stopline_quadrature::Estimate;

// So that a program can depend on this crate alone.
pub use {stopline_core, stopline_models};
