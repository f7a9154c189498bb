//! Any of the built-in models, chosen at run time.

use stopline_models::{Bates, BlackScholes, Characteristic, DoubleHeston, Heston, JumpDiffusion, Levy, LevyVasicek};
use stopline_montecarlo::Simulate;

macro_rules! models {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Any of the built-in models. Each converts into this with `into()`.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Model {
            $($(#[$doc])* $name($name),)*
        }

        impl Model {
            /// The model as the transforms and [`Density`](crate::Density) see it.
            pub fn characteristic(&self) -> &dyn Characteristic {
                match self {
                    $(Self::$name(model) => model,)*
                }
            }

            pub(crate) fn simulation(&self) -> &dyn Simulate {
                match self {
                    $(Self::$name(model) => model,)*
                }
            }
        }

        $(impl From<$name> for Model {
            fn from(model: $name) -> Self {
                Self::$name(model)
            }
        })*
    };
}

models! {
    /// Constant volatility.
    BlackScholes,
    /// Constant volatility and jumps.
    Levy,
    /// Stochastic variance.
    Heston,
    /// Stochastic variance and jumps.
    Bates,
    /// Two variance factors.
    DoubleHeston,
    /// A Lévy process on a random clock, with random interest rates.
    LevyVasicek,
}

impl Model {
    pub(crate) fn diffusion(&self) -> Option<&dyn JumpDiffusion> {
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
