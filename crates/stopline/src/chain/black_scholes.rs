//! Black-Scholes values in a chain's market, as cheaply as their tolerance allows.
//!
//! An implied yield is a curve, and an American under a curve needs a lattice, which is ten times dearer than the
//! integral equation under a flat yield. But among curves with the same forward at expiry, what exercise at time t pays
//! depends only on the mean yield from t to expiry. So the flat yields at the least and the greatest of those means
//! bound the price. Where the bounds are within the tolerance, the flat yield of the whole life will do.

use std::cell::Cell;

use stopline_core::{Error, Greeks, Problem, Solution, Tolerance, risk::Uncertain};
use stopline_models::BlackScholes;

use super::is_european;
use crate::Job;

/// Values one option at any volatility.
pub(super) struct Valuer<'a> {
    option: &'a Problem<()>,
    twins: Option<FlatTwins>,
}

/// An option under flat yields, each from the spot that keeps its forward.
struct FlatTwins {
    /// Under the mean yield of its whole life.
    mean: Problem<()>,
    /// Under the two yields that bound its price.
    bounds: [Problem<()>; 2],
    /// How far apart those bounds were when last found. That changes slowly with the volatility.
    width: Cell<f64>,
}

impl<'a> Valuer<'a> {
    pub(super) fn new(option: &'a Problem<()>) -> Self {
        Self { option, twins: FlatTwins::of(option) }
    }

    /// The price at `vol`, to within `allowed`.
    pub(super) fn price(&self, vol: f64, allowed: f64) -> Option<Uncertain> {
        let bounded = self.twins.as_ref().and_then(|twins| twins.price(vol, allowed));
        bounded.or_else(|| {
            let solution = solve(self.option, vol, Some(allowed), false)?;
            Some(Uncertain::new(solution.price(), solution.error_estimate().min(allowed)))
        })
    }

    /// The price under the mean yield, if the option has flat twins. It is only a guide, so it counts as exact.
    pub(super) fn flat_price(&self, vol: f64) -> Option<Uncertain> {
        Some(Uncertain::exact(solve(&self.twins.as_ref()?.mean, vol, None, false)?.price()))
    }

    /// [`Self::price`], with the Greeks.
    pub(super) fn price_and_greeks(&self, vol: f64, allowed: f64) -> Option<(f64, Greeks)> {
        let Some(twins) = self.twins.as_ref().filter(|twins| twins.agree_on_greeks(vol, allowed)) else {
            // A tolerance tighter than the default would also sharpen the Greeks, at great cost.
            let default = 1e-5 * self.option.contract().payoff().strike();
            let solution = solve(self.option, vol, Some(allowed.max(default)), true)?;
            let price =
                if solution.error_estimate() <= allowed { solution.price() } else { self.price(vol, allowed)?.value };
            return Some((price, solution.greeks()?));
        };
        let (solution, market) = (solve(&twins.mean, vol, None, true)?, self.option.market());
        let mut greeks = solution.greeks()?;
        // By the pricing equation, theta holds today's yield and not the mean.
        let excess_yield = market.dividend_yield().forward(0.0) - mean_yield(self.option, 0.0);
        greeks.theta = greeks.theta.map(|theta| theta + excess_yield * market.spot() * greeks.delta);
        Some((solution.price(), greeks))
    }
}

impl FlatTwins {
    /// Those of an American under a yield curve, with a flat rate and no dated dividend.
    fn of(option: &Problem<()>) -> Option<Self> {
        let (market, expiry) = (option.market(), option.contract().expiry());
        let is_otherwise_flat =
            market.dividends_until(expiry).is_empty() && market.rate().times().all(|knot| knot >= expiry);
        if !is_otherwise_flat || market.is_flat_until(expiry) || is_european(option) {
            return None;
        }
        let mean = mean_yield(option, 0.0);
        let later_means = market.knots_before(expiry).map(|time| mean_yield(option, time));
        let (least, most) = later_means.fold((mean, mean), |(least, most), own| (least.min(own), most.max(own)));
        let bounds = [flattened(option, least)?, flattened(option, most)?];
        Some(Self { mean: flattened(option, mean)?, bounds, width: Cell::new(0.0) })
    }

    /// The middle of the bounds on the price, if they are close enough.
    fn price(&self, vol: f64, allowed: f64) -> Option<Uncertain> {
        let [first, second] = self.close_bounds(vol, allowed, false)?;
        Some(Uncertain::new(0.5 * (first.price() + second.price()), 0.5 * self.width.get()))
    }

    /// Whether the bounds are close in their slopes too. Near a yield at which exercise starts to pay, they are not.
    fn agree_on_greeks(&self, vol: f64, allowed: f64) -> bool {
        let slope = |solution: &Solution| solution.greeks()?.yield_rho;
        let slopes =
            self.close_bounds(vol, allowed, true).and_then(|[first, second]| slope(&first).zip(slope(&second)));
        let at_the_money = 0.5 * self.mean.market().spot() * self.mean.contract().expiry();
        slopes.is_some_and(|(first, second)| (first - second).abs() <= 0.01 * first.abs().max(at_the_money))
    }

    fn close_bounds(&self, vol: f64, allowed: f64, wants_greeks: bool) -> Option<[Solution; 2]> {
        if self.width.get() > 2.0 * allowed {
            return None;
        }
        let [first, second] = self.bounds.each_ref().map(|twin| solve(twin, vol, None, wants_greeks));
        let bounds = [first?, second?];
        self.width.set((bounds[0].price() - bounds[1].price()).abs());
        Some(bounds).filter(|_| self.width.get() <= 0.5 * allowed)
    }
}

fn mean_yield(option: &Problem<()>, from: f64) -> f64 {
    option.market().dividend_yield().mean(from, option.contract().expiry())
}

/// `option` under `flat_yield`, from the spot that keeps its forward.
fn flattened(option: &Problem<()>, flat_yield: f64) -> Option<Problem<()>> {
    let (market, expiry) = (option.market(), option.contract().expiry());
    let spot = market.spot() * ((flat_yield - mean_yield(option, 0.0)) * expiry).exp();
    let flat = market.clone().with_spot(spot).ok()?.with_dividend_yield(flat_yield).ok()?;
    Some(Problem::new(option.contract().clone(), (), flat))
}

/// The solution within `allowed`, or at the default tolerance. One that misses is kept if it is within five times that.
fn solve(option: &Problem<()>, vol: f64, allowed: Option<f64>, wants_greeks: bool) -> Option<Solution> {
    let mut job = Job::new(option.with_model(BlackScholes::new(vol).ok()?));
    if let Some(allowed) = allowed {
        job = job.with_tolerance(Tolerance::absolute(allowed).ok()?);
    }
    match if wants_greeks { job.with_greeks() } else { job }.solve() {
        Err(Error::ToleranceNotMet { tolerance, best, .. }) if best.error_estimate() <= 5.0 * tolerance => Some(*best),
        other => other.ok(),
    }
}
