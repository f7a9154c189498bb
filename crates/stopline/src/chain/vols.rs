//! The volatilities of several prices of one option, from as few solves as may be.
//!
//! As the volatility moves, an American price is nearly a straight line in the price of its nearest European, whose
//! inverse costs nothing. So the solve that gives the Greeks at the mid, and with its vega the slope of that line,
//! usually gives the volatilities of the bid and the ask too. Where the line may bend too much, secant steps check it.

use stopline_calibration::Black;
use stopline_core::{Greeks, Problem};

use super::{black_scholes, is_european, listing::PriceRange};

/// The Greeks are those at a volatility within this share of the mid's.
const GREEKS_WITHIN: f64 = 3e-3;

/// The volatilities between which an American's is sought.
const VOLS: (f64, f64) = (1e-3, 20.0);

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
    range: PriceRange,
    /// The tangent at the mid, once that is known.
    tangent: Option<Line>,
}

impl<'a> Inverter<'a> {
    pub(super) fn new(option: &'a Problem<()>) -> Self {
        Self { option, black: Black::new(option), range: PriceRange::of(option), tangent: None }
    }

    /// The volatility of `price`, if it has one.
    pub(super) fn vol(&self, price: f64) -> Option<f64> {
        if !self.range.has_vol(price) {
            return None;
        }
        if is_european(self.option) {
            return self.black.invert(price, 1e-12);
        }
        let allowed = self.allowed_error(price);
        let is_near = |line: &Line| self.error_of(*line, price) <= 3.0 * allowed;
        let start = self.tangent.filter(is_near).or_else(|| self.flat_start(price, allowed)).or(self.tangent);
        Some(self.secant(start, price, allowed, black_scholes::price)?.0)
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
            // Where the price is flat, the volatility is itself no sharper than that.
            if (vol / last - 1.0).abs() <= GREEKS_WITHIN || (found - price).abs() <= self.allowed_error(price) {
                break;
            }
        }
        Some((vol, greeks))
    }

    /// A volatility for `price` that is probably close enough for the Greeks.
    fn rough_vol(&self, price: f64) -> Option<f64> {
        // An option's time value grows at least as fast as its volatility does.
        let allowed = self.allowed_error(price).max(GREEKS_WITHIN * (price - self.range.least));
        Some(self.secant(self.flat_start(price, allowed), price, allowed, black_scholes::price)?.0)
    }

    /// Under a curve, the line through `price` that a flat yield gives. It saves all but the last step or two.
    fn flat_start(&self, price: f64, allowed: f64) -> Option<Line> {
        black_scholes::has_flat_twin(self.option).then_some(())?;
        let (vol, line) = self.secant(None, price, allowed, black_scholes::flat_price)?;
        Some(Line {
            vol,
            price: black_scholes::price(self.option, vol, 0.7 * allowed)?,
            span: 0.3 * (price - self.range.least),
            ..line
        })
    }

    /// How closely a volatility must give `price`: to the default tolerance, and to a small share of the time value. In
    /// the money that share is larger, since a solve's error there is not in proportion to the time value.
    fn allowed_error(&self, price: f64) -> f64 {
        let share = if self.range.least > 0.0 { 0.2 } else { 0.02 };
        (share * (price - self.range.least)).min(1e-5 * self.option.contract().payoff().strike())
    }

    /// The volatility of `price` by secant steps, from any known `line`, and the last line. A step that would leave the volatilities known
    /// to give too little and too much bisects them instead.
    fn secant(&self, mut line: Option<Line>, price: f64, allowed: f64, pricing: Pricing) -> Option<(f64, Line)> {
        const MOST_STEPS: usize = 30;
        let (mut low, mut high) = VOLS;
        for _ in 0..MOST_STEPS {
            let european = line.map_or(price, |line| self.black.price(line.vol) + (price - line.price) / line.slope);
            let step = self.black.invert(european, 1e-7).filter(|vol| (low..=high).contains(vol));
            let vol = step.unwrap_or((low * high).sqrt());
            match line {
                Some(line) if step.is_some() && self.error_of(line, price) <= 0.3 * allowed => {
                    return Some((vol, line));
                }
                Some(line) if (line.price - price).abs() <= 0.3 * allowed => return Some((line.vol, line)),
                Some(line) if high - low < 1e-5 * high => {
                    return Some((vol, line)).filter(|_| VOLS.0 < low && high < VOLS.1);
                }
                _ => {}
            }
            let found = pricing(self.option, vol, 0.7 * allowed)?;
            *if found > price { &mut high } else { &mut low } = vol;
            let first = Line { vol, price: found, slope: 1.0, span: 3.0 * (price - self.range.least) };
            line = Some(match line {
                // Prices this close differ mostly by their errors, so they say nothing of the slope.
                Some(line) if (found - line.price).abs() < 0.3 * allowed => Line { vol, price: found, ..line },
                Some(line) => {
                    let slope = (found - line.price) / (self.black.price(vol) - self.black.price(line.vol));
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
        let (distance, time_value) = ((price - line.price).abs(), price.min(line.price) - self.range.least);
        let premium = (line.price - self.black.price(line.vol)).abs();
        let bend = (1.0 - line.slope).abs().max(premium / time_value).min(1.0);
        if time_value > 0.0 { bend * distance * (distance + line.span) / time_value } else { f64::INFINITY }
    }
}
