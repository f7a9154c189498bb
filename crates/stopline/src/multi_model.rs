//! Any of the built-in models of several assets, chosen at run time.

use stopline_models::{
    JointCharacteristic, MultiBlackScholes, StochasticCorrelation, StochasticCovariance, TwoAssetSvjd,
};
use stopline_montecarlo::SimulateJointly;

macro_rules! models {
    ($($(#[$doc:meta])* $name:ident = $text:literal,)*) => {
        /// Any of the built-in models of several assets. Each converts into this with `into()`.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum MultiModel {
            $($(#[$doc])* $name($name),)*
        }

        impl MultiModel {
            /// The name of its type in the job format.
            pub fn as_str(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => $text,)*
                }
            }

            pub(crate) fn simulation(&self) -> &dyn SimulateJointly {
                match self {
                    $(Self::$name(model) => model,)*
                }
            }
        }

        $(impl From<$name> for MultiModel {
            fn from(model: $name) -> Self {
                Self::$name(model)
            }
        })*
    };
}

models! {
    /// Constant covariance, and common jumps.
    MultiBlackScholes = "multi_black_scholes",
    /// One random variance, and each asset's own jumps.
    TwoAssetSvjd = "two_asset_svjd",
    /// A covariance on an independent clock.
    StochasticCovariance = "stochastic_covariance",
    /// A covariance with random eigenvalues.
    StochasticCorrelation = "stochastic_correlation",
}

impl MultiModel {
    /// The model as the transforms see it, if it has a joint characteristic function.
    pub fn characteristic(&self) -> Option<&dyn JointCharacteristic> {
        if let Self::StochasticCorrelation(model) = self { model.characteristic() } else { Some(self.simulation()) }
    }
}
