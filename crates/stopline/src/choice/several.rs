//! Runs a method that was chosen at run time on several assets.

use stopline_core::{Error, MethodName, MultiMethod, MultiProblem, MultiRequest, Result, Solution, Tolerance};

use super::Choice;
use crate::MultiModel;

impl Choice {
    /// Why the method does not apply to `problem`, if it does not.
    pub(crate) fn accepts_several(self, problem: &MultiProblem<MultiModel>) -> Result<()> {
        run(self, problem, None).map(drop)
    }

    pub(crate) fn solve_several(self, problem: &MultiProblem<MultiModel>, request: MultiRequest) -> Result<Solution> {
        run(self, problem, Some(request))?.ok_or_else(|| self.inapplicable())
    }

    /// The tolerance of a job on several assets that names none.
    pub(crate) fn default_tolerance_on_several(self) -> Result<Tolerance> {
        Tolerance::of_scale(if matches!(self, Self::MonteCarlo(_)) { 1e-3 } else { 1e-5 })
    }
}

/// Whether `method` applies to the assets as they are, and with a `request` its solution.
fn run(method: Choice, problem: &MultiProblem<MultiModel>, request: Option<MultiRequest>) -> Result<Option<Solution>> {
    fn by<M: ?Sized>(
        method: impl MultiMethod<M>,
        problem: MultiProblem<&M>,
        request: Option<MultiRequest>,
    ) -> Result<Option<Solution>> {
        request.map_or_else(
            || method.accepts(&problem).map(|_| None),
            |request| method.solve_multi(&problem, request).map(Some),
        )
    }
    let joint =
        || problem.model().characteristic().map(|model| problem.with_model(model)).ok_or_else(|| method.inapplicable());
    match (method, problem.model()) {
        (Choice::ClosedForm(method), _) => by(method, joint()?, request),
        (Choice::Cos(method), _) => by(method, joint()?, request),
        (Choice::Images(method), _) => by(method, joint()?, request),
        (Choice::ImagesFft(method), _) => by(method, joint()?, request),
        (Choice::BesselSeries(method), _) => by(method, joint()?, request),
        (Choice::Clock(method), _) => by(method, joint()?, request),
        (Choice::MonteCarlo(method), model) => by(method, problem.with_model(model.simulation()), request),
        (Choice::Expansion(method), MultiModel::StochasticCorrelation(model)) => {
            by(method, problem.with_model(model), request)
        }
        _ => Err(Error::unsupported(
            method.name().unwrap_or(MethodName::Custom),
            "does not apply to this option on several assets",
        )),
    }
}
