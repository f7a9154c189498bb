//! The choice of method.

pub(crate) mod auto;
mod several;
mod table;

use std::str::FromStr;

use stopline_barriers::{BesselSeries, Clock, Expansion, Images, ImagesFft};
use stopline_core::{
    Error, Exercise, Feature, Method, MethodName, Offer, Output, Plan, Problem, Result, Solution, Tolerance,
};
use stopline_integral::{Integral, IntegralLogLinear};
use stopline_models::ClosedForm;
use stopline_montecarlo::MonteCarlo;
use stopline_pde::{Adi, Lattice, Lines, Psor, Splitting};
use stopline_transforms::{Contour, Cos, Fft};

use self::auto::AutoPlan;
use crate::Model;

/// Prices `problem` within `tolerance` by the fastest method that converges to the true price.
///
/// ```
/// use stopline::{BlackScholes, Contract, Market, Payoff, Problem, Tolerance};
///
/// let put = Contract::american(Payoff::put(100.0)?, 1.0)?;
/// let problem = Problem::new(put, BlackScholes::new(0.15)?, Market::new(100.0)?.with_rate(0.03)?);
/// let solution = stopline::solve(&problem, Tolerance::absolute(1e-5)?)?;
/// assert!((solution.price() - 4.820608).abs() < 1e-4); // von Sydow et al. (2015), problem 1
/// # Ok::<(), stopline::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Unsupported`] if no method takes the problem, and [`Error::ToleranceNotMet`], with the best price found, if
/// the work budget runs out first.
pub fn solve<M: Clone + Into<Model>>(problem: &Problem<M>, tolerance: Tolerance) -> Result<Solution> {
    let problem = problem.with_model(problem.model().clone().into());
    Choice::Auto.solve(problem.once_knocked_in().as_ref().unwrap_or(&problem), tolerance)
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

            /// What the method offers on one asset. `auto` offers everything, and finds out which method gives it.
            fn one_asset_offer(&self) -> Offer {
                match self {
                    Self::Auto => Offer::new(MethodName::Custom, Feature::ALL).with_outputs(Output::ALL),
                    $($(Self::$name(method) => offer_under(method, $capability),)?)*
                    _ => Offer::new(self.name().unwrap_or(MethodName::Custom), &[]),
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
    MonteCarlo: Some,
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

/// The offer of `method`. The `_capability` only tells which of its implementations is meant.
fn offer_under<'a, M: ?Sized + 'a>(method: &impl Method<M>, _capability: fn(&'a Model) -> Option<&'a M>) -> Offer {
    method.offer()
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
        Error::unsupported(self.name().unwrap_or(MethodName::Custom), "does not apply to this model")
    }

    /// The method that gave `solution`, at its default settings.
    pub(crate) fn that_gave(solution: &Solution) -> Self {
        Self::all().find(|method| method.name() == Some(solution.method())).unwrap_or_default()
    }

    /// The methods that apply to `problem`, and give `output` if there is one.
    pub(crate) fn that_apply(problem: &Problem<&Model>, output: Option<Output>) -> impl Iterator<Item = MethodName> {
        let gives = move |choice: &Self| output.is_none_or(|output| choice.offer().gives(output));
        Self::all().filter(gives).filter(|choice| choice.dispatch(problem).is_ok()).filter_map(|choice| choice.name())
    }

    /// The tolerance of a job that names none, as a share of the contract's scale.
    pub(crate) fn default_tolerance(&self, problem: &Problem<Model>) -> Result<Tolerance> {
        let is_plain = *problem.contract().exercise() == Exercise::European
            && problem.contract().barrier().is_none()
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
        named("method", name, || [Self::Auto].into_iter().chain(Self::all()), Self::as_str)
    }
}

impl Method<Model> for Choice {
    fn offer(&self) -> Offer {
        self.one_asset_offer()
    }

    /// Each built-in method checks its own offer, and the refusal here names the others that apply.
    fn plan<'a>(&self, problem: &'a Problem<Model>) -> Result<Box<dyn Plan + 'a>> {
        self.prepare(problem.with_model(problem.model()))
    }

    fn prepare<'a>(&self, problem: Problem<&'a Model>) -> Result<Box<dyn Plan + 'a>> {
        problem.market().require_reach(problem.contract().expiry())?;
        self.dispatch(&problem).map_err(|error| error.with_alternatives(Self::that_apply(&problem, None)))
    }
}

/// The one of the `known` values whose `name_of` is `name`. The error names `field`, and lists them all.
pub(crate) fn named<T, I: Iterator<Item = T>>(
    field: &str,
    name: &str,
    known: impl Fn() -> I,
    name_of: impl Fn(&T) -> &'static str,
) -> Result<T> {
    known().find(|value| name_of(value) == name).ok_or_else(|| {
        let names: Vec<_> = known().map(|value| name_of(&value)).collect();
        Error::invalid(field, format!("{name:?}"), format!("be one of {}", names.join(", ")))
    })
}
