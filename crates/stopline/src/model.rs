//! Any of the built-in models, chosen at run time.

use stopline_models::{
    Bates, BlackScholes, Characteristic, DoubleHeston, Heston, JointCharacteristic, JumpDiffusion, Levy, LevyVasicek,
    MultiBlackScholes, StochasticCorrelation, StochasticCovariance, TwoAssetSvjd,
};
use stopline_montecarlo::{Simulate, SimulateJointly};

macro_rules! models {
    ($(#[$about:meta])* $models:ident, $simulate:ident; $($(#[$doc:meta])* $name:ident = $text:literal,)*) => {
        $(#[$about])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum $models {
            $($(#[$doc])* $name($name),)*
        }

        impl $models {
            /// The name of its type in the job format.
            pub fn as_str(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => $text,)*
                }
            }

            pub(crate) fn simulation(&self) -> &dyn $simulate {
                match self {
                    $(Self::$name(model) => model,)*
                }
            }
        }

        $(impl From<$name> for $models {
            fn from(model: $name) -> Self {
                Self::$name(model)
            }
        })*
    };
}

models! {
    /// Any of the built-in models of several assets. Each converts into this with `into()`.
    MultiModel, SimulateJointly;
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

models! {
    /// Any of the built-in models of one asset. Each converts into this with `into()`.
    Model, Simulate;
    /// Constant volatility.
    BlackScholes = "black_scholes",
    /// Constant volatility and jumps.
    Levy = "levy",
    /// Stochastic variance.
    Heston = "heston",
    /// Stochastic variance and jumps.
    Bates = "bates",
    /// Two variance factors.
    DoubleHeston = "double_heston",
    /// A Lévy process on a random clock, with random interest rates.
    LevyVasicek = "levy_vasicek",
}

impl Model {
    /// The model as the transforms and [`Density`](crate::Density) see it.
    pub fn characteristic(&self) -> &dyn Characteristic {
        match self {
            Self::BlackScholes(model) => model,
            Self::Levy(model) => model,
            Self::Heston(model) => model,
            Self::Bates(model) => model,
            Self::DoubleHeston(model) => model,
            Self::LevyVasicek(model) => model,
        }
    }

    /// Whether its returns are independent, with no random variance or rate.
    pub(crate) fn is_levy(&self) -> bool {
        self.characteristic().state().is_some_and(<[_]>::is_empty)
    }

    #[doc(hidden)]
    pub fn diffusion(&self) -> Option<&dyn JumpDiffusion> {
        match self {
            Self::BlackScholes(model) => Some(model),
            Self::Levy(model) => Some(model),
            Self::Heston(model) => Some(model),
            Self::Bates(model) => Some(model),
            Self::DoubleHeston(model) => Some(model),
            Self::LevyVasicek(_) => None,
        }
    }
}
