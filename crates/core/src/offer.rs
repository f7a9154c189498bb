//! What a problem needs of a method, and what a method offers.
//!
//! A method prices only the [features](Feature) that it names in its [`Offer`]. So a feature that is added to the
//! library is refused by every method, a user's own included, until that method opts in.

use crate::{Error, Feature, MethodName, Output, Payoff, Plan, Problem, Request, Result, Solution, risk::Risks};

/// What a method can price, and what it can give besides the price.
///
/// A method may still refuse a problem within its offer: for its model, or for two features that it takes only apart.
///
/// ```
/// use stopline_core::{Contract, Feature, Market, MethodName, Offer, Payoff, Problem};
///
/// const OFFER: Offer = Offer::new(MethodName::Custom, &[Feature::European]);
/// let problem = Problem::new(Contract::american(Payoff::put(100.0)?, 1.0)?, (), Market::new(100.0)?.with_rate(0.05)?);
/// let refusal = OFFER.require(&problem, problem.contract().payoff()).unwrap_err();
/// assert_eq!(refusal.to_string(), "custom cannot price early exercise");
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offer {
    method: MethodName,
    features: &'static [Feature],
    outputs: &'static [Output],
}

impl Default for Offer {
    /// The offer of a method that states none: the features that existed before methods stated any. It never grows.
    fn default() -> Self {
        use Feature::*;
        let features =
            &[European, Bermudan, American, Digital, Curves, ProportionalDividends, CashDividends, TwoAssetBarriers];
        Self::new(MethodName::Custom, features)
    }
}

impl Offer {
    /// The offer of `method` to price these `features`, with no further outputs.
    pub const fn new(method: MethodName, features: &'static [Feature]) -> Self {
        Self { method, features, outputs: &[] }
    }

    /// Sets the outputs that a job may ask of the method. [`Output::Greeks`] brings with it delta and gamma alone, and
    /// the sensitivities.
    #[must_use]
    pub const fn with_outputs(self, outputs: &'static [Output]) -> Self {
        Self { outputs, ..self }
    }

    /// The method that makes the offer.
    pub const fn method(&self) -> MethodName {
        self.method
    }

    /// Whether the method prices `feature`.
    #[inline]
    pub fn takes(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// Whether a job may ask the method for `output`.
    pub fn gives(&self, output: Output) -> bool {
        output.sources().iter().any(|source| self.outputs.contains(source))
    }

    /// Checks that the method takes all that `problem` [needs](Problem::needs) with this `payoff`. An option that is
    /// never worth exercising early may pass as its European twin.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] names the first feature that is missing. [`Error::InvalidInput`] means a yield so high
    /// that no method could price the problem.
    pub fn require<M>(&self, problem: &Problem<M>, payoff: Payoff) -> Result<()> {
        problem.market().require_reach(problem.contract().expiry())?;
        let has_twin = || self.takes(Feature::European) && !problem.early_exercise_pays(payoff);
        self.require_all(
            problem.needs(payoff).filter(|&need| !(need.is_early_exercise() && !self.takes(need) && has_twin())),
        )
    }

    /// Checks that the method takes every one of the `needs`, such as [those](crate::MultiProblem::needs) of a problem
    /// on several assets.
    pub fn require_all(&self, needs: impl IntoIterator<Item = Feature>) -> Result<()> {
        let missing = needs.into_iter().find(|&need| !self.takes(need));
        missing.map_or(Ok(()), |need| Err(Error::unsupported(self.method, self.refusal(need))))
    }

    /// The plan that `prepare` makes for `problem`, if that is within the offer. The plan in turn refuses any request
    /// whose payoff is not.
    pub fn admit<'a, M>(
        self,
        problem: Problem<M>,
        prepare: impl FnOnce(Problem<M>) -> Result<Box<dyn Plan + 'a>>,
    ) -> Result<Box<dyn Plan + 'a>> {
        let (terms, admitted) = (problem.with_model(()), problem.contract().payoff());
        self.require(&terms, admitted)?;
        Ok(Box::new(Guarded { offer: self, terms, admitted, plan: prepare(problem)? }))
    }

    /// Why a problem that has the feature `missing` is refused, worded to follow the method's name.
    fn refusal(&self, missing: Feature) -> &'static str {
        use Feature::*;
        let takes_any = |features: &[Feature]| features.iter().any(|&feature| self.takes(feature));
        match missing {
            Bermudan | American if !takes_any(&[Bermudan, American]) => "cannot price early exercise",
            European => "cannot price European exercise",
            Bermudan => "cannot price Bermudan exercise",
            American => "cannot price American exercise",
            Digital => "prices calls and puts only",
            Curves | ProportionalDividends | CashDividends
                if !takes_any(&[Curves, ProportionalDividends, CashDividends]) =>
            {
                "cannot take curves or dated dividends here"
            }
            Curves => "cannot take curves",
            ProportionalDividends => "cannot take proportional dividends",
            CashDividends => "cannot take cash dividends",
            Barrier if self.takes(WatchedBarrier) => "prices only barriers that are watched on dates",
            WatchedBarrier if self.takes(Barrier) => "cannot price barriers that are watched on dates",
            Barrier | WatchedBarrier | TwoAssetBarriers => "cannot price barriers",
            ExerciseWindow => "cannot price a window of exercise",
            AssetOrCash => "cannot price a payoff of the asset or of cash alone",
        }
    }
}

