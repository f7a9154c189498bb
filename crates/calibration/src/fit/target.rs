//! One quote as the least squares see it.

use stopline_core::{Contract, Market, Problem, Range, Result};
use stopline_models::BlackScholes;

use crate::{Pricer, Quote, black::Black, implied_vol_by};

/// A quote that has an implied volatility. Under any model, its price is taken to be
///
/// ```text
/// multiple × (the price of `european`) + offset.
/// ```
pub(super) struct Target<'a> {
    pub(super) quote: &'a Quote,
    pub(super) price: f64,
    pub(super) vol: f64,
    /// About what a point of volatility adds to the price.
    pub(super) vega: f64,
    /// The European with the same strike, expiry and forward, and no dividends.
    pub(super) european: Problem<()>,
    pub(super) multiple: f64,
    pub(super) offset: f64,
    /// What multiplies the quote's own weight: 1 for a sound quote, less for a doubtful one, and 0 for an outlier.
    pub(super) weight_share: f64,
}

impl<'a> Target<'a> {
    pub(super) fn new(pricer: &impl Pricer<BlackScholes>, quote: &'a Quote) -> Result<Self> {
        let (price, vol, black) = (quote.price(pricer)?, implied_vol_by(pricer, quote)?, Black::new(&quote.option));
        let (payoff, expiry) =
            (quote.contract().payoff(), Range::above(0.0, 100.0).check("contract.expiry", quote.contract().expiry())?);
        let market = Market::new(black.asset)?.with_rate(quote.market().rate().mean(0.0, expiry))?;
        let (european, higher) = (black.price(vol), vol + 0.01);
        let european_vega = black.price(higher) - european;
        let (multiple, offset) = if quote.is_european() {
            (1.0, 0.0)
        } else {
            let ratio = (quote.at_vol(pricer, higher, quote.allowed_error())? - price) / european_vega;
            let multiple = if ratio.is_finite() { ratio.clamp(0.05, 1.5) } else { 1.0 };
            (multiple, price - multiple * european)
        };
        // An American quoted at its value under no volatility says only that the model's is not too high, so it weighs
        // next to nothing.
        let weight_share = if vol == 0.0 && !quote.is_european() { 1e-6 } else { 1.0 };
        Ok(Self {
            quote,
            price,
            vol,
            vega: multiple * european_vega,
            european: Problem::new(Contract::european(payoff, expiry)?, (), market),
            multiple,
            offset,
            weight_share,
        })
    }

    /// A residual that is too small to mean anything: a quarter of a basis point of the strike.
    pub(super) fn last_digit(&self) -> f64 {
        2.5e-5 * self.quote.contract().payoff().strike()
    }

    pub(super) fn root_weight(&self) -> f64 {
        (self.quote.weight * self.weight_share).sqrt()
    }
}
