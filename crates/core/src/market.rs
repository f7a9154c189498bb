//! What can be observed today.

use std::sync::Arc;

use crate::{
    Curve, Error, Feature, Range, Result,
    curve::{RATE, YIELD},
};

/// A drop in the spot at a known time. The holder of an American may exercise just before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dividend {
    time: f64,
    amount: f64,
    fraction: f64,
}

impl Dividend {
    const TIME: Range = Range::closed(-1000.0, 1000.0);

    /// The spot drops by `amount`, and not below zero.
    pub fn cash(time: f64, amount: f64) -> Result<Self> {
        Ok(Self {
            time: Self::TIME.check("time", time)?,
            amount: Range::closed(0.0, 1e15).check("amount", amount)?,
            fraction: 0.0,
        })
    }

    /// The spot drops by a `fraction` of itself, in [0, 0.999].
    pub fn proportional(time: f64, fraction: f64) -> Result<Self> {
        Ok(Self {
            time: Self::TIME.check("time", time)?,
            amount: 0.0,
            fraction: Range::closed(0.0, 0.999).check("fraction", fraction)?,
        })
    }

    /// The years from today.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The cash paid, which is 0 for a proportional dividend.
    pub fn amount(&self) -> f64 {
        self.amount
    }

    /// The share of the spot paid, which is 0 for a cash dividend.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }

    /// The spot just after the drop, if it is `spot` just before.
    pub fn spot_after(&self, spot: f64) -> f64 {
        (spot * (1.0 - self.fraction) - self.amount).max(0.0)
    }
}

/// The spot price of one asset, the interest rate, and what the asset pays.
#[derive(Clone, Debug, PartialEq)]
pub struct Market {
    spot: f64,
    rate: Curve,
    dividend_yield: Curve,
    dividends: Option<Arc<[Dividend]>>,
    is_future: bool,
}

impl Market {
    /// A market with no interest and no dividends. The spot lies in [1e-15, 1e15].
    pub fn new(spot: f64) -> Result<Self> {
        Ok(Self {
            spot: Range::PRICE.check("spot", spot)?,
            rate: 0.0.into(),
            dividend_yield: 0.0.into(),
            dividends: None,
            is_future: false,
        })
    }

    /// The market of an option on a future at this `price`, which then counts as the spot. A future costs nothing to
    /// hold, so its yield is always the interest rate, and it has no dividends. Rho holds its price fixed.
    pub fn future(price: f64) -> Result<Self> {
        Ok(Self { is_future: true, ..Self::new(Range::PRICE.check("future", price)?)? })
    }

    /// Whether the underlying is a [future](Self::future).
    pub fn is_future(&self) -> bool {
        self.is_future
    }

    fn require_spot(&self, field: &str) -> Result<()> {
        if self.is_future { Err(Error::invalid(field, "given", "be absent for a future")) } else { Ok(()) }
    }

    /// The same market at another spot.
    pub fn with_spot(self, spot: f64) -> Result<Self> {
        Ok(Self { spot: Range::PRICE.check("spot", spot)?, ..self })
    }

    /// Sets the interest rate: a number in [-2, 2], or a [`Curve`].
    pub fn with_rate(self, rate: impl Into<Curve>) -> Result<Self> {
        let rate = rate.into().checked("rate", RATE)?;
        Ok(Self { dividend_yield: if self.is_future { rate.clone() } else { self.dividend_yield }, rate, ..self })
    }

    /// Sets a continuous dividend yield, with any cost of borrowing: a number in [-2, 20], or a [`Curve`]. Times the
    /// years to expiry, it may be at most 200.
    pub fn with_dividend_yield(self, dividend_yield: impl Into<Curve>) -> Result<Self> {
        self.require_spot("dividend_yield")?;
        Ok(Self { dividend_yield: dividend_yield.into().checked("dividend_yield", YIELD)?, ..self })
    }

    /// Sets up to 1000 dated dividends, in any order. Those from today to the day of expiry count. One at a
    /// negative time is already out of the spot.
    pub fn with_dividends(self, dividends: impl IntoIterator<Item = Dividend>) -> Result<Self> {
        self.require_spot("dividends")?;
        let is_to_come = |dividend: &Dividend| dividend.time >= 0.0 && dividend.amount + dividend.fraction > 0.0;
        let mut dividends: Vec<Dividend> = dividends.into_iter().filter(is_to_come).collect();
        Range::closed(0.0, 1000.0).check_count("the number of dividends", dividends.len())?;
        Range::closed(1e-50, 1.0).check(
            "what the dividends leave of the spot",
            dividends.iter().map(|dividend| 1.0 - dividend.fraction).product(),
        )?;
        dividends.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(Self { dividends: (!dividends.is_empty()).then(|| dividends.into()), ..self })
    }

    /// The market in which this asset is priced in units of `numeraire`, whose yield is then the interest rate. The
    /// spot stays as it is, to be set against a strike of the numéraire's spot.
    #[must_use]
    pub fn against(&self, numeraire: &Self) -> Self {
        Self { rate: numeraire.dividend_yield.clone(), is_future: false, ..self.clone() }
    }

