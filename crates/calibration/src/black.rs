//! Black's formula for the European that is nearest to a quote's option.

use stopline_core::Problem;
use stopline_math::{normal, roots};

pub(crate) const MOST_VOL: f64 = 20.0;

/// The European with the strike, expiry and forward of an option.
pub struct Black {
    /// Today's values of the asset and of the strike at expiry. Cash dividends are taken off the first.
    pub(crate) asset: f64,
    strike: f64,
    sign: f64,
    root_time: f64,
}

impl Black {
    /// The European that is nearest to `option`.
    pub fn new(option: &Problem<()>) -> Self {
        let (market, payoff, expiry) = (option.market(), option.contract().payoff(), option.contract().expiry());
        let whole = market.spot() * market.dividend_discount(expiry);
        let asset = (whole - market.cash_dividends(expiry)).max(1e-3 * whole);
        Self {
            asset,
            strike: payoff.strike() * market.discount(expiry),
            sign: payoff.side().sign(),
            root_time: expiry.sqrt(),
        }
    }

    fn intrinsic(&self) -> f64 {
        (self.sign * (self.asset - self.strike)).max(0.0)
    }

    /// The price of whichever of the call and the put is out of the money, which by parity is the time value of both.
    /// Unlike a price less its intrinsic value, it loses no digits: low N(d₊) - high N(d₋), for the lesser and the
    /// greater of the two legs, with d± = ln(low / high) / s ± s / 2 and s = vol √T.
    fn time_value(&self, vol: f64) -> f64 {
        let (low, high, deviation) = (self.asset.min(self.strike), self.asset.max(self.strike), vol * self.root_time);
        let centre = (low / high).ln() / deviation;
        (low * normal::cdf(centre + 0.5 * deviation) - high * normal::cdf(centre - 0.5 * deviation)).max(0.0)
    }

    /// Its price at `vol`.
    pub fn price(&self, vol: f64) -> f64 {
        self.intrinsic() + self.time_value(vol)
    }

    /// The slope of that price in `vol`.
    pub fn vega(&self, vol: f64) -> f64 {
        let deviation = vol * self.root_time;
        self.asset * self.root_time * normal::pdf((self.asset / self.strike).ln() / deviation + 0.5 * deviation)
    }

    /// The volatility that gives `price`, to a share `precision` of itself. The search is in the logarithms of both,
    /// where the time value is nearly a straight line.
    pub fn invert(&self, price: f64, precision: f64) -> Option<f64> {
        let wanted = (price - self.intrinsic()).ln();
        let excess = |log_vol: f64| self.time_value(log_vol.exp()).max(f64::MIN_POSITIVE).ln() - wanted;
        // Most volatilities lie in the first bracket.
        let within = |low: f64, high: f64| roots::bracketed(excess, low.ln(), high.ln(), precision);
        within(0.05, 1.5).or_else(|| within(1e-16, MOST_VOL)).map(f64::exp)
    }
}
