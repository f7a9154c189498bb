//! Strikes that share their solves in spite of cash dividends.
//!
//! At a fixed ratio of spot to strike, the put struck at 1 is smooth in the dividends' share of the strike, and so in
//! 1 / strike. That axis is cut into panels, and a price is the parabola through solves at the ends and the middle of
//! its own. Two more solves, on a coarse grid, tell the parabola's error. A panel where that is too large is split.
//!
//! The panels depend on the request alone, so a price has the same bits alone and in a book.

use stopline_core::{Dividend, Market, Payoff, Side};

use crate::{reading::solves::Solves, schemes::Scheme};

/// Where in a panel its equations are, from 0 to 1: the middle, the two ends, and the two that check the parabola
/// through those.
pub(crate) const PLACES: [f64; 5] = [0.5, 0.0, 1.0, 0.25, 0.75];

/// How many of the [`PLACES`], from the first, the parabola goes through.
pub(crate) const INTERPOLATED: usize = 3;

/// The share of the tolerance that the parabola may take.
pub(crate) const TOLERANCE_SHARE: f64 = 0.4;

/// What multiplies the error that the parabola would have if the value were a cubic. The true error is larger where the
/// exercise boundary crosses the spot within the panel.
pub(crate) const MARGIN: f64 = 2.0;

/// A range of 1 / strike.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Panel {
    low: f64,
    width: f64,
}

impl Panel {
    /// The widest that holds the strike of `payoff`.
    ///
    /// Exercise turns on whether a dividend outweighs the interest on the strike: since the last one for a put, and
    /// until the next for a call. The price is least smooth where the two are equal, so a panel ends there. It also
    /// spans no more than a doubling, except where every dividend is far too small to matter to that.
    pub(crate) fn widest(market: &Market, expiry: f64, payoff: Payoff) -> Self {
        let (paid, own) = (market.dividends_until(expiry), payoff.strike().recip());
        let largest = paid.iter().map(Dividend::amount).fold(0.0, f64::max);
        let interest = market.rate().mean(0.0, expiry).abs().max(0.01) * expiry / (paid.len() + 1) as f64;
        // Below this 1 / strike, the largest dividend is under a third of the interest between two dates.
        let first = (0.3 * interest / largest).min(1e100);
        let (low, high) = match (own / first).log2().floor() {
            ..0.0 => (0.0, first),
            doublings => (first * doublings.exp2(), 2.0 * first * doublings.exp2()),
        };
        let times: Vec<f64> = [0.0].into_iter().chain(paid.iter().map(Dividend::time)).chain([expiry]).collect();
        let break_even = |(dividend, times): (&Dividend, &[f64])| {
            let other = if payoff.side() == Side::Call { times[2] } else { times[0] };
            (market.discount(other) / market.discount(times[1]) - 1.0).abs() / dividend.amount()
        };
        let narrowed =
            |(low, high): (f64, f64), end: f64| if end <= own { (low.max(end), high) } else { (low, high.min(end)) };
        let (low, high) = paid.iter().zip(times.windows(3)).map(break_even).fold((low, high), narrowed);
        Self { low, width: high - low }
    }

    /// Whether it spans enough strikes of a typical chain to repay its solves, if the log return has this `deviation`.
    pub(crate) fn is_worth_solving(self, deviation: f64) -> bool {
        self.width > 0.4 * deviation.min(1.0) * self.low
    }

    /// The one of so many equal `pieces` that holds `strike`.
    pub(crate) fn piece(self, pieces: f64, strike: f64) -> Self {
        let index = (pieces * self.place(strike)).floor().clamp(0.0, pieces - 1.0);
        Self { low: self.low + self.width * index / pieces, width: self.width / pieces }
    }

    /// 1 / strike at a `place` from 0 to 1.
    pub(crate) fn at(self, place: f64) -> f64 {
        self.low + self.width * place
    }

    fn place(self, strike: f64) -> f64 {
        (strike.recip() - self.low) / self.width
    }

    /// The weights of the first three [`PLACES`] at `strike`.
    pub(crate) fn weights(self, strike: f64) -> [f64; 3] {
        let place = self.place(strike);
        [4.0 * place * (1.0 - place), (1.0 - place) * (1.0 - 2.0 * place), place * (2.0 * place - 1.0)]
    }

    /// The error of the parabola at `strike`, given how far it [`misses`] the checks. At the place p it goes as
    /// p (p - 1/2) (p - 1).
    pub(crate) fn error(self, strike: f64, miss: f64) -> f64 {
        let cubic = |place: f64| place * (place - 0.5) * (place - 1.0);
        MARGIN * (miss * cubic(self.place(strike)) / cubic(PLACES[3])).abs()
    }
}

/// How far the parabola through the first three of the values at the [`PLACES`] misses the others.
pub(crate) fn misses([middle, low, high, first, second]: [f64; 5]) -> f64 {
    let miss = |near: f64, far: f64, check: f64| (0.75 * middle + 0.375 * near - 0.125 * far - check).abs();
    miss(low, high, first).max(miss(high, low, second))
}

/// The largest miss of the five `solves` of a panel at `level`, at a log spot and a cell to either side.
pub(crate) fn miss_near<S: Scheme>(solves: &mut [Solves<S>], level: usize, log_spot: f64) -> f64 {
    let [below, above] = solves[0].solve_alone(level).profile.neighbours(log_spot);
    let at = |x: f64| misses([0, 1, 2, 3, 4].map(|place| solves[place].solve_alone(level).profile.at(x)));
    [log_spot, below, above]
        .map(at)
        .into_iter()
        .map(|miss| if miss.is_nan() { f64::INFINITY } else { miss })
        .fold(0.0, f64::max)
}

/// How far the parabola misses the checks in one derivative.
pub(crate) struct Miss {
    pub(crate) distance: f64,
    /// The size of that derivative at the spot or at the money, whichever is larger.
    pub(crate) typical_size: f64,
}

/// The miss of each derivative at a log spot. The list is empty if all five equations are exercised there. It is
/// `None` if the exercise boundary is near, since gamma jumps there and cannot be interpolated.
pub(crate) fn misses_of_derivatives<S: Scheme>(
    solves: &mut [Solves<S>],
    level: usize,
    log_spot: f64,
) -> Option<Vec<Miss>> {
    let mut derivatives = |place: usize, log_spot: f64| {
        let solve = solves[place].solve_alone(level);
        solve.profile.derivatives(log_spot, &solve.greek_rows)
    };
    let continuations = [0, 1, 2, 3, 4].map(|place| derivatives(place, log_spot));
    if continuations.iter().all(Option::is_none) {
        return Some(Vec::new());
    }
    let [middle, low, high, first, second] =
        continuations.map(|found| found.filter(|found| found.boundary_side == 0.0));
    let (continuations, at_the_money) = ([middle?, low?, high?, first?, second?], derivatives(0, 0.0)?);
    let of_term = |(term, size): (usize, &f64)| {
        let by_place @ [middle, ..] = continuations.each_ref().map(|found| found.terms[term]);
        Miss { distance: misses(by_place), typical_size: size.abs().max(middle.abs()) }
    };
    Some(at_the_money.terms.iter().enumerate().map(of_term).collect())
}