    /// The market `time` from now, if the spot and the forward rates stay put. A dividend that would have passed is
    /// today's.
    pub(crate) fn later(&self, time: f64) -> Self {
        let moved = |dividend: &Dividend| Dividend { time: (dividend.time - time).max(0.0), ..*dividend };
        let dividends = self.dividends.as_ref().map(|dividends| dividends.iter().map(moved).collect());
        Self {
            spot: self.spot,
            rate: self.rate.later(time),
            dividend_yield: self.dividend_yield.later(time),
            dividends,
            is_future: self.is_future,
        }
    }

    /// The asset's price today.
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// The interest rate.
    pub fn rate(&self) -> &Curve {
        &self.rate
    }

    /// The dividend yield.
    pub fn dividend_yield(&self) -> &Curve {
        &self.dividend_yield
    }

    /// The dated dividends up to and including `time`, in order.
    #[inline]
    pub fn dividends_until(&self, time: f64) -> &[Dividend] {
        let all = self.dividends.as_deref().unwrap_or_default();
        &all[..all.partition_point(|dividend| dividend.time <= time)]
    }

    /// The features that matter to an option with this `expiry`.
    pub(crate) fn needs_until(&self, expiry: f64) -> impl Iterator<Item = Feature> {
        // Every field is named, so that a new one does not compile until it says here what it needs.
        let Self { spot: _, rate: _, dividend_yield: _, dividends: _, is_future: _ } = self;
        let pays_fractions = self.dividends_until(expiry).iter().any(|dividend| dividend.fraction > 0.0);
        let needs = [
            self.knots_before(expiry).next().map(|_| Feature::Curves),
            pays_fractions.then_some(Feature::ProportionalDividends),
            self.pays_cash_until(expiry).then_some(Feature::CashDividends),
        ];
        needs.into_iter().flatten()
    }

    /// Whether any dividend up to and including `time` is paid in cash.
    #[inline]
    pub fn pays_cash_until(&self, time: f64) -> bool {
        self.dividends_until(time).iter().any(|dividend| dividend.amount > 0.0)
    }

    /// The times before `time` at which the rate or the yield changes, in no order.
    pub fn knots_before(&self, time: f64) -> impl Iterator<Item = f64> {
        self.rate.times().chain(self.dividend_yield.times()).filter(move |&knot| knot < time)
    }

    /// Whether the rate and the yield are constant until `time`, with no dated dividend.
    #[inline]
    pub fn is_flat_until(&self, time: f64) -> bool {
        self.knots_before(time).next().is_none() && self.dividends_until(time).is_empty()
    }

    /// Refuses a yield so high for so long that the forward would underflow. It serves the workspace only.
    #[doc(hidden)]
    #[inline]
    pub fn require_reach(&self, expiry: f64) -> Result<()> {
        const MOST: f64 = 200.0;
        let too_high = |&forward: &f64| forward * expiry > MOST;
        self.dividend_yield.forwards().find(too_high).map_or(Ok(()), |forward| {
            let requirement = format!("be at most {:.3} over {expiry} years", MOST / expiry);
            Err(Error::invalid("market.dividend_yield", forward, requirement))
        })
    }

    /// Whether the two differ in their spots at most.
    pub fn has_terms_of(&self, other: &Self) -> bool {
        self.rate == other.rate
            && self.dividend_yield == other.dividend_yield
            && self.dividends == other.dividends
            && self.is_future == other.is_future
    }

    /// Today's value of one unit of cash paid at `time`.
    #[inline]
    pub fn discount(&self, time: f64) -> f64 {
        (-self.rate.mean(0.0, time) * time).exp()
    }

    /// [`Market::discount`], or the `bond_price` of a model that has its own interest rates. The market must then
    /// have none.
    pub fn discount_under(&self, bond_price: Option<f64>, time: f64) -> Result<f64> {
        self.require_reach(time)?;
        match bond_price {
            None => Ok(self.discount(time)),
            Some(_) if self.is_future => Err(Error::invalid(
                "market.future",
                self.spot,
                "be absent, since the model's interest rates are random",
            )),
            Some(price) if self.rate == 0.0.into() => {
                Range::closed(1e-100, 1e100).check("the model's bond price", price)
            }
            Some(_) => {
                Err(Error::invalid("market.rate", self.rate.forward(0.0), "be absent, since the model has its own"))
            }
        }
    }

    /// Today's value of the asset delivered at `time`, as a share of the spot, before any cash dividends.
    pub fn dividend_discount(&self, time: f64) -> f64 {
        self.dividends_until(time)
            .iter()
            .fold(self.yield_discount(time), |share, dividend| share * (1.0 - dividend.fraction))
    }

    pub(crate) fn yield_discount(&self, time: f64) -> f64 {
        (-self.dividend_yield.mean(0.0, time) * time).exp()
    }

    /// The forward price of the asset for delivery at `time`, if the spot never falls below the cash dividends.
    pub fn forward(&self, time: f64) -> f64 {
        (self.spot * self.dividend_discount(time) - self.cash_dividends(time)) / self.discount(time)
    }

    /// What the cash dividends take from today's value of the asset delivered at `time`, if the spot never falls below them.
    pub fn cash_dividends(&self, time: f64) -> f64 {
        let add = |sum: f64, dividend: &Dividend| {
            sum * (1.0 - dividend.fraction)
                + dividend.amount * self.discount(dividend.time) / self.yield_discount(dividend.time)
        };
        match self.dividends_until(time) {
            [] => 0.0,
            paid => paid.iter().fold(0.0, add) * self.yield_discount(time),
        }
    }
}
