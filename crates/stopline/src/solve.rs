//! From a job to its solution, with every output that it asks for.

use stopline_core::{
    Error, ExerciseSurface, Method, MultiProblem, MultiRequest, Output, Outputs, Problem, Result, Sensitivity, Solution,
};

use crate::{
    Choice, Job, Model, MultiModel, Subject,
    choice::auto,
    exchange::Exchange,
    greeks::{Neighbours, Session, several},
};

impl Job {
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
                // Once it is knocked in, `auto` has every method to choose from, and no Greek may feel the barrier.
                let knocked_in = problem.once_knocked_in().filter(|_| self.method.plan(problem).is_ok());
                let problem = knocked_in.as_ref().unwrap_or(problem);
                self.solve_by(problem, &mut Session::new(self.method, problem, &Neighbours::default())?)
            }
            Subject::Several(problem) => solve_several(self, problem),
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

    /// Prices the job's `problem` by a `session` that other jobs may share.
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
            if matches!(missing, Output::Boundary | Output::Split) && !contract.is_plain(contract.payoff()) {
                return Err(refusal);
            }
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

fn solve_several(job: &Job, problem: &MultiProblem<MultiModel>) -> Result<Solution> {
    if let Some(exchange) = Exchange::new(job) {
        return exchange.finish(job, exchange.call.solve());
    }
    if job.wants(Output::Sensitivities) {
        return Err(Error::invalid("outputs", "sensitivities", "be asked for on one asset only"));
    }
    let solve_by = |method| solve_several_by(method, job, problem);
    let result = if job.method == Choice::Auto {
        let allowed = job.tolerance_on_several(job.method)?.at_scale(problem.scale());
        auto::solve_several(problem, allowed, |method| method.accepts_several(problem), solve_by)
    } else {
        solve_by(job.method)
    };
    let applies = |&method: &Choice| {
        method.accepts_several(problem).is_ok() || Exchange::new(&Job { method, ..job.clone() }).is_some()
    };
    let alternatives = Choice::all().filter(applies).filter_map(|method| method.name());
    let solution = result.map_err(|error| error.with_alternatives(alternatives))?;
    match job.outputs.iter().find(|output| !matches!(output, Output::Greeks | Output::DeltaGamma | Output::Boundary)) {
        Some(missing) => {
            Err(Error::unsupported(solution.method(), format!("gives no {} on several assets", missing.noun())))
        }
        None => Ok(solution),
    }
}

fn solve_several_by(method: Choice, job: &Job, problem: &MultiProblem<MultiModel>) -> Result<Solution> {
    let request = MultiRequest::new(job.tolerance_on_several(method)?);
    let request = if job.wants(Output::DeltaGamma) { request.with_deltas() } else { request };
    let request = if job.wants(Output::Boundary) { request.with_exercise_map() } else { request };
    let solution = method.solve_several(problem, request)?;
    if !job.wants(Output::DeltaGamma) {
        return Ok(solution);
    }
    let risks = several::risks(method, problem, &solution, request.allowed_error(problem), job.wants(Output::Greeks))?;
    Ok(risks.added_to(solution))
}
