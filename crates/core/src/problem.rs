//! A pricing problem, and what is known of its answer under any model.

use crate::{
    Bounds, Contract, Dividend, Error, Exercise, Feature, Knock, Market, MethodName, Payoff, Range, Request, Result,
    Side, Tolerance,
};

/// A contract to be priced under a model in a market.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem<M> {
    contract: Contract,
    model: M,
    market: Market,
}

impl<M> Problem<M> {
    /// Joins three values that were checked when they were built.
    pub fn new(contract: Contract, model: M, market: Market) -> Self {
        Self { contract, model, market }
    }

    /// The contract.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The market.
    pub fn market(&self) -> &Market {
        &self.market
    }

    /// The same contract and market under another model.
    pub fn with_model<N>(&self, model: N) -> Problem<N> {
        Problem::new(self.contract.clone(), model, self.market.clone())
    }

    /// The same problem with its model converted.
    pub fn map_model<N>(self, convert: impl FnOnce(M) -> N) -> Problem<N> {
        Problem::new(self.contract, convert(self.model), self.market)
    }

    /// Asks a [`Plan`](crate::Plan) for this problem's own spot and payoff.
    pub fn request(&self, tolerance: Tolerance) -> Request {
        Request::unchecked(self.market.spot(), self.contract.payoff(), tolerance)
    }

    /// The features that a method must [offer](crate::Offer) to price this problem with `payoff`.
    pub fn needs(&self, payoff: Payoff) -> impl Iterator<Item = Feature> {
        self.contract.needs(payoff).chain(self.market.needs_until(self.contract.expiry()))
    }

    /// Whether the price with `payoff` is convex in the spot. A put is not where a cash dividend could take the whole
    /// spot.
    #[doc(hidden)]
    pub fn is_convex(&self, payoff: Payoff) -> bool {
        payoff.is_vanilla()
            && self.contract.barrier().is_none()
            && (payoff.side() == Side::Call || !self.market.pays_cash_until(self.contract.expiry()))
    }

    /// The same problem with another payoff.
    #[must_use]
    pub fn with_payoff(mut self, payoff: Payoff) -> Self {
        self.contract = self.contract.with_payoff(payoff);
        self
    }

    /// Whether an option with `payoff` can be worth more than its European twin, when interest rates are the market's.
    ///
    /// Exercising a put earns the rate on the strike and gives up the yield on an asset that is worth less, so it can
    /// pay only if r > 0 or r > q. For a call the two swap, and any dated dividend is a reason too. So is a
    /// barrier that may knock the option out.
    pub fn early_exercise_pays(&self, payoff: Payoff) -> bool {
        let (market, expiry, is_call) = (&self.market, self.contract.expiry(), payoff.side() == Side::Call);
        let pays_from = |time: f64| {
            let (rate, dividend_yield) = (market.rate().forward(time), market.dividend_yield().forward(time));
            if is_call { dividend_yield > rate.min(0.0) } else { rate > dividend_yield.min(0.0) }
        };
        let has_reason = || {
            pays_from(0.0)
                || market.knots_before(expiry).any(pays_from)
                || (is_call && !market.dividends_until(expiry).is_empty())
        };
        let may_end = || self.contract.barrier().is_some_and(|barrier| barrier.knock() == Knock::Out);
        self.contract.allows_early_exercise() && (!payoff.is_vanilla() || has_reason() || may_end())
    }

    /// For authors of methods that know only the law at expiry: refuses `payoff` unless it is worth its European twin,
    /// with no cash dividend on the way.
    pub fn require_european(&self, method: MethodName, payoff: Payoff) -> Result<()> {
        self.market.require_reach(self.contract.expiry())?;
        if self.early_exercise_pays(payoff) {
            Err(Error::unsupported(method, "cannot price early exercise"))
        } else if self.contract.barrier().is_some() {
            Err(Error::unsupported(method, "cannot price barriers"))
        } else if self.market.pays_cash_until(self.contract.expiry()) {
            Err(Error::unsupported(method, "cannot take cash dividends"))
        } else {
            Ok(())
        }
    }

    /// For authors of methods that need constant coefficients: refuses a curve or a dated dividend before expiry.
    pub fn require_flat(&self, method: MethodName) -> Result<()> {
        self.market.require_reach(self.contract.expiry())?;
        if self.market.is_flat_until(self.contract.expiry()) {
            Ok(())
        } else {
            Err(Error::unsupported(method, "cannot take curves or dated dividends here"))
        }
    }

    /// The years to the first date after today on which anything happens: a dividend, a change of rate, exercise, the
    /// watch of a barrier, or expiry.
    pub fn time_to_next_event(&self) -> f64 {
        let expiry = self.contract.expiry();
        let events =
            self.market.knots_before(expiry).chain(self.market.dividends_until(expiry).iter().map(Dividend::time));
        events.chain(self.contract.dates()).filter(|&time| time > 0.0).fold(expiry, f64::min)
    }

    /// The same option once `time` has passed, up to the next event, with the spot and the forward rates as they are.
    pub fn later(&self, time: f64) -> Result<Self>
    where
        M: Clone,
    {
        Range::closed(0.0, self.time_to_next_event()).check("time", time)?;
        Ok(Self::new(self.contract.later(time)?, self.model.clone(), self.market.later(time)))
    }

    /// For authors of European methods: today's value of one unit of cash at expiry.
    ///
    /// A model with its own interest rates gives `bond_price`. The market must then have no rate, and the contract no
    /// early exercise.
    pub fn discount(&self, method: MethodName, bond_price: Option<f64>) -> Result<f64> {
        if bond_price.is_some() && self.contract.allows_early_exercise() {
            return Err(Error::unsupported(method, "cannot price early exercise under random interest rates"));
        }
        self.market.discount_under(bond_price, self.contract.expiry())
    }

