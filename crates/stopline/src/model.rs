//! Any of the built-in models, chosen at run time.

use stopline_models::{Bates, BlackScholes, Characteristic, Heston, JumpDiffusion};

/// Any of the built-in models. Each converts into this with `into()`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// Constant volatility.
    BlackScholes(BlackScholes),
    /// Stochastic variance.
    Heston(Heston),
    /// Stochastic variance and jumps.
    Bates(Bates),
}

impl Model {
    pub(crate) fn characteristic(&self) -> &dyn Characteristic {
        match self {
            Self::BlackScholes(model) => model,
            Self::Heston(model) => model,
            Self::Bates(model) => model,
        }
    }

    pub(crate) fn diffusion(&self) -> &dyn JumpDiffusion {
        match self {
            Self::BlackScholes(model) => model,
            Self::Heston(model) => model,
            Self::Bates(model) => model,
        }
    }
}

macro_rules! convert_into_model {
    ($($name:ident),*) => {$(
        impl From<$name> for Model {
            fn from(model: $name) -> Self {
                Self::$name(model)
            }
        }
    )*};
}

convert_into_model!(BlackScholes, Heston, Bates);
