//! Any call or put as a put struck at 1.

use num_complex::Complex64;
use stopline_core::{Dividend, Payoff, Problem, Side};
use stopline_models::{Characteristic, Strip, Variance};

use super::dividends::Payout;

/// The rates and the model as the put sees them. A call takes the asset as numéraire, which swaps the rates and turns
/// the cumulant C(z) into C(1 - z).
pub(super) struct UnitPut<'a, M: ?Sized> {
    model: &'a M,
    pub(super) side: Side,
    pub(super) rate: f64,
    pub(super) carry: f64,
    pub(super) expiry: f64,
    pub(super) factor: Option<Variance>,
    /// In order of time.
    pub(super) payouts: Vec<Payout>,
    /// Whether the contract allows exercise before expiry.
    pub(super) is_early: bool,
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
        Self { model, side, rate, carry, expiry, factor, payouts, is_early: problem.contract().allows_early_exercise() }
    }

    /// The times of the payouts and of expiry, each once.
    pub(super) fn period_ends(&self) -> Vec<f64> {
        let mut ends: Vec<f64> = self.payouts.iter().map(|payout| payout.time).chain([self.expiry]).collect();
        ends.dedup();
        ends
    }

    /// Whether exercise can pay at other times than those.
    pub(super) fn earns_a_flow(&self) -> bool {
        self.rate > (self.rate - self.carry).min(0.0)
    }

    /// A bound on what exercise before expiry adds to the European, at a log spot: the interest on the strike, and any
    /// negative yield on the asset.
    pub(super) fn most_premium(&self, log_spot: f64) -> f64 {
        let of_yield = ((self.carry - self.rate) * self.expiry).exp_m1().max(0.0);
        (-(-self.rate * self.expiry).exp_m1()).max(0.0) + of_yield * log_spot.exp()
    }

    /// About what an American loses by dates a `step` apart, if between them the drift outruns the noise. Its time
    /// value is then a layer beside the strike that no such Bermudan sees, so they all agree.
    pub(super) fn unseen_layer(&self, log_spot: f64, step: f64) -> f64 {
        let variance = -8.0 * self.cumulant(0.5.into(), self.expiry).re / self.expiry;
        let width = 0.5 * variance / self.carry;
        if self.carry > 0.0 && self.carry * step > 2.0 * width { width * (-log_spot.abs() / width).exp() } else { 0.0 }
    }

    /// The discounted transform of one step of the log spot, less the factor's share.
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
