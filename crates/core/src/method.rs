//! The seam between problems and the methods that solve them.

use crate::{Offer, Plan, Problem, Result, Solution, Tolerance};

/// A way to solve problems under the model `M`.
///
/// A method states what it needs of a model as a bound on `M`, so a pairing that cannot work does not compile. It
/// states what it can take of a contract and a market as its [`offer`](Self::offer).
pub trait Method<M: ?Sized> {
    /// The features that the method prices. [`plan`](Self::plan) and [`solve`](Self::solve) refuse any other for it.
    fn offer(&self) -> Offer {
        Offer::default()
    }

    /// [`Method::plan`] for a problem that borrows its model. This is the one function that a method must implement.
    ///
    /// A direct call goes round the check of the offer, unless the method [makes it](Offer::admit) here too, as the
    /// built-in ones do.
    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>>;

    /// [`prepare`](Self::prepare) for a problem that is a small step from `base`. A method with grids lays them out as
    /// for `base`, so that the difference of two prices is smooth.
    fn prepare_near<'a>(&self, problem: Problem<&'a M>, _base: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        self.prepare(problem)
    }

    /// Prepares to price `problem`, and any other that differs only in its spot and payoff.
    ///
    /// Planning is cheap.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`](crate::Error::Unsupported) if the method does not apply.
    fn plan<'a>(&self, problem: &'a Problem<M>) -> Result<Box<dyn Plan + 'a>>
    where
        M: Sized,
    {
        self.offer().admit(problem.with_model(problem.model()), |problem| self.prepare(problem))
    }

    /// Prices `problem` within `tolerance`.
    ///
    /// # Errors
    ///
    /// Those of [`plan`](Self::plan), and [`Error::ToleranceNotMet`](crate::Error::ToleranceNotMet), which carries the
    /// best price found, if the work budget runs out first.
    fn solve(&self, problem: &Problem<M>, tolerance: Tolerance) -> Result<Solution>
    where
        M: Sized,
    {
        self.plan(problem)?.solve(&problem.request(tolerance))
    }
}
