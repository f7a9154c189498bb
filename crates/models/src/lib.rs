//! Risk-neutral dynamics of one asset and of several, and their closed forms.
//!
//! Models compose. [`Heston`] is one square-root [`Variance`] and [`DoubleHeston`] is two. [`Bates`] adds a sum of
//! [`Jumps`] to the first, and [`Levy`] adds one to [`BlackScholes`]. [`LevyVasicek`] runs that on a random clock.
//!
//! Models offer capabilities, and methods ask for them. A transform needs a [`Characteristic`] function; a grid needs
//! the coefficients of a [`JumpDiffusion`]. A model of your own gets every method whose trait it implements.
//!
//! ```
//! use stopline_models::{Heston, LognormalJumpParams, LognormalJumps, VarianceParams};
//!
//! let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho: -0.5 })?;
//! let crashes = LognormalJumps::new(LognormalJumpParams { intensity: 0.4, mean: -0.2, std_dev: 0.12 })?;
//! let bates = heston.with_jumps(crashes);
//! # Ok::<(), stopline_core::Error>(())
//! ```

mod black_scholes;
mod characteristic;
mod closed_form;
#[doc(hidden)]
pub mod description;
mod diffusion;
mod double_heston;
mod heston;
mod jumps;
mod levy;
mod levy_vasicek;
mod multi;
mod parameter;
mod riccati;
mod transition;
mod unit_put;
mod variance;
mod variance_transform;
mod vasicek;

pub use black_scholes::BlackScholes;
pub use characteristic::{Characteristic, Strip, Tail};
pub use closed_form::ClosedForm;
pub use diffusion::JumpDiffusion;
pub use double_heston::DoubleHeston;
pub use heston::{Bates, Heston};
pub use jumps::{
    Cgmy, CgmyParams, DoubleExponentialJumpParams, DoubleExponentialJumps, JumpMeasure, JumpSource, Jumps,
    LognormalJumpParams, LognormalJumps, Nig, NigParams, VarianceGamma, VarianceGammaParams,
};
pub use levy::Levy;
pub use levy_vasicek::{ClockParams, LevyVasicek};
pub use multi::{
    CommonJumpParams, Correlation, CorrelationFactor, Driver, DriverParams, JointCharacteristic, Loading,
    MultiBlackScholes, Ratio, SlowFactor, StochasticCorrelation, StochasticCovariance, TwoAssetSvjd,
    TwoAssetSvjdParams,
};
pub use num_complex::Complex64;
pub use transition::Transition;
pub use unit_put::UnitPut;
pub use variance::{Variance, VarianceParams};
pub use vasicek::{Vasicek, VasicekParams};