/// A plan that sees only the requests within its method's offer.
struct Guarded<'a> {
    offer: Offer,
    terms: Problem<()>,
    /// The last payoff that passed.
    admitted: Payoff,
    plan: Box<dyn Plan + 'a>,
}

impl Plan for Guarded<'_> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        if request.payoff() != self.admitted {
            self.offer.require(&self.terms, request.payoff())?;
            self.admitted = request.payoff();
        }
        if !self.terms.market().is_future() {
            return self.plan.solve(request);
        }
        // A method sees a future as a spot whose yield is the rate. To hold it fixed, the two must move together.
        self.plan.solve(request).map(|solution| match solution.risks() {
            Some(risks @ Risks { rho: Some(rho), yield_rho: Some(yield_rho), .. }) => {
                solution.with_risks(Some(Risks { rho: Some(rho + yield_rho), yield_rho: None, ..risks }))
            }
            _ => solution,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Feature::*, *};
    use crate::{Contract, Curve, Dividend, Market, Method, Side, Tolerance};

    /// A method that checks nothing itself, and prices everything at its lower bound.
    struct Careless(&'static [Feature]);

    struct AtTheBound(Problem<()>);

    impl Method<()> for Careless {
        fn offer(&self) -> Offer {
            Offer::new(MethodName::Custom, self.0)
        }

        fn prepare<'a>(&self, problem: Problem<&'a ()>) -> Result<Box<dyn Plan + 'a>> {
            Ok(Box::new(AtTheBound(problem.with_model(()))))
        }
    }

    impl Plan for AtTheBound {
        fn solve(&mut self, request: &Request) -> Result<Solution> {
            Ok(Solution::new(MethodName::Custom, 0.0, 0.0, self.0.bounds(request)))
        }
    }

    fn american(side: Side, market: Market) -> Problem<()> {
        Problem::new(Contract::american(Payoff::vanilla(side, 100.0).unwrap(), 1.0).unwrap(), (), market)
    }

    fn flat() -> Market {
        Market::new(100.0).unwrap().with_rate(0.05).unwrap()
    }

    fn refusal(features: &'static [Feature], problem: &Problem<()>) -> Option<String> {
        Careless(features).plan(problem).err().map(|error| error.to_string())
    }

    #[test]
    fn a_problem_needs_only_what_falls_before_expiry() {
        let needs = |market| american(Side::Put, market).needs(Payoff::put(1.0).unwrap()).collect::<Vec<_>>();
        let curve = |knot| Curve::new(&[(knot, 0.01), (5.0, 0.02)]).unwrap();
        let paid = |time| [Dividend::cash(time, 1.0).unwrap(), Dividend::proportional(time, 0.01).unwrap()];
        let market = |time| flat().with_rate(curve(time)).unwrap().with_dividends(paid(time)).unwrap();
        assert_eq!(needs(market(0.5)), [American, Curves, ProportionalDividends, CashDividends]);
        assert_eq!(needs(market(2.0)), [American]);
    }

    #[test]
    fn a_method_that_checks_nothing_is_not_given_what_it_does_not_offer() {
        let with_cash = american(Side::Put, flat().with_dividends([Dividend::cash(0.5, 1.0).unwrap()]).unwrap());
        assert_eq!(refusal(&[American, Curves], &with_cash).unwrap(), "custom cannot take cash dividends");
        assert_eq!(refusal(&[American, CashDividends], &with_cash), None);
    }

    #[test]
    fn an_option_that_is_never_exercised_early_passes_as_a_european() {
        assert_eq!(refusal(&[European], &american(Side::Call, flat())), None);
        assert_eq!(refusal(&[European], &american(Side::Put, flat())).unwrap(), "custom cannot price early exercise");
    }

    #[test]
    fn a_plan_refuses_a_later_payoff_that_is_not_offered() {
        let problem = american(Side::Call, flat());
        let mut plan = Careless(&[European]).plan(&problem).unwrap();
        let mut is_priced = |payoff: Result<Payoff>| {
            plan.solve(&Request::new(90.0, payoff.unwrap(), Tolerance::absolute(1.0).unwrap()).unwrap()).is_ok()
        };
        let payoffs = [Payoff::call(80.0), Payoff::put(80.0), Payoff::put(80.0), Payoff::digital(Side::Call, 80.0)];
        assert_eq!(payoffs.map(&mut is_priced), [true, false, false, false]);
    }
}
