//! A pricing problem, and what is known of its answer under any model.

use crate::{Contract, Error, Exercise, Market, MethodName, Payoff, Request, Result, Side, Tolerance};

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

    /// Whether an option with `payoff` can be worth more than its European twin, when interest rates are the market's.
    ///
    /// Exercising a put earns the rate on the strike and gives up the yield on an asset that is worth less, so it can
    /// pay only if r > 0 or r > q. For a call the two swap.
    pub fn early_exercise_pays(&self, payoff: Payoff) -> bool {
        let (rate, dividend_yield) = (self.market.rate(), self.market.dividend_yield());
        let (earned, given_up) =
            if payoff.side() == Side::Put { (rate, dividend_yield) } else { (dividend_yield, rate) };
        self.contract.allows_early_exercise() && (payoff.is_digital() || earned > given_up.min(0.0))
    }

    /// For authors of methods with no early exercise: refuses `payoff` unless it is worth its European twin.
    pub fn require_european(&self, method: MethodName, payoff: Payoff) -> Result<()> {
        if self.early_exercise_pays(payoff) {
            Err(Error::unsupported(method, "cannot price early exercise"))
        } else {
            Ok(())
        }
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

    /// The no-arbitrage bounds on the price that `request` asks for, when interest rates are the market's.
    pub fn bounds(&self, request: &Request) -> Bounds {
        let exercised_at = |time| {
            let asset = request.spot * self.market.dividend_discount(time);
            Bounds::european(request.payoff, asset, self.market.discount(time))
        };
        let expiry = self.contract.expiry();
        match self.contract.exercise() {
            Exercise::European => exercised_at(expiry),
            Exercise::Bermudan(dates) if !request.payoff.is_digital() => {
                dates.iter().copied().map(exercised_at).fold(exercised_at(expiry), Bounds::best_of)
            }
            _ if request.payoff.is_digital() => Bounds { lower: 0.0, upper: self.market.discount(expiry).max(1.0) },
            _ => {
                // The one date at which the discounted payoff of the forward can have an interior peak.
                let (r, q) = (self.market.rate(), self.market.dividend_yield());
                let peak = (r * request.payoff.strike() / (q * request.spot)).ln() / (r - q);
                let inside = (peak > 0.0 && peak < expiry).then_some(peak);
                [0.0].into_iter().chain(inside).map(exercised_at).fold(exercised_at(expiry), Bounds::best_of)
            }
        }
    }
}

/// The interval in which a price must lie to leave no arbitrage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    lower: f64,
    upper: f64,
}

impl Bounds {
    pub(crate) fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// The bounds on `payoff` paid at one date, given today's values of the `asset` and of one unit of `cash`
    /// delivered then.
    pub fn european(payoff: Payoff, asset: f64, cash: f64) -> Self {
        let strike = payoff.strike() * cash;
        if payoff.is_digital() {
            return Self { lower: 0.0, upper: cash };
        }
        let upper = if payoff.side() == Side::Call { asset } else { strike };
        Self { lower: (payoff.side().sign() * (asset - strike)).max(0.0), upper }
    }

    /// The lowest price that leaves no arbitrage.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The highest price that leaves no arbitrage.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    fn best_of(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.max(other.upper) }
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
