//! The European part of the price.

use stopline_core::{
    Contract, Error, Market, Method, Payoff, Plan, Problem, Request, Result, Side, Tolerance,
    risk::{Risks, Uncertain},
};
use stopline_math::normal;
use stopline_models::UnitPut;
use stopline_transforms::Contour;

/// Options struck at 1 that expire with a [`UnitPut`]: by Black's formula where it applies, and otherwise by `contour`.
pub(crate) struct European<'a> {
    put: UnitPut<'a>,
    /// The discount factors of cash and of the asset.
    cash: f64,
    asset: f64,
}

impl<'a> European<'a> {
    pub(crate) fn new(put: UnitPut<'a>) -> Self {
        Self { cash: (-put.rate * put.expiry).exp(), asset: (-put.dividend_yield * put.expiry).exp(), put }
    }

    /// The options with `time` to expiry, when the factors are at `variances`.
    pub(crate) fn from_state(put: &UnitPut<'a>, time: f64, variances: &[f64]) -> Self {
        let mut put = put.clone();
        put.expiry = time;
        put.factors.iter_mut().zip(variances).for_each(|(factor, &variance)| *factor = factor.starting_at(variance));
        Self::new(put)
    }

    /// The rough sizes of the Greeks of an option at the money at `spot`, against which their errors are judged.
    pub(crate) fn typical_risks(&self, spot: f64) -> Risks {
        Risks::typical(spot, self.put.diffusion_variance().sqrt(), self.put.carry() * self.put.expiry, self.put.expiry)
    }

    /// The put, and its error.
    pub(crate) fn put(&self, log_spot: f64) -> Uncertain {
        let ([vanilla], error) = self.prices(Side::Put, log_spot, [false]);
        Uncertain::new(vanilla, error)
    }

    /// The call and its derivative in the log spot, which keep their relative accuracy far out of the money.
    pub(crate) fn call(&self, log_spot: f64) -> [f64; 2] {
        let ([vanilla, digital], _) = self.prices(Side::Call, log_spot, [false, true]);
        [vanilla, vanilla + digital]
    }

    /// The put less its payoff 1 - S, less the call: S (1 - exp(-qT)) - (1 - exp(-rT)). Then its derivative in the log
    /// spot.
    pub(crate) fn parity(&self, log_spot: f64) -> [f64; 2] {
        let asset = -log_spot.exp() * (-self.put.dividend_yield * self.put.expiry).exp_m1();
        [asset + (-self.put.rate * self.put.expiry).exp_m1(), asset]
    }

    /// The put's P_x and P_xx - P_x. The second is minus the slope of the digital.
    pub(crate) fn derivatives(&self, log_spot: f64) -> [f64; 2] {
        let ([vanilla, digital], _) = self.prices(Side::Put, log_spot, [false, true]);
        let step = (2e-4 * self.put.diffusion_variance().sqrt()).clamp(1e-10, 1e-4);
        let [below, above] = [-step, step].map(|step| self.prices(Side::Put, log_spot + step, [true]).0[0]);
        [vanilla - digital, (below - above) / (2.0 * step)]
    }

    /// The vanillas or digitals on one side, and the largest of their errors.
    fn prices<const N: usize>(&self, side: Side, log_spot: f64, are_digital: [bool; N]) -> ([f64; N], f64) {
        let put = &self.put;
        if put.factors.is_empty() && put.jumps().is_none() {
            let (sign, deviation) = (side.sign(), (put.constant_variance * put.expiry).sqrt().max(f64::MIN_POSITIVE));
            let centre = sign * (log_spot + put.carry() * put.expiry) / deviation;
            let digital = self.cash * normal::cdf(centre - 0.5 * sign * deviation);
            let asset = self.asset * log_spot.exp() * normal::cdf(centre + 0.5 * sign * deviation);
            return (
                are_digital.map(|is_digital| if is_digital { digital } else { sign * (asset - digital) }),
                8.0 * f64::EPSILON * (asset + digital),
            );
        }
        // The transform sees the forward as a spot with no rates, which keeps every input within its limits.
        let plan = Payoff::put(1.0).and_then(|payoff| {
            let problem = Problem::new(Contract::european(payoff, put.expiry)?, put, Market::new(1.0)?);
            Contour::default().prepare(problem)
        });
        let Ok(mut plan) = plan else { return ([f64::NAN; N], f64::INFINITY) };
        let forward = (log_spot + put.carry() * put.expiry).exp().clamp(1e-15, 1e15);
        let results = are_digital.map(|is_digital| {
            best_effort(plan.as_mut(), side, forward, is_digital).unwrap_or(Uncertain::new(f64::NAN, f64::INFINITY))
        });
        (
            results.map(|result| self.cash * result.value),
            self.cash * results.iter().map(|result| result.error).fold(0.0, f64::max),
        )
    }
}

/// The price of an option struck at 1, even if it misses the tolerance.
fn best_effort(plan: &mut dyn Plan, side: Side, forward: f64, is_digital: bool) -> Result<Uncertain> {
    let payoff = if is_digital { Payoff::digital(side, 1.0) } else { Payoff::vanilla(side, 1.0) };
    let solution = match plan.solve(&Request::new(forward, payoff?, Tolerance::absolute(1e-11)?)?) {
        Err(Error::ToleranceNotMet { best, .. }) => *best,
        other => other?,
    };
    Ok(Uncertain::new(solution.price(), solution.error_estimate()))
}
