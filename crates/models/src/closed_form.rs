//! Exact formulas.

use stopline_core::{Bounds, Error, Method, MethodName, Payoff, Plan, Problem, Request, Result, Solution, Work};
use stopline_math::normal;

use crate::JumpDiffusion;

/// The `closed_form` method: the formula of Black & Scholes (1973).
///
/// It prices European options under constant volatility, and American ones that are never exercised early. The error
/// estimate is that of rounding.
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::{BlackScholes, ClosedForm};
///
/// let call = Contract::european(Payoff::call(100.0)?, 0.1)?;
/// let problem = Problem::new(call, BlackScholes::new(0.25)?, Market::new(100.0)?.with_rate(0.1)?);
/// let solution = ClosedForm::default().solve(&problem, Tolerance::absolute(1e-10)?)?;
/// assert!((solution.price() - 3.659968453).abs() < 1e-9); // Fang & Oosterlee (2008), Table 2
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClosedForm {}

impl<M: JumpDiffusion + ?Sized> Method<M> for ClosedForm {
    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        let model = problem.model();
        if !model.factors().is_empty() || model.jump_measure().is_some() {
            return Err(Error::unsupported(MethodName::ClosedForm, "has no formula for this model"));
        }
        problem.require_european(MethodName::ClosedForm, problem.contract().payoff().side())?;
        Ok(Box::new(Formula { problem }))
    }
}

struct Formula<'a, M: ?Sized> {
    problem: Problem<&'a M>,
}

impl<M: JumpDiffusion + ?Sized> Plan for Formula<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (market, expiry, payoff) = (self.problem.market(), self.problem.contract().expiry(), request.payoff());
        self.problem.require_european(MethodName::ClosedForm, payoff.side())?;
        let (asset, cash) = (request.spot() * market.dividend_discount(expiry), market.discount(expiry));
        let (price, rounding) = black(payoff, asset, cash, self.problem.model().constant_variance() * expiry);
        let solution = Solution::new(MethodName::ClosedForm, price, rounding, Bounds::european(payoff, asset, cash));
        solution.with_work(Work::evaluations(1)).held_to(request)
    }
}

/// Black's formula and its rounding error, from today's values of the asset and of cash delivered at expiry.
fn black(payoff: Payoff, asset: f64, cash: f64, total_variance: f64) -> (f64, f64) {
    let (sign, strike) = (payoff.side().sign(), payoff.strike() * cash);
    let deviation = total_variance.sqrt().max(f64::MIN_POSITIVE);
    let centre = (asset / strike).ln() / deviation;
    let asset_leg = asset * normal::cdf(sign * (centre + 0.5 * deviation));
    let strike_leg = strike * normal::cdf(sign * (centre - 0.5 * deviation));
    // A far tail of the normal law magnifies the rounding of its argument.
    let magnification = 4.0 + (sign * centre).clamp(-40.0, 0.0).powi(2);
    (sign * (asset_leg - strike_leg), f64::EPSILON * magnification * (asset_leg + strike_leg))
}
