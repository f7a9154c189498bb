//! Option prices to a tolerance, under stochastic volatility and jumps.
//!
//! Describe a [`Problem`], name a [`Tolerance`], and get a [`Solution`] that says how good it is:
//!
//! ```
//! use stopline::{Contract, Heston, LognormalJumpParams, LognormalJumps, Market, Payoff, Problem, Tolerance};
//! use stopline::VarianceParams;
//!
//! let market = Market::new(100.0)?.with_rate(0.03)?.with_dividend_yield(0.05)?;
//! let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho: -0.5 })?;
//! let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 5.0, mean: -0.005, std_dev: 0.1 })?;
//! let call = Contract::american(Payoff::call(100.0)?, 0.5)?;
//!
//! let problem = Problem::new(call, heston.with_jumps(jumps), market);
//! let solution = stopline::solve(&problem, Tolerance::absolute(1e-4)?)?;
//! println!("{} ± {:.0e} by {}", solution.price(), solution.error_estimate(), solution.method());
//! # assert!((solution.price() - 7.598110).abs() < 1e-4);
//! # Ok::<(), stopline::Error>(())
//! ```
//!
//! - [`solve`] picks the method. To pick it yourself, call [`Method::solve`] on one, such as [`Adi`] or [`Contour`].
//! - [`Method::plan`] keeps what was computed, for other spots and strikes.
//! - [`solve_book`] prices many [`Job`]s in parallel, sharing the solves that it can.
//! - [`Job::with_greeks`] and [`Job::with_sensitivities`] give risks, and [`implied_vol`] and [`calibrate`] go from quotes
//!   to models. [`chain`] does so for a whole listed chain, from its bids and asks alone.
//! - A model of your own gets every method whose trait it implements: [`Characteristic`], [`JumpDiffusion`] or
//!   [`Simulate`].

mod book;
pub mod chain;
mod choice;
mod convergence;
mod exchange;
mod fitting;
mod greeks;
mod job;
mod model;
mod multi_model;
mod parameters;
mod solve;

pub use book::{solve_book, solve_book_with_progress};
pub use choice::{Choice, solve};
pub use convergence::{Attempt, Convergence, Study, converge};
pub use fitting::{Automatic, ModelKind, calibrate, implied_vol};
pub use job::{Job, Subject};
pub use model::*;
pub use multi_model::MultiModel;
pub use stopline_barriers::{BesselSeries, Clock, Expansion, Images, ImagesFft, Passage};
pub use stopline_calibration::{
    FactorEstimate, Family, Fit, Fitted, Parameter, Pricer, Quote, Quoted, Reversion, Unknown, estimate_factors, fit,
    implied_vol_by,
};
pub use stopline_core::{
    Barrier, Barriers, Bounds, Certificate, Contract, Curve, CustomPayoff, Dividend, Error, Exercise, ExerciseMap,
    ExerciseSurface, Feature, Greeks, Growth, Issuer, IssuerRisk, Knock, Market, Method, MethodName, MultiContract,
    MultiGreeks, MultiMarket, MultiMethod, MultiPayoff, MultiProblem, MultiRequest, Offer, Output, Outputs, Payoff,
    Plan, Problem, Range, Region, Request, Result, Sensitivity, SeriesTerms, Side, Solution, Split, Tolerance, Work,
};
pub use stopline_integral::{Integral, IntegralLogLinear};
pub use stopline_models::{
    Cgmy, CgmyParams, Characteristic, ClockParams, ClosedForm, CommonJumpParams, Complex64, Correlation,
    CorrelationFactor, DoubleExponentialJumpParams, DoubleExponentialJumps, Driver, DriverParams, JointCharacteristic,
    JumpDiffusion, JumpMeasure, JumpSource, Jumps, Loading, LognormalJumpParams, LognormalJumps, MultiBlackScholes,
    Nig, NigParams, SlowFactor, StochasticCorrelation, StochasticCovariance, Strip, TwoAssetSvjd, TwoAssetSvjdParams,
    Variance, VarianceGamma, VarianceGammaParams, VarianceParams, Vasicek, VasicekParams,
};
pub use stopline_montecarlo::{MonteCarlo, Simulate, SimulateJointly};
pub use stopline_pde::{Adi, GridSize, Lattice, Lines, Psor, Splitting};
pub use stopline_transforms::{Contour, Cos, Density, Estimate, Fft, StrikeGrid};

// What only the author of a method or of a sampler needs stays in these.
pub use {stopline_core, stopline_models, stopline_montecarlo};
