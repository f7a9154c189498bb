//! The volatilities of several prices of one option, from as few solves as may be.
//!
//! As the volatility moves, an American price is nearly a straight line in the price of its nearest European, whose
//! inverse costs nothing. So the solve that gives the Greeks at the mid, and with its vega the slope of that line,
//! usually gives the volatilities of the bid and the ask too. Where the line may bend too much, secant steps check it.

use stopline_calibration::{Black, Quote, Quoted};
use stopline_core::{Greeks, Problem};

use super::{black_scholes, is_european, listing::price_range};
use crate::implied_vol;

/// The Greeks are those at a volatility within this share of the mid's.
const GREEKS_WITHIN: f64 = 3e-3;

/// A way to price an option at a volatility, to within an error.
type Pricing = fn(&Problem<()>, f64, f64) -> Option<f64>;

/// The true price as a straight line in the European one.
#[derive(Clone, Copy)]
struct Line {
    /// A volatility, and the true price there.
    vol: f64,
    price: f64,
    slope: f64,
    /// The range of true prices over which the slope was measured, which is 0 for a tangent.
    span: f64,
}

/// Inverts the prices of one option.
pub(super) struct Inverter<'a> {
    option: &'a Problem<()>,
    black: Black,
    /// The prices between which there is a volatility.
    least: f64,
    most: f64,
    /// The tangent at the mid, once that is known.
    tangent: Option<Line>,
}

impl<'a> Inverter<'a> {
    pub(super) fn new(option: &'a Problem<()>) -> Self {
        let (least, most) = price_range(option);
        Self { option, black: Black::new(option), least, most, tangent: None }
    }

    /// The volatility of `price`, if it has one.
    pub(super) fn vol(&self, price: f64) -> Option<f64> {
        if price <= self.least || price >= self.most {
            return None;
        }
        if is_european(self.option) {
            return self.black.invert(price, 1e-12);
        }
        let found = self.secant(self.tangent, price, self.allowed_error(price), black_scholes::price);
        found.or_else(|| self.bracketed(price))
    }

    /// The volatility of `price`, with the Greeks there.
    pub(super) fn vol_and_greeks(&mut self, price: f64) -> Option<(f64, Option<Greeks>)> {
        let mut vol = if is_european(self.option) { self.vol(price) } else { self.rough_vol(price) }?;
        let mut greeks = None;
        for _ in 0..3 {
            let Some((found, at_vol)) = black_scholes::price_and_greeks(self.option, vol, self.allowed_error(price))
            else {
                return Some((self.vol(price)?, None));
            };
            let slope = at_vol.vega.map(|vega| vega / self.black.vega(vol)).filter(|slope| (0.01..3.0).contains(slope));
            (greeks, self.tangent) = (Some(at_vol), slope.map(|slope| Line { vol, price: found, slope, span: 0.0 }));
            let last = std::mem::replace(&mut vol, self.vol(price)?);
            if (vol / last - 1.0).abs() <= GREEKS_WITHIN {
                break;
            }
        }
        Some((vol, greeks))
    }

    /// A volatility for `price` that is probably close enough for the Greeks.
    fn rough_vol(&self, price: f64) -> Option<f64> {
        // An option's time value grows at least as fast as its volatility does.
        let allowed = self.allowed_error(price).max(0.5 * GREEKS_WITHIN * (price - self.least));
        self.secant(None, price, allowed, black_scholes::rough_price).or_else(|| self.vol(price))
    }

    /// How closely a volatility must give `price`: as closely as [`implied_vol`] would.
    fn allowed_error(&self, price: f64) -> f64 {
        let strike = self.option.contract().payoff().strike();
        (0.02 * (price - self.least)).clamp(2e-9 * strike, 1e-5 * strike)
    }

    /// The volatility of `price` by secant steps, from any known `line`. It gives up if they do not soon settle.
    fn secant(&self, mut line: Option<Line>, price: f64, allowed: f64, pricing: Pricing) -> Option<f64> {
        const MOST_STEPS: usize = 10;
        let time_value = price - self.least;
        for _ in 0..MOST_STEPS {
            let european = line.map_or(price, |line| self.black.price(line.vol) + (price - line.price) / line.slope);
            let vol = self.black.invert(european, 1e-7)?;
            if line.is_some_and(|line| self.error_of(line, price) <= 0.3 * allowed) {
                return Some(vol);
            }
            let found = pricing(self.option, vol, 0.7 * allowed)?;
            if found <= self.least {
                return None;
            }
            let first = Line { vol, price: found, slope: 1.0, span: 3.0 * time_value };
            line = Some(match line {
                // Prices this close differ mostly by their errors, so they say nothing of the slope.
                Some(line) if (found - line.price).abs() < allowed => Line { vol, price: found, ..line },
                Some(line) => {
                    let slope = (found - line.price) / (european - self.black.price(line.vol));
                    Line { slope: slope.clamp(0.01, 3.0), span: (found - line.price).abs(), ..first }
                }
                None => first,
            });
        }
        None
    }

    /// An estimate of how far `line` strays by the time that it reaches `price`.
    ///
    /// The line bends only as much as the option differs from its European, in slope or in price. At worst, beside the
    /// exercise boundary, the time value is a parabola, whose curvature is one over itself.
    fn error_of(&self, line: Line, price: f64) -> f64 {
        let (distance, time_value) = ((price - line.price).abs(), price.min(line.price) - self.least);
        let premium = (line.price - self.black.price(line.vol)).abs();
        let bend = (1.0 - line.slope).abs().max(premium / time_value).min(1.0);
        if time_value > 0.0 { bend * distance * (distance + line.span) / time_value } else { f64::INFINITY }
    }

    /// The slow and sure way.
    fn bracketed(&self, price: f64) -> Option<f64> {
        let (contract, market) = (self.option.contract().clone(), self.option.market().clone());
        implied_vol(&Quote::new(contract, market, Quoted::Price(price)).ok()?).ok()
    }
}
