//! The cosine series.

mod american;
mod dated;
mod early;
mod european;
mod multi;
mod projection;

use stopline_core::{
    Error, Exercise, Feature, Method, MethodName, Offer, Output, Plan, Problem, Result, ex_date::ExDate,
};
use stopline_models::Characteristic;

use self::{dated::DatedPlan, early::EarlyPlan, european::Cosines};
use crate::{
    european::EuropeanPlan,
    spectral::{Spectral, Terms},
};

/// The `cos` method of Fang & Oosterlee (2008, 2009, 2011): the density as a cosine series on a range [a, b].
///
/// With φ the characteristic function and u = nπ / (b - a), a European put is worth the discounted
///
/// ```text
/// Σ' Re[ φ(u) exp(-iua) ] Vₙ,    Vₙ = 2 / (b - a) ∫ payoff(x) cos(u (x - a)) dx,
/// ```
///
/// and a call follows by parity. One set of coefficients serves a whole chain, and each strike then costs one vector
/// sum. The error falls as fast as φ, down to about 1e-14 of the strike. Slow decay is filtered.
///
/// A **Bermudan** call or put is a backward recursion on the coefficients Vₙ, with a Hankel and a Toeplitz product by
/// FFT at each date. It takes Lévy models, and those with one variance factor, for which each step is also a quadrature
/// in the log variance (Chiarella, Kang & Meyer 2015, section 6.3). An **American** is extrapolated from Bermudans with
/// doubling numbers of dates. Both need a model that declares its [`state`](Characteristic::state). With a variance
/// factor the work grows as the dates get closer and as xi gets smaller, and `adi` is much faster. The same recursion
/// takes **dated dividends**, with any exercise, so it can judge the grids there too. It takes curves
/// only under a Lévy model with no cash dividends.
///
/// A **barrier that is watched on dates** is the same recursion, under any Lévy model, for a European or a Bermudan with
/// any payoff, and for an American call or put. So is an **exercise window**. That one takes curves and proportional dividends.
///
/// As a [`MultiMethod`](stopline_core::MultiMethod) it prices Europeans on two or three assets under any model with a
/// joint characteristic function, and early exercise on two under a Lévy model (the same authors, section 6.4).
///
/// # Errors
///
/// [`Error::Unsupported`] for what is not listed above, and for a fixed number of terms with any recursion.
/// [`Error::ToleranceNotMet`],
/// with the best price so far, if the terms or the work budget run out first.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::BlackScholes;
/// use stopline_transforms::Cos;
///
/// let dates: Vec<f64> = (1..=10).map(|date| f64::from(date) / 10.0).collect();
/// let put = Contract::bermudan(Payoff::put(110.0)?, 1.0, &dates)?;
/// let problem = Problem::new(put, BlackScholes::new(0.2)?, Market::new(100.0)?.with_rate(0.1)?);
/// let solution = Cos::default().solve(&problem, Tolerance::absolute(1e-8)?)?;
/// assert!((solution.price() - 10.479520123).abs() < 1e-8); // Fang & Oosterlee (2009)
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cos {
    terms: Terms,
}

impl Cos {
    /// Sums this many terms of a European, from 2 to 2²¹, and enforces no tolerance. The tolerance still sets the
    /// range.
    pub fn with_terms(self, terms: usize) -> Result<Self> {
        Ok(Self { terms: Terms::Exactly(terms).checked("terms")? })
    }

    /// Gives up on a European that needs more than this many terms, from 2 to 2²¹, which is the default.
    pub fn with_max_terms(self, max_terms: usize) -> Result<Self> {
        Ok(Self { terms: Terms::UpTo(max_terms).checked("max_terms")? })
    }
}

const OFFER: Offer = Offer::new(
    MethodName::Cos,
    &[
        Feature::European,
        Feature::Bermudan,
        Feature::American,
        Feature::Digital,
        Feature::Curves,
        Feature::ProportionalDividends,
        Feature::CashDividends,
        Feature::WatchedBarrier,
        Feature::AssetOrCash,
        Feature::ExerciseWindow,
    ],
)
.with_outputs(&[Output::Greeks]);

impl<M: Characteristic + ?Sized> Method<M> for Cos {
    fn offer(&self) -> Offer {
        OFFER
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        OFFER.admit(problem, |problem| self.admitted(problem))
    }
}

impl Cos {
    /// The plan for a problem that the offer covers: one series if that can price it, and otherwise the recursion.
    fn admitted<'a, M: Characteristic + ?Sized>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        let european = |problem| EuropeanPlan::new(problem, |law| Spectral::<_, Cosines>::new(law, self.terms));
        let contract = problem.contract();
        let is_bermudan = contract.allows_early_exercise() && !contract.exercise().bermudan_dates().is_empty();
        let has_window = matches!(contract.exercise(), Exercise::AmericanFrom(_));
        let (market, is_levy) = (problem.market(), problem.model().state().is_some_and(<[_]>::is_empty));
        let has_curves =
            market.knots_before(contract.expiry()).next().is_some() && !market.pays_cash_until(contract.expiry());
        let is_early_under_curves = is_levy && has_curves && contract.allows_early_exercise();
        let is_dated = is_early_under_curves
            || contract.barrier().is_some()
            || has_window
            || is_bermudan && !contract.payoff().is_vanilla();
        if !is_dated && !contract.allows_early_exercise() && !problem.market().pays_cash_until(contract.expiry()) {
            return Ok(Box::new(european(problem)?));
        }
        if let Some(after) = problem.after_todays_dividends() {
            return Ok(Box::new(ExDate::new(&problem, self.admitted(after)?)));
        }
        if self.terms.is_fixed() {
            return Err(Error::unsupported(
                MethodName::Cos,
                "takes a fixed number of terms for Europeans with no cash dividends or barriers only",
            ));
        }
        if is_dated {
            return Ok(Box::new(DatedPlan::new(problem)?));
        }
        Ok(Box::new(EarlyPlan::new(problem, |twin| Ok(Box::new(european(twin)?)))?))
    }
}
