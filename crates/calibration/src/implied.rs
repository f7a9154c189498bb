//! Implied volatility.

use stopline_core::{Error, Result, Tolerance};
use stopline_models::BlackScholes;

use crate::{
    Pricer, Quote, Quoted,
    black::{Black, MOST_VOL},
};

/// The Black-Scholes volatility that reprices `quote` within its tolerance, under its own exercise, dividends and
/// curves.
///
/// It starts from Black's formula, and takes secant steps inside a bracket. A quote that equals the value at no
/// volatility gives 0, though for an American that is exercised at once, other volatilities fit it too.
pub fn implied_vol_by(pricer: &impl Pricer<BlackScholes>, quote: &Quote) -> Result<f64> {
    if let Quoted::Vol(vol) = quote.value {
        return Ok(vol);
    }
    let (price, allowed, black) = (quote.price(pricer)?, quote.allowed_error(), Black::new(quote));
    let bounds = quote.option.bounds(&quote.option.request(Tolerance::absolute(allowed)?));
    let note = if matches!(quote.value, Quoted::BidAsk(..)) { " (the quote is the mean of bid and ask)" } else { "" };
    let too_low =
        |least: f64| Error::no_solution(price, format!("be at least {least}, the value with no volatility{note}"));
    let too_high =
        |most: f64, what: &str| Error::no_solution(price, format!("be below {most}, the value {what}{note}"));
    match price - bounds.lower() {
        excess if price < 0.0 || excess < -allowed => return Err(too_low(bounds.lower())),
        excess
            if excess <= 4.0 * f64::EPSILON * bounds.lower()
                && quote.market().is_flat_until(quote.contract().expiry()) =>
        {
            return Ok(0.0);
        }
        _ if price >= bounds.upper() => return Err(too_high(bounds.upper(), "as the volatility grows without end")),
        _ => {}
    }
    if quote.is_european() {
        return match black.invert(price, 1e-15) {
            Some(vol) => Ok(vol),
            None if price <= black.price(0.0) + allowed => Ok(0.0),
            None => Err(too_high(black.price(MOST_VOL), "at the largest volatility, 20")),
        };
    }

    const LEAST_VOL: f64 = 1e-3;
    let (mut vol, mut last) = (black.invert(price, 1e-3).unwrap_or(0.3).clamp(0.02, 5.0), None::<(f64, f64)>);
    let (mut low, mut high) = (0.0_f64, f64::INFINITY);
    for _ in 0..80 {
        let excess = match quote.at_vol(pricer, vol, 0.8 * allowed) {
            // A trial far from the answer needs only to show on which side that is.
            Err(Error::ToleranceNotMet { best, .. }) if (best.price() - price).abs() > 3.0 * best.error_estimate() => {
                best.price()
            }
            other => other?,
        } - price;
        *if excess > 0.0 { &mut high } else { &mut low } = vol;
        let step = -excess / last.map_or_else(|| black.vega(vol), |(before, then)| (excess - then) / (vol - before));
        // Where the price is flat, a close price is not yet a close volatility.
        if excess.abs() <= 0.2 * allowed && step.abs() < 1e-5 {
            return Ok(vol + step);
        }
        if high - low < 1e-7 || (excess.abs() <= 0.2 * allowed && high - low < 1e-4) {
            return Ok(vol);
        }
        if high <= LEAST_VOL {
            return if excess <= allowed { Ok(vol) } else { Err(too_low(price + excess)) };
        }
        if low >= MOST_VOL {
            return Err(too_high(price + excess, "at the largest volatility, 20"));
        }
        let (least, most) = (low.max(0.25 * vol), high.min(3.0 * vol));
        let next = match vol + step {
            next if least < next && next < most => next,
            _ if low > 0.0 && high.is_finite() => 0.5 * (low + high),
            _ => {
                if excess > 0.0 {
                    least
                } else {
                    most
                }
            }
        };
        (last, vol) = (Some((vol, excess)), next.clamp(LEAST_VOL, MOST_VOL));
    }
    Err(Error::no_solution(price, "be a price that the pricer can resolve"))
}
