//! The choice of method.

use std::str::FromStr;

use stopline_barriers::{BesselSeries, Clock, Expansion, Images, ImagesFft};
use stopline_core::{Error, Exercise, Method, MethodName, Plan, Problem, Result, Solution, Tolerance};
use stopline_integral::{Integral, IntegralLogLinear};
use stopline_models::ClosedForm;
use stopline_montecarlo::MonteCarlo;
use stopline_pde::{Adi, Lattice, Lines, Psor, Splitting};
use stopline_transforms::{Contour, Cos, Fft};

use crate::{Model, auto::AutoPlan};

/// Prices `problem` within `tolerance` by the fastest method that converges to the true price.
pub fn solve<M: Clone + Into<Model>>(problem: &Problem<M>, tolerance: Tolerance) -> Result<Solution> {
    Choice::Auto.solve(&problem.with_model(problem.model().clone().into()), tolerance)
}

/// Each method for one asset comes with the capability of a model that it needs.
macro_rules! choices {
    ($($(#[$doc:meta])* $name:ident$(: $capability:expr)?,)*) => {
        /// Any of the built-in methods, chosen at run time. Each converts into this with `into()`.
        ///
        /// A method that does not apply never hands over to another: its error names those that do.
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub enum Choice {
            /// The fastest method that converges to the true price. The solution names it.
            #[default]
            Auto,
            $($(#[$doc])* $name($name),)*
        }

        impl Choice {
            /// Every method, at its default settings.
            pub fn all() -> impl Iterator<Item = Self> {
                [$(Self::$name($name::default())),*].into_iter()
            }

            /// The method, unless it is left to `auto`.
            pub fn name(&self) -> Option<MethodName> {
                match self {
                    Self::Auto => None,
                    $(Self::$name(_) => Some(MethodName::$name),)*
                }
            }

            pub(crate) fn dispatch_near<'a>(
                &self,
                problem: &Problem<&'a Model>,
                base: Option<&Problem<&'a Model>>,
            ) -> Result<Box<dyn Plan + 'a>> {
                match self {
                    Self::Auto => Ok(Box::new(AutoPlan::new(problem.clone()))),
                    $($(Self::$name(method) => match $capability(*problem.model()) {
                        Some(model) => match base.and_then(|base| Some(base.with_model($capability(*base.model())?))) {
                            Some(base) => method.prepare_near(problem.with_model(model), base),
                            None => method.prepare(problem.with_model(model)),
                        },
                        None => Err(self.inapplicable()),
                    },)?)*
                    _ => Err(self.inapplicable()),
                }
            }
        }

        $(impl From<$name> for Choice {
            fn from(method: $name) -> Self {
                Self::$name(method)
            }
        })*
    };
}

choices! {
    /// An exact formula.
    ClosedForm: Model::diffusion,
    /// The Fourier integral, by adaptive quadrature.
    Contour: |model| Some(Model::characteristic(model)),
    /// The Carr-Madan transform.
    Fft: |model| Some(Model::characteristic(model)),
    /// Alternating-direction finite differences.
    Adi: Model::diffusion,
    /// Crank-Nicolson with projected over-relaxation.
    Psor: Model::diffusion,
    /// Componentwise splitting.
    Splitting: Model::diffusion,
    /// The method of lines.
    Lines: Model::diffusion,
    /// The free-boundary integral equation.
    Integral: Model::diffusion,
    /// The same with a log-linear surface: an approximation.
    IntegralLogLinear: Model::diffusion,
    /// The cosine series.
    Cos: |model| Some(Model::characteristic(model)),
    /// Simulation.
    MonteCarlo: |model| Some(Model::simulation(model)),
    /// Barriers, by the Fourier integral with images.
    Images,
    /// The same as a transform in the log strikes.
    ImagesFft,
    /// Barriers, by separation of variables.
    BesselSeries,
    /// Barriers, by conditioning on the clock.
    Clock,
    /// The perturbation series under stochastic correlation: an approximation.
    Expansion,
    /// A trinomial lattice.
    Lattice: Model::diffusion,
}

impl Choice {
    /// The name in the job format.
    pub fn as_str(&self) -> &'static str {
        self.name().map_or("auto", MethodName::as_str)
    }

    pub(crate) fn dispatch<'a>(&self, problem: &Problem<&'a Model>) -> Result<Box<dyn Plan + 'a>> {
        self.dispatch_near(problem, None)
    }

    /// The same method, with a work budget of about `seconds` if it has one.
    pub(crate) fn with_budget_for(self, seconds: f64) -> Self {
        let budget = |per_second: f64| (per_second * seconds).max(3e6) as u64;
        match self {
            Self::Adi(method) => method.with_work_budget(budget(1.5e8)).into(),
            Self::Psor(method) => method.with_work_budget(budget(3e7)).into(),
            Self::Splitting(method) => method.with_work_budget(budget(3e7)).into(),
            Self::Lines(method) => method.with_work_budget(budget(3e7)).into(),
            other => other,
        }
    }

    pub(crate) fn inapplicable(&self) -> Error {
        Error::unsupported(self.name().unwrap_or(MethodName::ClosedForm), "does not apply to this model")
    }

    pub(crate) fn gives_greeks(&self) -> bool {
        !matches!(self, Self::MonteCarlo(_))
    }

    pub(crate) fn gives_the_surface(&self) -> bool {
        self.gives_the_split() || matches!(self, Self::Adi(_) | Self::Psor(_) | Self::Splitting(_) | Self::Lines(_))
    }

    pub(crate) fn gives_the_split(&self) -> bool {
        matches!(self, Self::Integral(_) | Self::IntegralLogLinear(_))
    }

    /// The methods that pass `filter` and apply to `problem`.
    pub(crate) fn that_apply(problem: &Problem<&Model>, filter: fn(&Self) -> bool) -> impl Iterator<Item = MethodName> {
        Self::all().filter(filter).filter(|choice| choice.dispatch(problem).is_ok()).filter_map(|choice| choice.name())
    }

    /// The tolerance of a job that names none, as a share of the contract's scale.
    pub(crate) fn default_tolerance(&self, problem: &Problem<Model>) -> Result<Tolerance> {
        let is_plain = *problem.contract().exercise() == Exercise::European
            && !problem.market().pays_cash_until(problem.contract().expiry());
        Tolerance::of_scale(match self {
            Self::MonteCarlo(_) => 1e-3,
            Self::Auto | Self::ClosedForm(_) | Self::Contour(_) | Self::Fft(_) | Self::Cos(_) if is_plain => 1e-9,
            _ => 1e-5,
        })
    }
}

impl FromStr for Choice {
    type Err = Error;

    /// The method with this name in the job format, at its default settings.
    fn from_str(name: &str) -> Result<Self> {
        let known = || [Self::Auto].into_iter().chain(Self::all());
        known().find(|method| method.as_str() == name).ok_or_else(|| {
            let names: Vec<_> = known().map(|method| method.as_str()).collect();
            Error::invalid("method", format!("{name:?}"), format!("be one of {}", names.join(", ")))
        })
    }
}

impl Method<Model> for Choice {
    fn prepare<'a>(&self, problem: Problem<&'a Model>) -> Result<Box<dyn Plan + 'a>> {
        problem.market().require_reach(problem.contract().expiry())?;
        self.dispatch(&problem).map_err(|error| error.with_alternatives(Self::that_apply(&problem, |_| true)))
    }
}
