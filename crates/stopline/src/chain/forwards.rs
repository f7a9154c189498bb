//! The forward of each expiry, and the market that has those forwards.
//!
//! For Europeans, parity gives the forward from the call C and the put P at any strike K, with D the discount factor:
//!
//! ```text
//! F = K + (C - P) / D.
//! ```
//!
//! Americans each hold a premium for early exercise too. So the forward is moved by (the quoted C - P less a model's
//! C - P) / D, until the two agree. The model is first Black-Scholes at each pair's own volatility, and later any that
//! is fitted. Each expiry takes the consensus of its pairs nearest the money.

use rayon::prelude::*;
use stopline_calibration::Black;
use stopline_core::{Curve, Error, Exercise, Market, Result};

use super::{
    Chain,
    black_scholes::Valuer,
    listing::Spot,
    slice::{Pair, Slice},
    statistics::{consensus, median},
};

/// The forward yields that a [`Curve`] takes, with a margin for rounding.
const YIELDS: (f64, f64) = (-1.999, 19.99);

/// Forwards have settled once a round moves them by less than this share of their uncertainty.
const SETTLED: f64 = 0.2;

/// A number, where there is one, for each pair of each slice.
pub(super) type ByPair = Vec<Vec<Option<f64>>>;

/// The forwards of a chain as they stand, with their market.
#[derive(Clone)]
pub(super) struct Forwards<'a> {
    chain: &'a Chain,
    slices: &'a [Slice],
    /// For each slice, the forward that its pairs ask for, if it has any.
    implied: Vec<Option<f64>>,
    /// The spot, unless it is estimated from the first forward.
    spot: Option<f64>,
    /// The Black-Scholes volatility of each pair of each slice, as far as it is known.
    vols: ByPair,
    market: Market,
}

impl<'a> Forwards<'a> {
    /// The forwards that the quotes imply, net of early exercise under Black-Scholes.
    pub(super) fn implied(chain: &'a Chain, slices: &'a [Slice]) -> Result<Self> {
        let by_parity = |slice: &Slice| {
            let discount = chain.terms.discount(slice.expiry);
            let samples: Vec<_> =
                slice.pairs.iter().map(|pair| (pair.parity_forward(discount), pair.uncertainty)).collect();
            consensus(&samples).filter(|&forward| forward > 0.0)
        };
        let spot = if let Spot::Firm(spot) | Spot::Reported(spot) = chain.spot { Some(spot) } else { None };
        let implied = slices.iter().map(by_parity).collect();
        let vols = slices.iter().map(|slice| vec![None; slice.pairs.len()]).collect();
        let mut forwards = Self { chain, slices, implied, spot, vols, market: chain.terms.clone() };
        forwards.market = forwards.bootstrapped()?;
        if matches!(chain.spot, Spot::Reported(_)) && forwards.contradict_the_spot() {
            forwards.spot = None;
            forwards.market = forwards.bootstrapped()?;
        }
        if chain.exercise == Exercise::American {
            forwards.settle(|_, _| Some(0.0))?;
        }
        Ok(forwards)
    }

    pub(super) fn market(&self) -> &Market {
        &self.market
    }

    /// Moves the forwards to where a model's `differences`, the call less the put of each pair at the present forwards,
    /// would be those quoted. It returns the largest first step, in units of its uncertainty.
    pub(super) fn match_model(&mut self, differences: &ByPair) -> Result<f64> {
        let mut before = self.clone();
        let moved = self.step_towards(differences)?;
        // An American's premium changes with the forward, so one step falls short. Black-Scholes tells by how much.
        if moved > SETTLED && self.chain.exercise == Exercise::American {
            let plain = before.black_scholes_differences();
            self.settle(|slice, pair| Some(differences[slice][pair]? - plain[slice][pair]?))?;
        }
        Ok(moved)
    }

    /// Steps until the quoted differences are those of Black-Scholes, plus the `offset` of each slice's pair.
    fn settle(&mut self, offset: impl Fn(usize, usize) -> Option<f64>) -> Result<()> {
        const MOST_ROUNDS: usize = 8;
        for _ in 0..MOST_ROUNDS {
            let mut differences = self.black_scholes_differences();
            for (slice, of_slice) in differences.iter_mut().enumerate() {
                for (pair, difference) in of_slice.iter_mut().enumerate() {
                    *difference = difference.zip(offset(slice, pair)).map(|(plain, offset)| plain + offset);
                }
            }
            if self.step_towards(&differences)? < SETTLED {
                break;
            }
        }
        Ok(())
    }

