//! Models of several assets.

mod black_scholes;
mod closed_form;
mod correlation;
mod driver;
mod joint;
mod pair;
mod stochastic_correlation;
mod stochastic_covariance;
mod svjd;

pub use black_scholes::{CommonJumpParams, MultiBlackScholes};
pub use correlation::Correlation;
pub use driver::{Driver, DriverParams};
pub use joint::{JointCharacteristic, Ratio};
pub use stochastic_correlation::{CorrelationFactor, Loading, SlowFactor, StochasticCorrelation};
pub use stochastic_covariance::StochasticCovariance;
pub use svjd::{TwoAssetSvjd, TwoAssetSvjdParams};
