//! A trinomial lattice for a constant volatility.
//!
//! It works in units of the strike, on the *excess* of the value over the exercise value ±(S - 1), which is zero where
//! the option is exercised. A [`mod@slice`] is the lattice at one time, and a [`step`] with its [`weights`] takes that
//! back in time. A [`walk`] goes from expiry to today and ends in a [`reading`]. The [`plan`] extrapolates the readings
//! of ever finer walks.

mod plan;
mod reading;
mod slice;
mod step;
mod walk;
mod weights;

use stopline_core::{Error, Feature, Method, MethodName, Offer, Output, Plan, Problem, Result, ex_date::ExDate};
use stopline_models::JumpDiffusion;

use self::plan::LatticePlan;

const NAME: MethodName = MethodName::Lattice;

const OFFER: Offer = {
    use Feature::*;
    Offer::new(NAME, &[European, Bermudan, American, Curves, ProportionalDividends, CashDividends])
        .with_outputs(&[Output::Greeks])
};

/// The `lattice` method: explicit steps on even nodes in the log spot (Boyle 1988), for a constant volatility.
///
/// It is the quick way to price early exercise with dividends or curves. With h the gap between nodes, a step of
/// h² / (3 vol²) years replaces each value by the larger of the payoff and
///
/// ```text
/// exp(-r dt) (p₋ u(x - h) + p₀ u(x) + p₊ u(x + h)).
/// ```
///
/// The boundary is placed between the nodes, and the kinks left by dates are corrected. So the error is a smooth one of
/// second order, and two lattices are extrapolated. The nodes close in on the spot as today nears if a date is soon, or
/// if the boundary is beside it. Vega and the two rhos come from the same steps, differentiated.
///
/// It takes calls and puts with vol √T from 0.001 to 2.5 and a drift of at most four deviations. It solves for one spot
/// at a time, and gives no exercise surface.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Dividend, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::BlackScholes;
/// use stopline_pde::Lattice;
///
/// let market = Market::new(100.0)?.with_rate(0.03)?.with_dividends([Dividend::proportional(0.4, 0.03)?])?;
/// let problem = Problem::new(Contract::american(Payoff::call(100.0)?, 0.5)?, BlackScholes::new(0.15)?, market);
/// let solution = Lattice::default().solve(&problem, Tolerance::absolute(1e-5)?)?;
/// assert!((solution.price() - 4.484034330).abs() < 1e-5); // von Sydow et al. (2015), problem 2
/// # Ok::<(), stopline_core::Error>(())
/// ```
///
/// # Errors
///
/// - [`Unsupported`](Error::Unsupported) for a variance factor, jumps or a digital, or a volatility or drift outside
///   those limits.
/// - [`ToleranceNotMet`](Error::ToleranceNotMet), with the best price found, if its fixed budget of about a second runs
///   out first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Lattice {}

impl<M: JumpDiffusion + ?Sized> Method<M> for Lattice {
    fn offer(&self) -> Offer {
        OFFER
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        OFFER.admit(problem, |problem| {
            let problem = problem.with_model(volatility(&problem)?);
            Ok(match problem.after_todays_dividends() {
                Some(after) => Box::new(ExDate::new(&problem, Box::new(LatticePlan(after)))),
                None => Box::new(LatticePlan(problem)),
            })
        })
    }
}

/// The constant volatility of `problem`, if it has one that suits a lattice.
fn volatility(problem: &Problem<&(impl JumpDiffusion + ?Sized)>) -> Result<f64> {
    let (model, market, expiry) = (problem.model(), problem.market(), problem.contract().expiry());
    if !model.factors().is_empty() || model.jump_measure().is_some() {
        return Err(Error::unsupported(NAME, "takes a constant volatility with no jumps"));
    }
    let (variance, deviation) = (model.constant_variance(), (model.constant_variance() * expiry).sqrt());
    let drift = |time: f64| market.rate().forward(time) - market.dividend_yield().forward(time) - 0.5 * variance;
    let is_outrun = |time: f64| drift(time).abs() * expiry > 4.0 * deviation;
    if !(1e-3..=2.5).contains(&deviation) || market.knots_before(expiry).chain([0.0]).any(is_outrun) {
        return Err(Error::unsupported(NAME, "needs vol √T from 0.001 to 2.5, and a drift of at most four times that"));
    }
    Ok(variance.sqrt())
}