    fn black_scholes_differences(&mut self) -> ByPair {
        let mut vols = std::mem::take(&mut self.vols);
        let of_slice = |(slice, vols): (&Slice, &mut Vec<Option<f64>>)| {
            slice.pairs.iter().zip(vols).map(|(pair, vol)| self.under_black_scholes(pair, vol)).collect()
        };
        let differences = self.slices.par_iter().zip(&mut vols).map(of_slice).collect();
        self.vols = vols;
        differences
    }

    /// The call less the put of `pair` under Black-Scholes. `vol` is the pair's volatility, which each call improves.
    fn under_black_scholes(&self, pair: &Pair, vol: &mut Option<f64>) -> Option<f64> {
        let [call, put] = pair.listings.map(|index| self.chain.option(&self.chain.listings[index], &self.market));
        let (options, outside) = ([call?, put?], usize::from(pair.mids[1] < pair.mids[0]));
        let black = Black::new(&options[outside]);
        let now = vol.or_else(|| black.invert(pair.mids[outside], 1e-4))?;
        let allowed = (0.1 * pair.uncertainty).max(1e-5 * pair.strike);
        let [call, put] = options.each_ref().map(|option| Valuer::new(option).price(now, allowed));
        let prices = [call?.value, put?.value];
        // The one out of the money sets the volatility, once its premium is taken off.
        *vol = black.invert(pair.mids[outside] - (prices[outside] - black.price(now)), 1e-4).or(Some(now));
        Some(prices[0] - prices[1])
    }

    /// Moves each forward by what its `differences` lack of those quoted. It returns the largest move, in units of its
    /// slice's tightest uncertainty.
    fn step_towards(&mut self, differences: &ByPair) -> Result<f64> {
        let mut largest = 0.0_f64;
        for ((slice, differences), implied) in self.slices.iter().zip(differences).zip(&mut self.implied) {
            let (discount, now) = (self.market.discount(slice.expiry), self.market.forward(slice.expiry));
            let sample = |(pair, difference): (&Pair, &Option<f64>)| {
                // Models disagree on the premium, by perhaps a fifth. So a pair that holds much of it counts for less.
                let premium = (*difference)? - discount * (now - pair.strike);
                let gap = pair.mids[0] - pair.mids[1] - (*difference)?;
                Some((now + gap / discount, pair.uncertainty.hypot(0.2 * premium)))
            };
            let samples: Vec<_> = slice.pairs.iter().zip(differences).filter_map(sample).collect();
            let Some(next) = consensus(&samples).filter(|&next| next > 0.0) else { continue };
            let tightest = samples.iter().map(|sample| sample.1).fold(f64::INFINITY, f64::min);
            largest = largest.max((next - implied.replace(next).unwrap_or(now)).abs() / tightest);
        }
        self.market = self.bootstrapped()?;
        Ok(largest)
    }

    /// Each expiry that has a forward of its own, with that forward.
    fn knots(&self) -> impl Iterator<Item = (f64, f64)> {
        self.slices.iter().zip(&self.implied).filter_map(|(slice, forward)| Some((slice.expiry, (*forward)?)))
    }

    /// The market whose yield is constant between expiries, and gives each its forward as far as a yield can.
    fn bootstrapped(&self) -> Result<Market> {
        let terms = &self.chain.terms;
        let estimate = |(expiry, forward): (f64, f64)| {
            (forward * terms.discount(expiry) + terms.cash_dividends(expiry)) / terms.dividend_discount(expiry)
        };
        let missing =
            || Error::invalid("spot", "missing", "be given, since no strike has both a call and a put with time left");
        let spot = self.spot.or_else(|| self.knots().next().map(estimate)).ok_or_else(missing)?;
        let last_expiry = self.slices.last().map_or(0.0, |slice| slice.expiry);
        let paid = terms.cash_dividends(last_expiry);
        if paid >= spot * terms.dividend_discount(last_expiry) {
            return Err(Error::invalid(
                "the dividends",
                format!("worth {paid}"),
                format!("be less than the spot, {spot}"),
            ));
        }
        // The asset's value for delivery at `time`, and the integral of the yield until then.
        let (mut time, mut value, mut integral, mut points) = (0.0, spot, 0.0, Vec::new());
        for (expiry, forward) in self.knots() {
            let due = &terms.dividends_until(expiry)[if time > 0.0 { terms.dividends_until(time).len() } else { 0 }..];
            let value_at = |rate: f64| {
                let (left, paid_at) = due.iter().fold((value, time), |(value, before), dividend| {
                    let kept = value * (-rate * (dividend.time() - before)).exp() * (1.0 - dividend.fraction());
                    (kept - dividend.amount() * terms.discount(dividend.time()), dividend.time())
                });
                left * (-rate * (expiry - paid_at)).exp()
            };
            let rate = falling_root(|rate| value_at(rate) - forward * terms.discount(expiry), last_expiry);
            (value, integral) = (value_at(rate), integral + rate * (expiry - time));
            time = expiry;
            points.push((expiry, integral / expiry));
        }
        // The last forward yield would go on for ever, though it may rest on two expiries a day apart. So beyond the
        // last expiry the yield is the mean until then.
        if let [_, .., (expiry, mean)] = points[..] {
            points.push((expiry + 1.0, mean));
        }
        let curve = if points.is_empty() { 0.0.into() } else { Curve::new(&points)? };
        terms.clone().with_spot(spot)?.with_dividend_yield(curve)
    }

