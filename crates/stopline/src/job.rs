//! One line of a book.

use stopline_core::{MultiProblem, Output, Outputs, Problem, Request, Result, Tolerance};

use crate::{Choice, Model, MultiModel};

/// What a [`Job`] prices. A [`Problem`] or a [`MultiProblem`] converts into this with `into()`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(
    clippy::large_enum_variant,
    reason = "options on one asset come by the million, and a box costs each an allocation"
)]
pub enum Subject {
    /// An option on one asset.
    One(Problem<Model>),
    /// An option on several.
    Several(Box<MultiProblem<MultiModel>>),
}

impl<M: Into<Model>> From<Problem<M>> for Subject {
    fn from(problem: Problem<M>) -> Self {
        Self::One(problem.map_model(Into::into))
    }
}

impl<M: Into<MultiModel>> From<MultiProblem<M>> for Subject {
    fn from(problem: MultiProblem<M>) -> Self {
        Self::Several(Box::new(problem.map_model(Into::into)))
    }
}

impl Subject {
    /// The size that a relative tolerance refers to.
    pub fn scale(&self) -> f64 {
        match self {
            Self::One(problem) => problem.contract().payoff().scale(),
            Self::Several(problem) => problem.scale(),
        }
    }
}

/// A problem with its method and tolerance: one line of a book.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    pub(crate) subject: Subject,
    pub(crate) method: Choice,
    pub(crate) tolerance: Option<Tolerance>,
    pub(crate) outputs: Outputs,
}

impl Job {
    /// A job for [`Choice::Auto`] at the default tolerance: as a share of the contract's scale, 1e-9 for a European on
    /// one asset with no barrier by closed form or transform, 1e-3 by simulation, and otherwise 1e-5.
    pub fn new(problem: impl Into<Subject>) -> Self {
        Self { subject: problem.into(), method: Choice::Auto, tolerance: None, outputs: Outputs::NONE }
    }

    /// Names the method.
    #[must_use]
    pub fn with_method(self, method: impl Into<Choice>) -> Self {
        Self { method: method.into(), ..self }
    }

    /// Names the tolerance.
    #[must_use]
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Also asks for `outputs`. The job fails if its method does not [give](crate::Offer::gives) one of them.
    #[must_use]
    pub fn with_outputs(self, outputs: impl Into<Outputs>) -> Self {
        Self { outputs: self.outputs.with(outputs), ..self }
    }

    /// Also asks for the [Greeks](crate::Solution::greeks) and their [estimates](crate::Solution::greek_estimates), or
    /// [those](crate::Solution::multi_greeks) of several assets. Simulation gives none for one asset.
    #[must_use]
    pub fn with_greeks(self) -> Self {
        self.with_outputs(Output::Greeks)
    }

    /// Also asks for delta and gamma alone, with their estimates. On one asset a solve gives them at little cost.
    #[must_use]
    pub fn with_delta_gamma(self) -> Self {
        self.with_outputs(Output::DeltaGamma)
    }

    /// Also asks for the [sensitivities](crate::Solution::sensitivities), for one asset and any method but
    /// simulation.
    #[must_use]
    pub fn with_sensitivities(self) -> Self {
        self.with_outputs(Output::Sensitivities)
    }

    /// Also asks for the exercise surface, or with two assets the exercise map. The job fails if there is one and its
    /// method does not give it.
    #[must_use]
    pub fn with_surface(self) -> Self {
        self.with_outputs(Output::Boundary)
    }

    /// Also asks for the parts of an American price. The job fails if its method does not give them.
    #[must_use]
    pub fn with_split(self) -> Self {
        self.with_outputs(Output::Split)
    }

    /// The same request for another problem.
    #[must_use]
    pub fn with_subject(&self, problem: impl Into<Subject>) -> Self {
        Self { subject: problem.into(), ..*self }
    }

    /// What is to be priced.
    pub fn subject(&self) -> &Subject {
        &self.subject
    }

    /// The method that is asked for.
    pub fn method(&self) -> Choice {
        self.method
    }

    /// What is asked for besides the price.
    pub fn outputs(&self) -> Outputs {
        self.outputs
    }

    pub(crate) fn wants(&self, output: Output) -> bool {
        self.outputs.contains(output)
    }

    /// What is asked of a plan, with no outputs.
    pub(crate) fn request(&self, problem: &Problem<Model>) -> Result<Request> {
        Ok(problem.request(self.tolerance.map_or_else(|| self.method.default_tolerance(problem), Ok)?))
    }

    /// The tolerance if `method` prices this job on several assets.
    pub(crate) fn tolerance_on_several(&self, method: Choice) -> Result<Tolerance> {
        self.tolerance.map_or_else(|| method.default_tolerance_on_several(), Ok)
    }
}
