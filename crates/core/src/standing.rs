//! What today's spot has already decided of an option whose path matters. It serves the workspace only.

use crate::{Barrier, Bounds, Exercise, Knock, MethodName, Problem, Request, Side, Solution, Tolerance, risk::Risks};

/// The state of an option today.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    /// Nothing is decided.
    Open,
    /// It is now the same option with no barrier.
    KnockedIn,
    /// It pays this at once, with this slope in the spot.
    Settled { value: f64, delta: f64 },
}

impl<M> Problem<M> {
    /// The state of the option of `request`, before any dividend today.
    #[doc(hidden)]
    pub fn standing(&self, request: &Request) -> Standing {
        // Within the limits on the models, no price moves by a rounding error in this time.
        const INSTANT: f64 = 1e-100;
        let (contract, spot, payoff) = (self.contract(), request.spot(), request.payoff());
        let is_over = contract.expiry() < INSTANT;
        let paid = self.market().dividends_until(if is_over { contract.expiry() } else { 0.0 });
        let dropped = paid.iter().fold(spot, |spot, paid| paid.spot_after(spot));
        let is_touched = |barrier: &Barrier| match barrier.watched() {
            None => barrier.is_touched_by(spot) || is_over && barrier.is_touched_by(dropped),
            Some(dates) => (is_over || paid.is_empty() && dates[0] == 0.0) && barrier.is_touched_by(dropped),
        };
        let (piece, may_exercise) = (payoff.piece(), contract.may_exercise_today());
        let touched = piece.touched_at(spot).filter(|_| contract.pays_at_a_touch(payoff) && may_exercise);
        match (contract.barrier().map(|barrier| (barrier.knock(), is_touched(barrier), barrier.rebate())), touched) {
            (Some((Knock::In, true, _)), _) if !is_over => Standing::KnockedIn,
            (Some((Knock::Out, true, value)), _) => Standing::Settled { value, delta: 0.0 },
            (Some((Knock::In, false, value)), _) if is_over => Standing::Settled { value, delta: 0.0 },
            (_, Some(value)) => Standing::Settled { value, delta: piece.asset },
            _ if is_over => {
                let value = payoff.at(dropped).max(if may_exercise { payoff.at(spot) } else { 0.0 });
                Standing::Settled { value, delta: if value > 0.0 { piece.asset } else { 0.0 } }
            }
            _ => Standing::Open,
        }
    }

    /// The same problem with no barrier, if today's spot has knocked the option in.
    #[doc(hidden)]
    pub fn once_knocked_in(&self) -> Option<Self>
    where
        M: Clone,
    {
        self.contract().barrier()?;
        let request = self.request(Tolerance::absolute(1.0).ok()?);
        (self.standing(&request) == Standing::KnockedIn).then(|| self.without_barrier())
    }

    /// The same problem with no barrier.
    #[doc(hidden)]
    #[must_use]
    pub fn without_barrier(&self) -> Self
    where
        M: Clone,
    {
        Self::new(self.contract().clone().without_barrier(), self.model().clone(), self.market().clone())
    }

    /// The solution of an option that is [settled](Standing::Settled).
    #[doc(hidden)]
    pub fn settled(&self, method: MethodName, request: &Request, value: f64, delta: f64) -> Solution {
        let risks = request.wants_delta_gamma().then(|| Risks::exercised(request, delta));
        Solution::new(method, value, 0.0, Bounds::new(value, value)).with_risks(risks)
    }

    /// The bounds for a solve that leaves a Bermudan's exercise today to an [`ExDate`](crate::ex_date::ExDate).
    #[doc(hidden)]
    pub fn bounds_if_held(&self, request: &Request) -> Bounds {
        let bounds = self.bounds(request);
        if self.contract().exercise().bermudan_dates().is_empty() { bounds } else { Bounds::new(0.0, bounds.upper()) }
    }

    /// The bounds on an option that is not [plain](crate::Contract::is_plain): it pays no more than the most that its
    /// payoff and its rebate can be worth, on any date.
    pub(crate) fn wide_bounds(&self, request: &Request) -> Bounds {
        let (contract, market, payoff) = (self.contract(), self.market(), request.payoff());
        let expiry = contract.expiry();
        let ever =
            |value: &dyn Fn(f64) -> f64| market.knots_before(expiry).chain([expiry]).map(value).fold(1.0, f64::max);
        let is_european = *contract.exercise() == Exercise::European;
        let when_paid = |value: &dyn Fn(f64) -> f64| if is_european { value(expiry) } else { ever(value) };
        let of_payoff = if payoff.side() == Side::Call && !payoff.is_digital() {
            request.spot() * when_paid(&|time| market.yield_discount(time))
        } else {
            payoff.scale() * when_paid(&|time| market.discount(time))
        };
        let rebate = contract.barrier().map_or(0.0, Barrier::rebate);
        let of_rebate = if rebate > 0.0 { rebate * ever(&|time| market.discount(time)) } else { 0.0 };
        let is_alive = contract.barrier().is_none_or(|barrier| !barrier.is_touched_by(request.spot()));
        let today = if contract.may_exercise_today() && is_alive { payoff.at(request.spot()) } else { 0.0 };
        Bounds::new(today, of_payoff + of_rebate)
    }
}