    /// Whether the spot cannot be that of the moment of the quotes. Either no yield reaches the first forward from it,
    /// or many American options near the money are offered below what exercise would pay.
    fn contradict_the_spot(&self) -> bool {
        let Some(first) = self.implied.iter().position(Option::is_some) else { return false };
        let (slice, spot) = (&self.slices[first], self.market.spot());
        let listings = slice.listings.iter().map(|&index| &self.chain.listings[index]);
        let in_the_money = listings.filter(|listing| listing.mid().is_some() && listing.payoff.at(spot) > 0.0);
        let is_too_cheap = in_the_money.map(|listing| f64::from(listing.ask < Some(listing.payoff.at(spot))));
        let (count, cheap) = is_too_cheap.fold((0.0, 0.0), |(count, cheap), one| (count + 1.0, cheap + one));
        self.misses().next() == Some(slice.expiry)
            || (self.chain.exercise == Exercise::American && cheap >= 3.0 && cheap > 0.2 * count)
    }

    /// The expiries whose forward no yield reaches.
    fn misses(&self) -> impl Iterator<Item = f64> {
        let is_missed = |&(expiry, implied): &(f64, f64)| (self.market.forward(expiry) / implied - 1.0).abs() > 1e-7;
        self.knots().filter(is_missed).map(|knot| knot.0)
    }

    /// What was guessed, and what looks wrong.
    pub(super) fn warnings(&self) -> Vec<String> {
        let (spot, count) = (self.market.spot(), self.slices.len());
        let of_spot = match (self.chain.spot, self.spot) {
            (Spot::Reported(given), None) => Some(format!(
                "the quotes contradict the spot of {given}, so it is estimated from put-call parity, as {spot:.4}"
            )),
            (_, None) => Some(format!("there is no spot, so it is estimated from put-call parity, as {spot:.4}")),
            _ => self.contradict_the_spot().then(|| format!("the quotes contradict the spot of {spot}; is it stale?")),
        };
        let of_unpaired = match self.implied.iter().filter(|forward| forward.is_none()).count() {
            0 => None,
            unpaired if unpaired == count => {
                Some("no strike has both a call and a put, so no forward is implied and the yield is taken as 0".into())
            }
            unpaired => Some(format!(
                "{unpaired} of {count} expiries have no call and put at one strike, so their forwards follow from the others"
            )),
        };
        let missed = self.misses().count();
        let of_misses = (missed > 0).then(|| {
            format!("{missed} of {count} forwards would need a yield outside [-2, 20], so they are only as near as that allows")
        });
        // A small gap is the spot's own noise, however large a yield it makes over a few days.
        let yields = self.knots().map(|(expiry, _)| (expiry, self.market.dividend_yield().mean(0.0, expiry)));
        let odd = yields.map(|(expiry, rate)| if (rate * expiry).abs() > 0.005 { rate } else { 0.0 });
        let of_yield = median(odd).filter(|rate| !(-0.05..0.3).contains(rate)).map(|rate| {
            format!(
                "the quotes imply a yield of about {:.0}%; check the spot, the rate and the dividends",
                100.0 * rate
            )
        });
        [of_spot, of_unpaired, of_misses, of_yield].into_iter().flatten().collect()
    }
}

/// The yield at which `excess`, which falls as the yield rises, is zero, or else the nearest that a market takes over
/// `horizon` years.
fn falling_root(excess: impl Fn(f64) -> f64, horizon: f64) -> f64 {
    let (mut low, mut high) = (YIELDS.0, YIELDS.1.min(199.0 / horizon));
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *if excess(middle) > 0.0 { &mut low } else { &mut high } = middle;
    }
    // Rounding must not pass for a yield, which would make a call worth exercising early.
    if low.abs() < 1e-9 { 0.0 } else { low }
}
