//! The two methods, and which equation each solves for a model.

use stopline_core::{Error, Feature, Method, MethodName, Offer, Output, Plan, Problem, Range, Result};
use stopline_models::{JumpDiffusion, UnitPut};

use crate::{
    black_scholes::BlackScholes,
    ladder::Levels,
    log_linear::LogLinear,
    marching::Marching,
    plan::{Engine, IntegralPlan},
    surface::Collocation,
};

/// What either method offers.
const fn offer(method: MethodName) -> Offer {
    use Output::*;
    Offer::new(method, &[Feature::American]).with_outputs(&[Greeks, Boundary, Split])
}

/// The `integral` method: collocation of the exercise boundary, which converges to the true price.
///
/// For a put struck at 1, with b the log boundary and J the cost of jumps out of the exercise region, it solves
///
/// ```text
/// 1 - S = P_European + ∫ exp(-ru) E[ 1{ln S_u < b(v_u, τ - u)} (r - q S_u - J) ] du    at ln S = b(v, τ)
/// ```
///
/// (Chiarella, Kang & Meyer 2015, Chapters 3 to 5). The right side is then the price at any spot.
///
/// | Model | How |
/// |---|---|
/// | Black-Scholes | after Andersen, Lake & Offengenden (2016), in vector lanes; any rates, with one boundary or two |
/// | Heston | the same with a second dimension, for the variance |
/// | either, with jumps | the rebalancing cost is solved for together with the boundary |
///
/// The square of the boundary's distance from its limit at expiry is a polynomial in the root of time and in the root
/// of the variance, and Newton's method makes the price match the payoff at the nodes. Convergence is fast but not
/// geometric, because the boundary has logarithmic terms at expiry. Where the Feller condition is badly violated, the
/// boundary falls from a zero variance as a small power of it. The nodes then gather there, and convergence is slower.
///
/// Except under Black-Scholes it needs some diffusion, a variance factor with xi, kappa and theta above zero if there
/// is one, and a single boundary.
///
/// # Errors
///
/// [`Error::Unsupported`] for a problem outside those limits, for any contract but an American call or put with flat
/// rates and no dated dividends, for two variance factors, and for infinitely many jumps. [`Error::ToleranceNotMet`],
/// with the best price so far, if the finest level misses the tolerance or no level finds the boundary.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_integral::Integral;
/// use stopline_models::BlackScholes;
///
/// let market = Market::new(100.0)?.with_rate(0.05)?.with_dividend_yield(0.05)?;
/// let problem = Problem::new(Contract::american(Payoff::put(100.0)?, 1.0)?, BlackScholes::new(0.25)?, market);
/// let solution = Integral::default().solve(&problem, Tolerance::absolute(1e-8)?)?;
/// assert!((solution.price() - 9.569445299).abs() < 1e-8); // Andersen, Lake & Offengenden (2016)
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Integral {
    marching_steps: Option<usize>,
}

impl Integral {
    /// Switches to the marching quadrature of Chiarella, Kang & Meyer (2015), section 3.7, with this many equal steps,
    /// from 4 to 400. It enforces no tolerance, and takes a constant variance with at most one source of lognormal
    /// jumps. Its order is about 3/2 and its cost grows as the square of the steps.
    pub fn with_marching(self, time_steps: usize) -> Result<Self> {
        Ok(Self { marching_steps: Some(Range::closed(4.0, 400.0).check_count("time_steps", time_steps)?) })
    }

    fn engine<'a>(self, put: UnitPut<'a>) -> std::result::Result<Box<dyn Engine + 'a>, &'static str> {
        if self.marching_steps.is_none() && put.factors.is_empty() && put.jumps().is_none() {
            return Ok(Box::new(BlackScholes::new(put)));
        }
        require_regular(&put)?;
        match (self.marching_steps, &put.factors[..]) {
            (Some(steps), _) => Ok(Box::new(Marching::new(put, steps)?)),
            (_, [_, _, ..]) => Err("takes at most one variance factor"),
            (_, [factor]) if factor.xi() < 1e-4 || factor.alpha() == 0.0 => {
                Err("needs xi of at least 1e-4, and kappa and theta above 0")
            }
            _ => Ok(Box::new(Levels::<Collocation>::new(put))),
        }
    }
}

