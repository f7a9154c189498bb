//! One line of a book.

use stopline_core::{
    Error, ExerciseSurface, Method, MultiProblem, Output, Outputs, Problem, Request, Result, Sensitivity, Solution,
    Tolerance,
};

use crate::{
    Choice, Model, MultiModel,
    greeks::{Neighbours, Session},
    multi,
};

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
    /// one asset by closed form or transform, 1e-3 by simulation, and otherwise 1e-5.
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

    /// Also asks for [`Solution::greeks`] and their [estimates](Solution::greek_estimates), or with several assets for
    /// [`Solution::multi_greeks`]. Simulation gives none for one asset.
    #[must_use]
    pub fn with_greeks(self) -> Self {
        self.with_outputs(Output::Greeks)
    }

    /// Also asks for delta and gamma alone, with their estimates. On one asset a solve gives them at little cost.
    #[must_use]
    pub fn with_delta_gamma(self) -> Self {
        self.with_outputs(Output::DeltaGamma)
    }

    /// Also asks for [`Solution::sensitivities`], for one asset and any method but simulation.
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

    /// Prices this job alone. The result has the same bits as in any book.
    ///
    /// ```
    /// use stopline::{BlackScholes, Contract, Job, Market, Payoff, Problem};
    ///
    /// let call = Contract::european(Payoff::call(100.0)?, 1.0)?;
    /// let job = Job::new(Problem::new(call, BlackScholes::new(0.2)?, Market::new(100.0)?)).with_greeks();
    /// let greeks = job.solve()?.greeks().expect("the job asked for them");
    /// assert!((greeks.delta - 0.539828).abs() < 1e-6); // N(0.1)
    /// # Ok::<(), stopline::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`], with the methods that do apply, if this one does not take the problem or give an output.
    /// [`Error::ToleranceNotMet`], with the best price found, if the work budget runs out first.
    pub fn solve(&self) -> Result<Solution> {
        match &self.subject {
            Subject::One(problem) => {
                self.solve_by(problem, &mut Session::new(self.method, problem, &Neighbours::default())?)
            }
            Subject::Several(problem) => multi::solve(self, problem),
        }
    }

    /// The derivative of a one-asset price in each of its model's [parameters](Model::parameters).
    pub fn sensitivities(&self) -> Result<Vec<(String, f64)>> {
        let (Subject::One(problem), true) = (&self.subject, self.method.offer().gives(Output::Sensitivities)) else {
            return Err(Error::invalid(
                "the job",
                "on several assets, or by simulation",
                "be on one asset, by another method",
            ));
        };
        let solution = Self { method: self.method, tolerance: self.tolerance, ..Self::new(problem.clone()) }
            .with_sensitivities()
            .solve()?;
        let sensitivity = |(found, (name, value)): (&Sensitivity, (String, f64))| {
            let cornered = || Error::invalid(format!("model.{name}"), value, "have room to move, for its sensitivity");
            Ok((name.clone(), found.value.ok_or_else(cornered)?))
        };
        solution.sensitivities().unwrap_or_default().iter().zip(problem.model().parameters()).map(sensitivity).collect()
    }

    pub(crate) fn request(&self, problem: &Problem<Model>) -> Result<Request> {
        Ok(problem.request(self.tolerance.map_or_else(|| self.method.default_tolerance(problem), Ok)?))
    }

    pub(crate) fn solve_by(&self, problem: &Problem<Model>, session: &mut Session) -> Result<Solution> {
        let (contract, plain) = (problem.contract(), self.request(problem)?);
        let request = plain.with_outputs(self.outputs);
        let mut solution = session.plan.solve(&request)?;
        if self.outputs == Outputs::NONE {
            return Ok(solution);
        }
        let ran = if self.method == Choice::Auto { Choice::that_gave(&solution) } else { self.method };
        // Any method can say that an option is never exercised early.
        let is_never_exercised = self.wants(Output::Boundary) && !problem.early_exercise_pays(contract.payoff());
        let needed = if is_never_exercised { self.outputs.without(Output::Boundary) } else { self.outputs };
        if let Some(missing) = needed.iter().find(|&output| !ran.offer().gives(output)) {
            let refusal = Error::unsupported(solution.method(), format!("gives no {}", missing.noun()));
            return Err(
                refusal.with_alternatives(Choice::that_apply(&problem.with_model(problem.model()), Some(missing)))
            );
        }
        if self.wants(Output::DeltaGamma) {
            let risks = session.risks(&request, &solution)?;
            solution = solution.with_risks(Some(risks));
        }
        if self.wants(Output::Sensitivities) {
            let sensitivities = session.sensitivities(&plain, &solution)?;
            solution = solution.with_sensitivities(Some(sensitivities));
        }
        if is_never_exercised {
            solution = solution.with_surface(Some(ExerciseSurface::never(contract.payoff(), contract.expiry())));
        }
        Ok(solution)
    }
}
