//! The Fourier integral by adaptive quadrature.

mod damping;
mod line;

use std::collections::HashMap;

use stopline_core::{Feature, Method, MethodName, Offer, Output, Plan, Problem, Result, Side, risk::Uncertain};
use stopline_models::Characteristic;

use self::{damping::Dampings, line::Line};
use crate::{
    european::{Claim, EuropeanPlan, Inversion, Kind, Leg, Reduced},
    law::Law,
};

/// The `contour` method: a European price as one Fourier integral, by adaptive quadrature.
///
/// With C the cumulant function of the log return and k = ln(K / F), an option is worth K times the discounted
///
/// ```text
/// (1 / π) ∫ Re[ exp(C(z) - z k) / (z (z - 1)) ] du,    z = a + iu,    u from 0 to ∞
/// ```
///
/// (Lewis 2001): a call if a > 1 and a put if a < 0; a digital drops the factor z - 1.
///
/// The line passes near the integrand's saddle point (Lord & Kahl 2007), so a price far out of the money keeps its
/// relative accuracy. It is cut into panels that triple in length, each integrated by a rule that is exact for the
/// oscillation. So a characteristic function that decays slowly, or not at all, costs only a few more panels, and
/// nothing is assumed of it outside its strip.
///
/// Convergence is geometric, down to about 1e-14 of the price. A law on a lattice (jumps of one fixed size and no
/// diffusion) converges slowly and may miss a tight tolerance.
///
/// # Errors
///
/// [`Unsupported`](stopline_core::Error::Unsupported) for early exercise or cash dividends.
/// [`ToleranceNotMet`](stopline_core::Error::ToleranceNotMet), with the best price so far, if 400,000 evaluations or
/// the precision of the arithmetic are not enough.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::{Heston, VarianceParams};
/// use stopline_transforms::Contour;
///
/// let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 4.0, theta: 0.25, xi: 1.0, rho: -0.5 })?;
/// let market = Market::new(100.0)?.with_rate(0.01)?.with_dividend_yield(0.02)?;
/// let problem = Problem::new(Contract::european(Payoff::call(100.0)?, 1.0)?, heston, market);
/// let solution = Contour::default().solve(&problem, Tolerance::absolute(1e-11)?)?;
/// assert!((solution.price() - 16.070154917028834).abs() < 1e-11); // Lewis (2019)
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Contour {}

const OFFER: Offer = Offer::new(
    MethodName::Contour,
    &[Feature::European, Feature::Digital, Feature::Curves, Feature::ProportionalDividends, Feature::AssetOrCash],
)
.with_outputs(&[Output::Greeks]);

impl<M: Characteristic + ?Sized> Method<M> for Contour {
    fn offer(&self) -> Offer {
        OFFER
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        OFFER.admit(problem, |problem| Ok(Box::new(EuropeanPlan::new(problem, Contours::new)?)))
    }
}

/// The lines used so far. Neighbouring strikes share one.
pub(crate) struct Contours<'a, M: ?Sized> {
    law: Law<'a, M>,
    dampings: Dampings<'a, M>,
    /// By the kind of payoff and the bits of the line's real part.
    lines: HashMap<(Kind, u64), Line<'a, M>>,
}

impl<'a, M: Characteristic + ?Sized> Contours<'a, M> {
    pub(crate) fn new(law: Law<'a, M>) -> Self {
        Self { law, dampings: Dampings::new(law), lines: HashMap::new() }
    }
}

impl<M: Characteristic + ?Sized> Inversion for Contours<'_, M> {
    const NAME: MethodName = MethodName::Contour;

    fn invert(&mut self, claim: Claim) -> Reduced {
        let damping = self.dampings.best(claim.log_strike);
        let line = self.lines.entry((claim.kind, damping.power.to_bits()));
        let (Uncertain { value, error }, evaluations) =
            line.or_insert_with(|| Line::new(self.law, claim.kind, damping)).integrate(claim);
        // Which payoff the integral prices depends on where the line lies among the poles at 0 and 1.
        let (leg, sign) = match (claim.kind, damping.power) {
            (Kind::Vanilla, 0.0..1.0) => (Leg::Covered, 1.0),
            (Kind::Digital, ..0.0) => (Leg::Option(Side::Put), -1.0),
            (_, ..0.0) => (Leg::Option(Side::Put), 1.0),
            _ => (Leg::Option(Side::Call), 1.0),
        };
        Reduced { value: sign * value, leg, error, evaluations }
    }
}