impl<M: JumpDiffusion + ?Sized> Method<M> for Integral {
    fn offer(&self) -> Offer {
        offer(MethodName::Integral)
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        let (method, name) = (*self, MethodName::Integral);
        if problem.model().jump_measure().is_some_and(|jumps| jumps.complex_moment(0.0.into()).is_none()) {
            return Err(Error::unsupported(name, "needs jumps that arrive at a finite rate, such as lognormal ones"));
        }
        offer(name)
            .admit(problem, |problem| Ok(Box::new(IntegralPlan::new(name, problem, move |put| method.engine(put))?)))
    }
}

/// The `integral_log_linear` method of Tzavalis & Wang (2003), as in Chiarella, Kang & Meyer (2015), section 5.5, and
/// Chiarella & Ziveyi (2011). It solves the equation of [`Integral`] with a log boundary that is linear in each
/// variance:
///
/// ```text
/// b(v, τ) = b₀(τ) + Σ bₘ(τ) vₘ.
/// ```
///
/// The chance of exercise is then one Fourier integral. The plane is fitted at points around the variances' expected
/// path: two for Heston, and three for double Heston, where the paper's own three equations are not independent. In
/// time it is a polynomial, which converges as that of [`Integral`] does.
///
/// **It is an approximation.** The true surface bends, so refinement leaves a bias that grows with xi, and which the
/// error estimate does not cover. It takes one or two factors, no jumps, and a single boundary.
///
/// # Errors
///
/// [`Error::Unsupported`] for a problem outside those limits, and for any contract but an American call or put with
/// flat rates and no dated dividends. [`Error::ToleranceNotMet`], with the best price so far, if the finest level
/// misses the tolerance or no plane fits.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_integral::IntegralLogLinear;
/// use stopline_models::{DoubleHeston, Variance, VarianceParams};
///
/// let first = VarianceParams { v0: 0.02 / 3.0, kappa: 3.0, theta: 0.06, xi: 0.1, rho: 0.5 };
/// let second = VarianceParams { v0: 0.4 / 3.0, kappa: 4.0, theta: 0.08, xi: 0.11, rho: 0.5 };
/// let market = Market::new(100.0)?.with_rate(0.03)?.with_dividend_yield(0.05)?;
/// let call = Contract::american(Payoff::call(100.0)?, 0.5)?;
/// let problem = Problem::new(call, DoubleHeston::new(Variance::new(first)?, Variance::new(second)?), market);
/// let solution = IntegralLogLinear::default().solve(&problem, Tolerance::absolute(5e-4)?)?;
/// // Chiarella & Ziveyi (2011), Table 2, prints 9.8082. Converged finite differences give 9.7991.
/// assert!((solution.price() - 9.7991).abs() < 1e-3);
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct IntegralLogLinear {}

impl<M: JumpDiffusion + ?Sized> Method<M> for IntegralLogLinear {
    fn offer(&self) -> Offer {
        offer(MethodName::IntegralLogLinear)
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        let (name, model) = (MethodName::IntegralLogLinear, problem.model());
        if model.jump_measure().is_some() || !(1..=2).contains(&model.factors().len()) {
            return Err(Error::unsupported(name, "takes one or two variance factors and no jumps"));
        }
        let engine = |put: UnitPut<'a>| {
            require_regular(&put).map(|()| Box::new(Levels::<LogLinear>::new(put)) as Box<dyn Engine>)
        };
        offer(name).admit(problem, |problem| Ok(Box::new(IntegralPlan::new(name, problem, engine)?)))
    }
}

/// Refuses a put with no smooth pasting, or with two boundaries.
fn require_regular(put: &UnitPut) -> std::result::Result<(), &'static str> {
    match put.region_at_expiry() {
        _ if put.diffusion_variance() <= 0.0 => Err("needs some diffusion under this model"),
        [near, f64::NEG_INFINITY] if near.is_finite() && put.rate >= 0.0 => Ok(()),
        _ => Err("takes negative rates that give two boundaries under Black-Scholes only"),
    }
}
