//! What an exchange lists.

use stopline_core::{Contract, Curve, Dividend, Error, Exercise, Market, Payoff, Problem, Range, Result, Tolerance};

use super::{Status, is_european};

/// The most listings in a chain, and the most expiries.
const MOST_LISTINGS: f64 = 100_000.0;
const MOST_EXPIRIES: f64 = 500.0;

/// A listed call or put, with any bid and ask.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Listing {
    pub(super) payoff: Payoff,
    pub(super) expiry: f64,
    pub(super) bid: Option<f64>,
    pub(super) ask: Option<f64>,
}

impl Listing {
    const PRICE: Range = Range::closed(0.0, 1e15);

    /// An option with no bid or ask. Its `expiry` is in years, within 100 of today; at 0 or less it has expired.
    pub fn new(payoff: Payoff, expiry: f64) -> Result<Self> {
        if !payoff.is_vanilla() {
            return Err(Error::invalid("payoff", "a digital", "be a call or a put"));
        }
        Ok(Self { payoff, expiry: Range::closed(-100.0, 100.0).check("expiry", expiry)?, bid: None, ask: None })
    }

    /// Sets the bid, in [0, 1e15]. A bid of 0 is no bid.
    pub fn with_bid(self, bid: f64) -> Result<Self> {
        Ok(Self { bid: Some(Self::PRICE.check("bid", bid)?), ..self })
    }

    /// Sets the ask, in [0, 1e15]. For a lone price, such as a last trade, give it as both the bid and the ask.
    pub fn with_ask(self, ask: f64) -> Result<Self> {
        Ok(Self { ask: Some(Self::PRICE.check("ask", ask)?), ..self })
    }

    /// The call or put.
    pub fn payoff(&self) -> Payoff {
        self.payoff
    }

    /// The years to expiry.
    pub fn expiry(&self) -> f64 {
        self.expiry
    }

    /// The bid.
    pub fn bid(&self) -> Option<f64> {
        self.bid
    }

    /// The ask.
    pub fn ask(&self) -> Option<f64> {
        self.ask
    }

    /// The mean of the bid and the ask, if the bid is above 0 and not above the ask.
    pub fn mid(&self) -> Option<f64> {
        self.bid.zip(self.ask).filter(|&(bid, ask)| 0.0 < bid && bid <= ask).map(|(bid, ask)| 0.5 * (bid + ask))
    }

    /// The option with this `exercise` in `market`, unless it has expired.
    pub(super) fn option(&self, exercise: &Exercise, market: &Market) -> Option<Problem<()>> {
        let contract = Contract::new(self.payoff, self.expiry, exercise.clone()).ok().filter(|_| self.expiry > 0.0)?;
        Some(Problem::new(contract, (), market.clone()))
    }

    /// How far the mid may be from the true price: half the spread.
    ///
    /// A lone price is given a spread like a listed one, which grows with the price. The floor keeps a quote that is
    /// tight by chance from outweighing all the others.
    pub(super) fn uncertainty(&self) -> f64 {
        let (bid, ask, strike) = (self.bid.unwrap_or(0.0), self.ask.unwrap_or(0.0), self.payoff.strike());
        if ask > bid { (0.5 * (ask - bid)).max(5e-6 * strike) } else { 0.01 * bid + 5e-5 * strike }
    }
}

/// What is known of the spot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spot {
    Unknown,
    /// Used unless the quotes contradict it.
    Reported(f64),
    Firm(f64),
}

/// The listed options on one asset at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    pub(super) listings: Vec<Listing>,
    pub(super) spot: Spot,
    /// The rate and the dividends, at a spot of 1.
    pub(super) terms: Market,
    pub(super) exercise: Exercise,
}

impl Chain {
    /// Up to 100,000 American `listings` of up to 500 expiries, at this interest `rate`. Unless a spot is set, it is
    /// estimated from put-call parity.
    pub fn new(listings: impl IntoIterator<Item = Listing>, rate: impl Into<Curve>) -> Result<Self> {
        let listings: Vec<Listing> = listings.into_iter().collect();
        Range::closed(1.0, MOST_LISTINGS).check_count("the number of quotes", listings.len())?;
        let mut expiries: Vec<f64> = listings.iter().map(Listing::expiry).collect();
        expiries.sort_by(f64::total_cmp);
        expiries.dedup();
        Range::closed(1.0, MOST_EXPIRIES).check_count("the number of expiries", expiries.len())?;
        let terms = Market::new(1.0)?.with_rate(rate)?;
        Ok(Self { listings, spot: Spot::Unknown, terms, exercise: Exercise::American })
    }

