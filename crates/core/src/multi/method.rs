//! The seam between problems on several assets and the methods that solve them.

use super::{MultiPayoff, MultiProblem};
use crate::{Error, MethodName, Offer, Result, Solution, Tolerance};

/// What is asked of a [`MultiMethod`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MultiRequest {
    tolerance: Tolerance,
    deltas: bool,
    exercise_map: bool,
}

impl MultiRequest {
    /// Asks for a price within `tolerance`.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance, deltas: false, exercise_map: false }
    }

    /// Also asks for [`Solution::deltas`], from a method that gives them.
    #[must_use]
    pub fn with_deltas(self) -> Self {
        Self { deltas: true, ..self }
    }

    /// Also asks for [`Solution::exercise_map`], from a method that gives it.
    #[must_use]
    pub fn with_exercise_map(self) -> Self {
        Self { exercise_map: true, ..self }
    }

    /// Whether the deltas are asked for.
    pub fn wants_deltas(&self) -> bool {
        self.deltas
    }

    /// Whether the exercise region is asked for.
    pub fn wants_exercise_map(&self) -> bool {
        self.exercise_map
    }

    /// The absolute error allowed in the price of `problem`.
    pub fn allowed_error<M>(&self, problem: &MultiProblem<M>) -> f64 {
        self.tolerance.at_scale(problem.scale())
    }
}

impl From<Tolerance> for MultiRequest {
    fn from(tolerance: Tolerance) -> Self {
        Self::new(tolerance)
    }
}

/// A way to solve problems on several assets under the model `M`.
pub trait MultiMethod<M: ?Sized> {
    /// The features that the method prices. [`solve_multi`](Self::solve_multi) refuses any other for it.
    fn multi_offer(&self) -> Offer {
        Offer::default()
    }

    /// The method's name if it applies to `problem`, and otherwise why not. This is cheap.
    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName>;

    /// For authors of methods: the best price that the budget allows, whether or not it meets the tolerance.
    ///
    /// [`solve_multi`](Self::solve_multi) calls this for a problem that was accepted and has time left, is not knocked
    /// out, and is no certificate.
    fn evaluate(&self, problem: &MultiProblem<&M>, request: &MultiRequest) -> Result<Solution>;

    /// Whether the user has fixed the settings, so that no tolerance is enforced.
    fn is_fixed(&self) -> bool {
        false
    }

    /// Prices `problem` within `tolerance`, as [`Method::solve`](crate::Method::solve) does on one asset.
    ///
    /// # Errors
    ///
    /// Those of [`solve_multi`](Self::solve_multi).
    fn solve_several(&self, problem: &MultiProblem<M>, tolerance: Tolerance) -> Result<Solution>
    where
        M: Sized,
    {
        self.solve_multi(&problem.with_model(problem.model()), tolerance.into())
    }

    /// Prices a `problem` that borrows its model, as `request` asks.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the method does not apply, and [`Error::ToleranceNotMet`], with the best price found, if
    /// the work budget runs out first.
    fn solve_multi(&self, problem: &MultiProblem<&M>, request: MultiRequest) -> Result<Solution> {
        self.multi_offer().require_all(problem.needs())?;
        let ordinary = |problem: &MultiProblem<&M>, request: MultiRequest| {
            let (name, contract) = (self.accepts(problem)?, problem.contract());
            let certain = match () {
                () if problem.is_knocked_out() => 0.0,
                () if contract.expiry() == 0.0 => contract.payoff().at(&problem.market().spots()),
                () => return self.evaluate(problem, &request),
            };
            Ok(Solution::new(name, certain, f64::EPSILON * certain.abs(), problem.bounds()))
        };
        let allowed = request.allowed_error(problem);
        let solution = if let MultiPayoff::Certificate(certificate, issuer) = problem.contract().payoff() {
            self.accepts(problem)?;
            certificate
                .price(*issuer, problem, allowed, |leg, allowed| ordinary(leg, Tolerance::absolute(allowed)?.into()))
        } else {
            ordinary(problem, request)
        };
        solution
            .and_then(|solution| solution.within(allowed))
            .or_else(|error| if self.is_fixed() { Error::into_best(error) } else { Err(error) })
    }
}
