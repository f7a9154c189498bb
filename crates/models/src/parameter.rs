//! One number of a model, described once.
//!
//! Range checks, sensitivities, calibration, the job format, its CSV columns and Python's keywords all derive from
//! these descriptions. They serve the workspace only.

use stopline_core::{Range, Result};

/// What is known of a parameter before it has a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    /// Its key in the job format.
    pub name: &'static str,
    /// Its valid values. A model may narrow them by its other parameters.
    pub range: Range,
    /// A valid value such as markets give.
    pub typical: f64,
    /// A value that is valid beside any valid values of the model's other parameters. It is the typical one, unless
    /// one parameter limits another.
    pub stand_in: f64,
    /// What it stands for among the Greeks.
    pub role: Role,
    /// Its value in a job that leaves it out, if a job may.
    pub default: Option<f64>,
    /// The least and the most that calibration tries, if it fits this parameter.
    pub search: Option<(f64, f64)>,
}

/// What a [`Parameter`] stands for among the Greeks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has a sensitivity, and no part in any Greek.
    Plain,
    /// The asset's constant volatility, which vega moves. In a `JumpDiffusion` it must be the root of the whole constant
    /// variance, since methods that find vega from their own solve move that.
    Volatility,
    /// A part of today's variance. With no [`Volatility`](Self::Volatility), vega moves the root of their sum.
    VarianceToday,
    /// The model's own interest rate today, which rho moves in place of the market's.
    RateToday,
    /// It only restates other parameters, so it has no sensitivity and is never fitted.
    Setting,
}

impl Parameter {
    /// A plain parameter that every job must give.
    pub const fn new(name: &'static str, range: Range, typical: f64) -> Self {
        Self { name, range, typical, stand_in: typical, role: Role::Plain, default: None, search: None }
    }

    pub(crate) const fn with_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(crate) const fn with_default(self, default: f64) -> Self {
        Self { default: Some(default), ..self }
    }

    pub(crate) const fn with_stand_in(self, stand_in: f64) -> Self {
        Self { stand_in, ..self }
    }

    pub(crate) const fn sought_in(self, least: f64, most: f64) -> Self {
        Self { search: Some((least, most)), ..self }
    }

    /// Returns `value` if it lies in the range, and otherwise an error that names the parameter.
    pub fn check(&self, value: f64) -> Result<f64> {
        self.range.check(self.name, value)
    }

    /// About how far the parameter must move from `value` to change a price by a good share of what it accounts for.
    /// Bumps are a small share of this.
    ///
    /// A parameter that may be negative passes through zero like any other value, so its scale is never below its
    /// typical size. One that may not can matter on a far finer scale as it nears zero.
    pub fn scale_at(&self, value: f64) -> f64 {
        let may_be_negative = self.check(-f64::MIN_POSITIVE).is_ok();
        value.abs().max(self.typical.abs() * if may_be_negative { 1.0 } else { 0.025 })
    }
}

/// A struct of parameters, such as [`VarianceParams`](crate::VarianceParams).
pub(crate) trait Record: Copy {
    /// One for each field, in order.
    const PARAMETERS: &[Parameter];

    fn numbers(self) -> impl Iterator<Item = f64>;

    /// The next of `numbers` in each field. Any that is missing is NaN, which no range holds.
    fn take(numbers: &mut impl Iterator<Item = f64>) -> Self;

    fn checked(self) -> Result<Self> {
        Self::PARAMETERS
            .iter()
            .zip(self.numbers())
            .try_for_each(|(parameter, value)| parameter.check(value).map(drop))?;
        Ok(self)
    }
}

/// Describes each field of a struct: `field: (range, typical value)`, and then any further calls on its [`Parameter`].
macro_rules! record {
    ($name:ident { $($field:ident: ($range:expr, $typical:expr)$(.$call:ident($($argument:expr),*))*),* $(,)? }) => {
        impl crate::parameter::Record for $name {
            const PARAMETERS: &[crate::parameter::Parameter] =
                &[$(crate::parameter::Parameter::new(stringify!($field), $range, $typical)$(.$call($($argument),*))*),*];

            fn numbers(self) -> impl Iterator<Item = f64> {
                [$(self.$field),*].into_iter()
            }

            fn take(numbers: &mut impl Iterator<Item = f64>) -> Self {
                Self { $($field: numbers.next().unwrap_or(f64::NAN)),* }
            }
        }
    };
}

pub(crate) use record;

/// Any volatility.
pub(crate) const VOL_RANGE: Range = Range::closed(0.0, 20.0);