    /// Sets the spot, which is then used whatever the quotes say.
    pub fn with_spot(self, spot: f64) -> Result<Self> {
        Ok(Self { spot: Spot::Firm(Market::new(spot)?.spot()), ..self })
    }

    /// Sets a spot that may be stale, as one in a downloaded file can be. If the quotes contradict it, the estimate
    /// from parity is used instead, with a warning.
    pub fn with_reported_spot(self, spot: f64) -> Result<Self> {
        Ok(Self { spot: Spot::Reported(Market::new(spot)?.spot()), ..self })
    }

    /// Sets the dividends that are known. The implied yield comes on top of them.
    pub fn with_dividends(self, dividends: impl IntoIterator<Item = Dividend>) -> Result<Self> {
        Ok(Self { terms: self.terms.with_dividends(dividends)?, ..self })
    }

    /// Sets the exercise of every option, which is American or European.
    pub fn with_exercise(self, exercise: Exercise) -> Result<Self> {
        match exercise {
            Exercise::American | Exercise::European => Ok(Self { exercise, ..self }),
            _ => Err(Error::invalid("exercise", "on dates", "be american or european")),
        }
    }

    /// The listings.
    pub fn listings(&self) -> &[Listing] {
        &self.listings
    }

    /// The option of `listing` in `market`, unless it has expired.
    pub(super) fn option(&self, listing: &Listing, market: &Market) -> Option<Problem<()>> {
        listing.option(&self.exercise, market)
    }

    /// [`Status::Ok`] if the mid of `listing` lies strictly within the bounds that `market` sets, or else why not.
    pub(super) fn status(&self, listing: &Listing, market: &Market) -> Status {
        let Some(option) = self.option(listing, market) else { return Status::Expired };
        let (bid, ask) = match (listing.bid.filter(|&bid| bid > 0.0), listing.ask) {
            (None, _) => return Status::NoBid,
            (_, None) => return Status::NoAsk,
            (Some(bid), Some(ask)) if bid > ask => return Status::Crossed,
            (Some(bid), Some(ask)) => (bid, ask),
        };
        let (range, mid) = (PriceRange::of(&option, listing), 0.5 * (bid + ask));
        if range.has_vol(mid) {
            Status::Ok
        } else if ask < range.least - 1e-9 * listing.payoff.strike() || bid >= range.most {
            Status::OutsideBounds
        } else {
            Status::Undetermined
        }
    }
}

/// The prices that volatilities give an option.
#[derive(Clone, Copy)]
pub(super) struct PriceRange {
    /// The price with no volatility, and its limit as the volatility grows.
    pub(super) least: f64,
    pub(super) most: f64,
    /// The smallest time value that tells a volatility.
    least_time_value: f64,
}

impl PriceRange {
    pub(super) fn of(option: &Problem<()>, listing: &Listing) -> Self {
        let Ok(any) = Tolerance::absolute(1.0) else { return Self { least: 0.0, most: 0.0, least_time_value: 0.0 } };
        let request = option.request(any);
        let least = option.value_if_certain(&request);
        // In the money an American is worth just its exercise value over a whole range of volatilities. So a time value
        // that is lost in the spread, or in the default tolerance of a price, would only give the top of that range.
        let (strike, spread) = (listing.payoff.strike(), listing.ask.unwrap_or(0.0) - listing.bid.unwrap_or(0.0));
        let least_time_value =
            if least > 0.0 && !is_european(option) { (1e-5 * strike).max(0.02 * spread) } else { 1e-7 * strike };
        Self { least, most: option.bounds(&request).upper(), least_time_value }
    }

    pub(super) fn has_vol(&self, price: f64) -> bool {
        self.least + self.least_time_value < price && price < self.most
    }
}
