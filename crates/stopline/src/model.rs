//! Any of the built-in models of one asset, chosen at run time.

use stopline_core::Result;
use stopline_models::{
    Characteristic, JumpDiffusion, Jumps,
    description::{Described, LawKind, Parameter, Part, Values},
};
use stopline_montecarlo::{Sampler, Simulate};

/// A kind of [`Model`], before its parameters have values. It serves the workspace only.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct ModelType {
    /// Its `type` in the job format.
    pub name: &'static str,
    /// Its keys there.
    pub parts: &'static [Part],
    /// The model with these values.
    pub build: fn(Values) -> Result<Model>,
}

impl ModelType {
    pub(crate) const fn of<M: Described + Into<Model>>() -> Self {
        Self { name: M::NAME, parts: M::PARTS, build: |Values { numbers, jumps }| built::<M>(numbers, jumps) }
    }

    /// The model with this `value` for each parameter, and one source of each of the `laws` if it has jumps.
    pub fn filled(&self, laws: &[LawKind], value: impl Fn(&Parameter) -> f64) -> Result<Model> {
        let numbers = self.parts.iter().flat_map(Part::parameters).map(|(_, parameter)| value(parameter)).collect();
        let jumps =
            laws.iter().map(|law| (law.build)(&mut law.parameters.iter().map(&value))).collect::<Result<_>>()?;
        (self.build)(Values { numbers, jumps })
    }
}

fn built<M: Described + Into<Model>>(numbers: Vec<f64>, jumps: Jumps) -> Result<Model> {
    M::from_values(&mut numbers.into_iter(), jumps).map(Into::into)
}

/// What a model has besides its characteristic function. A `JumpDiffusion` gets the grids and the integral equations,
/// and is simulated part by part. A model that is only `Simulate` has paths of its own, and one with `Nothing` has none.
macro_rules! capability {
    (JumpDiffusion, $model:ident as diffusion) => { Some($model) };
    ($other:ident, $model:ident as diffusion) => {{ let _ = $model; None }};
    (JumpDiffusion, $model:ident.sampler($($argument:ident),*)) => { Sampler::of_parts($model, $($argument),*) };
    (Simulate, $model:ident.sampler($($argument:ident),*)) => { $model.sampler($($argument),*) };
    (Nothing, $model:ident.sampler($($argument:ident),*)) => {{
        let _ = $model;
        Err(stopline_core::Error::unsupported(stopline_core::MethodName::MonteCarlo, "cannot simulate this model"))
    }};
}

macro_rules! models {
    ($($(#[$doc:meta])* $name:ident: $capability:ident,)*) => {
        pub use stopline_models::{$($name),*};

        /// Any of the built-in models of one asset. Each converts into this with `into()`.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Model {
            $($(#[$doc])* $name($name),)*
        }

        impl Model {
            #[doc(hidden)]
            pub const TYPES: &[ModelType] = &[$(ModelType::of::<$name>()),*];

            /// Its type and its values. It serves the workspace only.
            #[doc(hidden)]
            pub fn described(&self) -> (ModelType, Values) {
                match self {
                    $(Self::$name(model) => (ModelType::of::<$name>(), model.values()),)*
                }
            }

            /// The name of its type in the job format.
            pub fn as_str(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => $name::NAME,)*
                }
            }

            /// The model as the transforms and [`Density`](crate::Density) see it.
            pub fn characteristic(&self) -> &dyn Characteristic {
                match self {
                    $(Self::$name(model) => model,)*
                }
            }

            #[doc(hidden)]
            pub fn diffusion(&self) -> Option<&dyn JumpDiffusion> {
                match self {
                    $(Self::$name(model) => capability!($capability, model as diffusion),)*
                }
            }
        }

        impl Simulate for Model {
            fn sampler(&self, expiry: f64, steps: Option<usize>) -> Result<Sampler<'_>> {
                match self {
                    $(Self::$name(model) => capability!($capability, model.sampler(expiry, steps)),)*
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
    BlackScholes: JumpDiffusion,
    /// Constant volatility and jumps.
    Levy: JumpDiffusion,
    /// Stochastic variance.
    Heston: JumpDiffusion,
    /// Stochastic variance and jumps.
    Bates: JumpDiffusion,
    /// Two variance factors.
    DoubleHeston: JumpDiffusion,
    /// A Lévy process on a random clock, with random interest rates.
    LevyVasicek: Simulate,
}

impl Model {
    /// Whether its returns are independent, with no random variance or rate.
    pub(crate) fn is_levy(&self) -> bool {
        self.characteristic().state().is_some_and(<[_]>::is_empty)
    }

    /// Whether it discounts by interest rates of its own, so that the market must have none.
    #[doc(hidden)]
    pub fn has_own_rate(&self) -> bool {
        self.characteristic().discount(0.0).is_some()
    }
}
