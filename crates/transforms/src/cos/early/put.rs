//! Any call or put as a put struck at 1.

use num_complex::Complex64;
use stopline_core::{Dividend, Payoff, Problem, Side};
use stopline_models::{Characteristic, Strip, Variance};

use super::payout::Payout;

/// The rates and the model as the put sees them. A call takes the asset as numéraire, which swaps the rates and turns
/// the cumulant C(z) into C(1 - z).
pub(super) struct UnitPut<'a, M: ?Sized> {
    model: &'a M,
    pub(super) side: Side,
    pub(super) rate: f64,
    /// The put's rate less its yield, r - q.
    pub(super) carry: f64,
    pub(super) expiry: f64,
    pub(super) factor: Option<Variance>,
    /// In order of time.
    pub(super) payouts: Vec<Payout>,
    /// Whether the contract allows exercise before expiry.
    pub(super) allows_early_exercise: bool,
}

impl<'a, M: Characteristic + ?Sized> UnitPut<'a, M> {
    pub(super) fn new(problem: &Problem<&'a M>, payoff: Payoff) -> Self {
        let (side, expiry) = (payoff.side(), problem.contract().expiry());
        let (model, market, is_call) = (*problem.model(), problem.market(), side == Side::Call);
        let factor = model.state().and_then(<[_]>::first).map(|&factor| if is_call { factor.dual() } else { factor });
        let (rate, dividend_yield) = (market.rate().forward(0.0), market.dividend_yield().forward(0.0));
        let (rate, carry) = (if is_call { dividend_yield } else { rate }, side.sign() * (dividend_yield - rate));
        let payout = |dividend: &Dividend| Payout {
            time: dividend.time(),
            amount: dividend.amount() / payoff.strike(),
            fraction: dividend.fraction(),
            is_call,
        };
        let payouts = market.dividends_until(expiry).iter().map(payout).collect();
        Self {
            model,
            side,
            rate,
            carry,
            expiry,
            factor,
            payouts,
            allows_early_exercise: problem.contract().allows_early_exercise(),
        }
    }

    /// The times of the payouts and of expiry, each once.
    pub(super) fn period_ends(&self) -> Vec<f64> {
        let mut ends: Vec<f64> = self.payouts.iter().map(|payout| payout.time).chain([self.expiry]).collect();
        ends.dedup();
        ends
    }

    /// Whether exercise can be optimal at other times than the [`period_ends`](Self::period_ends). It can if the flow
    /// r - qS that an exercised put earns is positive at some spot below the strike.
    pub(super) fn may_exercise_between_payouts(&self) -> bool {
        self.rate > (self.rate - self.carry).min(0.0)
    }

    /// An upper bound on the early exercise premium with no dividends. Exercise can gain at most the interest on the
    /// strike and any negative yield on the asset:
    ///
    /// ```text
    /// max(1 - exp(-rT), 0) + S max(exp(-qT) - 1, 0).
    /// ```
    pub(super) fn premium_bound(&self, log_spot: f64) -> f64 {
        let of_yield = ((self.carry - self.rate) * self.expiry).exp_m1().max(0.0);
        (-(-self.rate * self.expiry).exp_m1()).max(0.0) + of_yield * log_spot.exp()
    }

    /// An estimate of the time value that Bermudans with dates a `step` apart miss altogether.
    ///
    /// With a strong upward drift and little variance, the American's time value lies in a layer of width
    /// w = σ² / (2 (r - q)) around the strike, and is about w exp(-|x| / w) at the log spot x. If one step's drift
    /// carries a path across that layer, no such Bermudan sees it. They then agree with each other, and their
    /// differences understate the error.
    pub(super) fn unresolved_time_value(&self, log_spot: f64, step: f64) -> f64 {
        let variance = -8.0 * self.cumulant(0.5.into(), self.expiry).re / self.expiry;
        let width = 0.5 * variance / self.carry;
        if self.carry > 0.0 && self.carry * step > 2.0 * width { width * (-log_spot.abs() / width).exp() } else { 0.0 }
    }

    /// The discounted characteristic function of the log spot's move over `time`, without the variance factor. The
    /// kernel brings that in by quadrature.
    pub(super) fn levy_step(&self, frequency: f64, time: f64) -> Complex64 {
        let z = Complex64::new(0.0, frequency);
        let of_factor = self.factor.map_or(Complex64::ZERO, |factor| factor.cumulant(z, time));
        (self.cumulant(z, time) - of_factor + (z * self.carry - self.rate) * time).exp()
    }
}

impl<M: Characteristic + ?Sized> Characteristic for UnitPut<'_, M> {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        self.model.cumulant(if self.side == Side::Call { 1.0 - z } else { z }, time)
    }

    fn envelope(&self, z: Complex64, time: f64) -> f64 {
        self.model.envelope(if self.side == Side::Call { 1.0 - z.conj() } else { z }, time)
    }

    fn strip(&self, time: f64) -> Strip {
        let strip = self.model.strip(time);
        if self.side == Side::Call { Strip::new(1.0 - strip.upper(), 1.0 - strip.lower()) } else { strip }
    }
}
