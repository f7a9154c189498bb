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
/// It starts from Black's formula, and takes secant steps inside a bracket. A quote with little time value is repriced
/// to a fiftieth of that, whatever its tolerance.
///
/// # Errors
///
/// [`Error::NoSolution`] if no volatility gives the quote. [`Error::Undetermined`] if it equals the value with no
/// volatility, as a quote of 0 or one at its intrinsic value does, since a whole range of volatilities then gives it.
pub fn implied_vol_by(pricer: &impl Pricer<BlackScholes>, quote: &Quote) -> Result<f64> {
    if let Quoted::Vol(vol) = quote.value {
        return Ok(vol);
    }
    if quote.contract().expiry() == 0.0 {
        let requirement = "be above 0 to imply a volatility; on the day of expiry, give the time of day";
        return Err(Error::invalid("contract.expiry", 0, requirement));
    }
    let (price, allowed) = (quote.price(pricer)?, quote.allowed_error());
    let request = quote.option.request(Tolerance::absolute(allowed)?);
    let (least, most) = (quote.option.value_if_certain(&request), quote.option.bounds(&request).upper());
    let (time_value, strike) = (price - least, quote.contract().payoff().strike());
    // The smallest time value that can be told from none: rounding for Black's formula, and 1e-7 of the strike for the
    // methods that price early exercise and dividends.
    let rounding = if least > 0.0 { 8.0 * f64::EPSILON * strike.max(quote.market().spot()) } else { 0.0 };
    let smallest = if quote.is_european() { rounding } else { 1e-7 * strike };
    if price < 0.0 || time_value < -allowed {
        Err(too_low(quote, price, least))
    } else if price >= most {
        Err(too_high(quote, price, most, "as the volatility grows without end"))
    } else if time_value <= smallest {
        let most_vol = search(pricer, quote, least + allowed, 0.1 * allowed).unwrap_or(MOST_VOL);
        Err(Error::undetermined(price, most_vol))
    } else {
        search(pricer, quote, price, allowed.min(0.02 * time_value))
    }
}

fn mid_price_note(quote: &Quote) -> &'static str {
    if matches!(quote.value, Quoted::BidAsk(..)) { " (the quote is the mean of bid and ask)" } else { "" }
}

fn too_low(quote: &Quote, price: f64, least: f64) -> Error {
    Error::no_solution(price, format!("be at least {least}, the value with no volatility{}", mid_price_note(quote)))
}

fn too_high(quote: &Quote, price: f64, most: f64, when: &str) -> Error {
    Error::no_solution(price, format!("be below {most}, the value {when}{}", mid_price_note(quote)))
}

/// The volatility at which the option of `quote` is worth `price`, to within `allowed`.
///
/// The first step is Newton's, with the vega of the nearest European, and the rest are secant steps. `low` and `high` are
/// the volatilities known to give too little and too much, and a step that would leave them bisects instead.
fn search(pricer: &impl Pricer<BlackScholes>, quote: &Quote, price: f64, allowed: f64) -> Result<f64> {
    const LEAST_VOL: f64 = 1e-3;
    let black = Black::new(&quote.option);
    let beyond_reach = |most: f64| too_high(quote, price, most, "at the largest volatility, 20");
    if quote.is_european() {
        return match black.invert(price, 1e-15) {
            Some(vol) => Ok(vol),
            None if price < black.price(MOST_VOL) => Err(Error::undetermined(price, 0.0)),
            None => Err(beyond_reach(black.price(MOST_VOL))),
        };
    }

    let (mut vol, mut last) = (black.invert(price, 1e-3).unwrap_or(0.3).clamp(0.02, 5.0), None::<(f64, f64)>);
    let (mut low, mut high) = (0.0_f64, f64::INFINITY);
    for _ in 0..80 {
        let excess = match quote.at_vol(pricer, vol, 0.8 * allowed) {
            // A trial far from the answer needs only to show on which side that is.
            Err(Error::ToleranceNotMet { best, .. }) if (best.price() - price).abs() > 3.0 * best.error_estimate() => {
                best.price()
            }
            // A tenth of the time value is close enough where a fiftieth is out of reach.
            Err(Error::ToleranceNotMet { best, .. })
                if best.error_estimate() <= quote.allowed_error().min(5.0 * allowed) =>
            {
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
            return if excess <= allowed { Ok(vol) } else { Err(Error::undetermined(price, LEAST_VOL)) };
        }
        if low >= MOST_VOL {
            return Err(beyond_reach(price + excess));
        }
        // Until the answer is bracketed, a trial may fall to a quarter of the last or rise to three times it.
        let (least, most) = (low.max(0.25 * vol), high.min(3.0 * vol));
        let next = match vol + step {
            next if least < next && next < most => next,
            _ if low > 0.0 && high.is_finite() => 0.5 * (low + high),
            _ if excess > 0.0 => least,
            _ => most,
        };
        (last, vol) = (Some((vol, excess)), next.clamp(LEAST_VOL, MOST_VOL));
    }
    Err(Error::no_solution(price, "be a price that the pricer can resolve"))
}
