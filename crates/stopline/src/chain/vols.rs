//! The volatilities of several prices of one option, from as few solves as may be.
//!
//! As the volatility moves, an American price is nearly a straight line in the price of its nearest European, whose
//! inverse costs nothing. So the solve that gives the Greeks at the mid, and with its vega the slope of that line,
//! usually gives the volatilities of the bid and the ask too. Where the line may bend too much, secant steps check it.

use stopline_calibration::Black;
use stopline_core::{Greeks, Problem, risk::Uncertain};

use super::{Listing, black_scholes::Valuer, is_european, listing::PriceRange};

/// The Greeks are those at a volatility within this share of the mid's.
const GREEKS_WITHIN: f64 = 3e-3;

/// The volatilities between which an American's is sought.
const VOLS: (f64, f64) = (1e-3, 20.0);

/// The slopes that a [`Line`] may have.
const SLOPES: (f64, f64) = (0.01, 30.0);

/// The true price as a straight line in the European one.
#[derive(Clone, Copy)]
struct Line {
    /// A volatility, and the true price there.
    vol: f64,
    price: f64,
    /// The error in that price, if it was only found roughly.
    error: f64,
    slope: f64,
    /// The range of true prices over which the slope was measured, which is 0 for a tangent.
    span: f64,
}

/// Inverts the prices of one option.
pub(super) struct Inverter<'a> {
    option: &'a Problem<()>,
    valuer: Valuer<'a>,
    black: Black,
    range: PriceRange,
    /// The most by which a volatility may miss any price.
    most_error: f64,
    /// The tangent at the mid, once that is known.
    tangent: Option<Line>,
}

impl<'a> Inverter<'a> {
    pub(super) fn new(option: &'a Problem<()>, listing: &Listing) -> Self {
        let strike = listing.payoff.strike();
        Self {
            option,
            most_error: (0.02 * listing.uncertainty()).clamp(1e-5 * strike, 4e-5 * strike),
            valuer: Valuer::new(option),
            black: Black::new(option),
            range: PriceRange::of(option, listing),
            tangent: None,
        }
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
        self.true_vol(start, price, allowed)
    }

    /// The volatility of `price`, with the Greeks there.
    pub(super) fn vol_and_greeks(&mut self, price: f64) -> Option<(f64, Option<Greeks>)> {
        let mut vol = if is_european(self.option) { self.vol(price) } else { self.rough_vol(price) }?;
        let mut greeks = None;
        for _ in 0..3 {
            let Some((found, at_vol)) = self.valuer.price_and_greeks(vol, self.allowed_error(price)) else {
                return Some((self.vol(price)?, None));
            };
            let slope = at_vol
                .vega
                .map(|vega| vega / self.black.vega(vol))
                .filter(|slope| (SLOPES.0..=SLOPES.1).contains(slope));
            (greeks, self.tangent) =
                (Some(at_vol), slope.map(|slope| Line { vol, price: found, error: 0.0, slope, span: 0.0 }));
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
        self.true_vol(self.flat_start(price, allowed), price, allowed)
    }

    fn true_vol(&self, start: Option<Line>, price: f64, allowed: f64) -> Option<f64> {
        Some(self.secant(start, price, allowed, |vol, allowed| self.valuer.price(vol, allowed))?.0)
    }

    /// Under a curve, a line from one true price, with the volatility and the slope that a flat yield gives. The curve
    /// changes that slope about as much as would a move of the price by the gap between the two.
    fn flat_start(&self, price: f64, allowed: f64) -> Option<Line> {
        let (vol, flat) = self.secant(None, price, 0.3 * allowed, |vol, _| self.valuer.flat_price(vol))?;
        let found = self.valuer.price(vol, 0.7 * allowed)?.value;
        Some(Line { vol, price: found, span: flat.span + (found - price).abs(), ..flat })
    }

    /// How closely a volatility must give `price`: to a small share of the spread and of the time value. In the
    /// money the latter is larger, since a solve's error there is not in proportion to the time value.
    fn allowed_error(&self, price: f64) -> f64 {
        let share = if self.range.least > 0.0 { 0.2 } else { 0.02 };
        (share * (price - self.range.least)).min(self.most_error)
    }

    /// The volatility of `price` by secant steps, from any known `line`, and the last line. A step that would leave
    /// the volatilities known to give too little and too much bisects them instead.
    fn secant(
        &self,
        mut line: Option<Line>,
        price: f64,
        allowed: f64,
        price_at: impl Fn(f64, f64) -> Option<Uncertain>,
    ) -> Option<(f64, Line)> {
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
                Some(line) if (line.price - price).abs() + line.error <= 0.3 * allowed => {
                    return Some((line.vol, line));
                }
                Some(line) if high - low < 1e-5 * high => {
                    return Some((vol, line)).filter(|_| VOLS.0 < low && high < VOLS.1);
                }
                _ => {}
            }
            // A step that will miss anyway needs only a rough price.
            let time_value = price - self.range.least;
            let miss = line.map_or(time_value, |line| (self.error_of(line, price) - line.error).min(time_value));
            let Uncertain { value: found, error } = price_at(vol, (0.7 * allowed).max(0.3 * miss))?;
            let error = if error > 0.7 * allowed { error } else { 0.0 };
            if (found - price).abs() >= error {
                *if found > price { &mut high } else { &mut low } = vol;
            }
            let first = Line { vol, price: found, error, slope: 1.0, span: 3.0 * time_value };
            line = Some(match line {
                // Prices this close differ mostly by their errors, so they say nothing of the slope.
                Some(line) if (found - line.price).abs() < 0.3 * allowed + line.error => {
                    Line { vol, price: found, error, ..line }
                }
                Some(line) => {
                    let slope = (found - line.price) / (self.black.price(vol) - self.black.price(line.vol));
                    // A slope that had to be limited still points the way, but may miss by as much as it moves.
                    let is_limited = !(SLOPES.0..=SLOPES.1).contains(&slope);
                    let span = if is_limited { 4.0 * time_value } else { (found - line.price).abs() };
                    Line { slope: slope.clamp(SLOPES.0, SLOPES.1), span, ..first }
                }
                None => first,
            });
        }
        None
    }

    /// An estimate of how far `line` strays by the time that it reaches `price`.
    ///
    /// The line bends only as much as the option differs from its European, in slope or in price. At worst, beside the
    /// exercise boundary, the time value y is a parabola, which leaves its tangent by d² / 4y over a rise of d.
    fn error_of(&self, line: Line, price: f64) -> f64 {
        let (distance, time_value) = ((price - line.price).abs(), price.min(line.price) - self.range.least);
        let premium = (line.price - self.black.price(line.vol)).abs();
        let bend = (1.0 - line.slope).abs().max(premium / time_value).min(1.0);
        let stray = bend * distance * (distance + line.span) / (4.0 * time_value);
        if time_value > 0.0 { stray + line.error } else { f64::INFINITY }
    }
}