    /// The value of the call or put of `request` if the asset has no volatility: what the best date of exercise pays
    /// along the forward. It serves the workspace only.
    #[doc(hidden)]
    pub fn value_if_certain(&self, request: &Request) -> f64 {
        let (market, payoff, expiry) = (&self.market, request.payoff, self.contract.expiry());
        // Today's values of the asset and of the strike, both delivered at `time`.
        let legs = |time: f64| {
            let asset = (request.spot * market.dividend_discount(time) - market.cash_dividends(time)).max(0.0);
            (asset, payoff.strike() * market.discount(time))
        };
        let paid_at = |time: f64| {
            let (asset, cash) = if time < 0.0 { (request.spot, payoff.strike()) } else { legs(time) };
            (payoff.side().sign() * (asset - cash)).max(0.0)
        };
        let either_side_of_a_dividend = |time: f64| paid_at(time).max(paid_at(time.next_down()));
        match self.contract.exercise() {
            Exercise::European => paid_at(expiry),
            Exercise::Bermudan(dates) => dates.iter().copied().map(either_side_of_a_dividend).fold(0.0, f64::max),
            _ => {
                // From any event on, the discounted payoff has at most one interior peak before the next.
                let peak_after = |time: f64| {
                    let ((asset, cash), r, q) =
                        (legs(time), market.rate().forward(time), market.dividend_yield().forward(time));
                    Some(time + (r * cash / (q * asset)).ln() / (r - q)).filter(|peak| (time..expiry).contains(peak))
                };
                let dividends = market.dividends_until(expiry).iter().map(Dividend::time);
                let events = dividends.chain(market.knots_before(expiry)).chain([0.0, expiry]);
                events
                    .flat_map(|time| [Some(time), peak_after(time)])
                    .flatten()
                    .map(either_side_of_a_dividend)
                    .fold(0.0, f64::max)
            }
        }
    }

    /// The no-arbitrage bounds on the price that `request` asks for, when interest rates are the market's.
    pub fn bounds(&self, request: &Request) -> Bounds {
        let (market, payoff) = (&self.market, request.payoff);
        if !self.contract.is_plain(payoff) {
            return self.wide_bounds(request);
        }
        let exercised_at = |time| {
            let (asset, cash) = (request.spot * market.dividend_discount(time), market.discount(time));
            let bounds = Bounds::european(payoff, asset, cash);
            if market.dividends_until(time).is_empty() || payoff.side() == Side::Put || payoff.is_digital() {
                return bounds;
            }
            // A call may be exercised just before a dividend.
            let upper = if self.contract.allows_early_exercise() {
                request.spot * market.yield_discount(time)
            } else {
                bounds.upper()
            };
            Bounds::new(Bounds::european(payoff, asset - market.cash_dividends(time), cash).lower(), upper)
        };
        let expiry = self.contract.expiry();
        match self.contract.exercise() {
            Exercise::European => exercised_at(expiry),
            _ if payoff.is_digital() => Bounds::new(0.0, market.discount(expiry).max(1.0)),
            Exercise::Bermudan(dates) => {
                dates.iter().copied().map(exercised_at).fold(exercised_at(expiry), Bounds::best_of)
            }
            _ => {
                // The one date at which the discounted payoff of the forward can have an interior peak.
                let (r, q) = (market.rate().forward(0.0), market.dividend_yield().forward(0.0));
                let peak = (r * request.payoff.strike() / (q * request.spot)).ln() / (r - q);
                let inside = (peak > 0.0 && peak < expiry).then_some(peak);
                let times = inside.into_iter().chain(market.knots_before(expiry)).chain([expiry]);
                times.map(exercised_at).fold(Bounds::european(payoff, request.spot, 1.0), Bounds::best_of)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    fn american_put(spot: f64, rate: f64, dividend_yield: f64) -> Problem<()> {
        let market = Market::new(spot).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap();
        Problem::new(Contract::american(Payoff::put(100.0).unwrap(), 20.0).unwrap(), (), market)
    }

    #[test]
    fn the_american_lower_bound_is_the_best_fixed_date() {
        for (spot, r, q) in [(80.0, 0.05, 0.1), (80.0, 0.05, 0.0), (30.0, -0.02, -0.05), (120.0, 0.0, 0.0)] {
            let problem = american_put(spot, r, q);
            let dates = (0..=20_000).map(|n| f64::from(n) * 1e-3);
            let best = dates.map(|t| 100.0 * (-r * t).exp() - spot * (-q * t).exp()).fold(0.0, f64::max);
            let bounds = problem.bounds(&problem.request(Tolerance::absolute(1.0).unwrap()));
            assert_abs_diff_eq!(bounds.lower(), best, epsilon = 1e-7);
        }
    }

    #[test]
    fn early_exercise_needs_a_flow_to_earn() {
        let pays = |r, q| {
            [Payoff::put(1.0), Payoff::call(1.0)]
                .map(|payoff| american_put(100.0, r, q).early_exercise_pays(payoff.unwrap()))
        };
        assert_eq!(pays(0.05, 0.0), [true, false]);
        assert_eq!(pays(0.05, 0.08), [true, true]);
        assert_eq!(pays(0.0, 0.0), [false, false]);
        assert_eq!(pays(-0.01, 0.0), [false, true]);
        assert_eq!(pays(-0.01, -0.02), [true, false]);
    }
}
