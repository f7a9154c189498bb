//! Any one of the laws of jumps.

use stopline_core::Result;

use super::{
    Cgmy, CgmyParams, DoubleExponentialJumpParams, DoubleExponentialJumps, Law, LognormalJumpParams, LognormalJumps,
    Nig, NigParams, VarianceGamma, VarianceGammaParams,
};
use crate::parameter::{Parameter, Record};

/// A law of jumps, before its parameters have values.
#[derive(Clone, Copy, Debug)]
pub struct LawKind {
    /// Its `type` in the job format.
    pub name: &'static str,
    /// Its parameters.
    pub parameters: &'static [Parameter],
    /// The source with these values of them.
    pub build: fn(&mut dyn Iterator<Item = f64>) -> Result<JumpSource>,
}

macro_rules! jump_sources {
    ($($(#[$doc:meta])* $variant:ident($law:ident, $params:ident) = $name:literal,)*) => {
        /// One independent source of jumps. Each law converts into this with `into()`.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum JumpSource {
            $($(#[$doc])* $variant($law),)*
        }

        impl JumpSource {
            /// Every law.
            #[doc(hidden)]
            pub const KINDS: &[LawKind] = &[$($law::KIND),*];

            /// Its law.
            #[doc(hidden)]
            pub fn kind(&self) -> LawKind {
                match self {
                    $(Self::$variant(_) => $law::KIND,)*
                }
            }

            /// The values of its law's parameters.
            pub(crate) fn numbers(&self) -> Vec<f64> {
                match self {
                    $(Self::$variant(law) => law.0.numbers().collect(),)*
                }
            }

            pub(super) fn law(&self) -> &dyn Law {
                match self {
                    $(Self::$variant(law) => law,)*
                }
            }
        }

        $(impl From<$law> for JumpSource {
            fn from(law: $law) -> Self {
                Self::$variant(law)
            }
        }

        impl $law {
            /// This law.
            #[doc(hidden)]
            pub const KIND: LawKind = LawKind {
                name: $name,
                parameters: $params::PARAMETERS,
                build: |mut numbers| Self::new($params::take(&mut numbers)).map(Into::into),
            };

            /// The parameters.
            pub fn params(&self) -> $params {
                self.0
            }
        })*
    };
}

jump_sources! {
    /// Poisson jumps that are normal in the log price.
    Lognormal(LognormalJumps, LognormalJumpParams) = "lognormal",
    /// Poisson jumps that are exponential on either side.
    DoubleExponential(DoubleExponentialJumps, DoubleExponentialJumpParams) = "double_exponential",
    /// A Brownian motion on a gamma clock.
    VarianceGamma(VarianceGamma, VarianceGammaParams) = "variance_gamma",
    /// A Brownian motion on an inverse Gaussian clock.
    Nig(Nig, NigParams) = "nig",
    /// A tempered stable process.
    Cgmy(Cgmy, CgmyParams) = "cgmy",
}
