//! Black-Scholes values in a chain's market, as cheaply as their tolerance allows.
//!
//! An implied yield is a curve, and an American under a curve needs a lattice, which is ten times dearer than the
//! integral equation under a flat yield. But among curves with the same forward at expiry, what exercise at time t pays
//! depends only on the mean yield from t to expiry. So the flat yields at the least and the greatest of those means
//! bound the price. Where the bounds are within the tolerance, the flat yield of the whole life will do.

use stopline_core::{Error, Greeks, Problem, Solution, Tolerance};
use stopline_models::BlackScholes;

use super::is_european;
use crate::Job;

/// The price of `option` at `vol`, to within `allowed`.
pub(super) fn price(option: &Problem<()>, vol: f64, allowed: f64) -> Option<f64> {
    flat_bounds(option, vol, allowed).or_else(|| Some(solve(option, vol, Some(allowed), false)?.price()))
}

/// Whether `option` is an American under a yield curve, with a flat rate and no dated dividend.
pub(super) fn has_flat_twin(option: &Problem<()>) -> bool {
    let (market, expiry) = (option.market(), option.contract().expiry());
    let is_otherwise_flat =
        market.dividends_until(expiry).is_empty() && market.rate().times().all(|knot| knot >= expiry);
    is_otherwise_flat && !market.is_flat_until(expiry) && !is_european(option)
}

/// The price of such an option under its mean yield, at the default tolerance.
pub(super) fn flat_price(option: &Problem<()>, vol: f64, _allowed: f64) -> Option<f64> {
    Some(solve(&flattened(option, mean_yield(option, 0.0))?, vol, None, false)?.price())
}

/// [`price`], with the Greeks.
pub(super) fn price_and_greeks(option: &Problem<()>, vol: f64, allowed: f64) -> Option<(f64, Greeks)> {
    if flat_bounds(option, vol, allowed).is_none() {
        // A tolerance tighter than the default would also sharpen the Greeks, at great cost.
        let solution = solve(option, vol, None, true)?;
        let price = if solution.error_estimate() <= allowed { solution.price() } else { price(option, vol, allowed)? };
        return Some((price, solution.greeks()?));
    }
    let (market, mean) = (option.market(), mean_yield(option, 0.0));
    let solution = solve(&flattened(option, mean)?, vol, None, true)?;
    let mut greeks = solution.greeks()?;
    // By the pricing equation, theta holds today's yield and not the mean.
    let correction = (market.dividend_yield().forward(0.0) - mean) * market.spot() * greeks.delta;
    greeks.theta = greeks.theta.map(|theta| theta + correction);
    Some((solution.price(), greeks))
}

fn mean_yield(option: &Problem<()>, from: f64) -> f64 {
    option.market().dividend_yield().mean(from, option.contract().expiry())
}

/// The middle of the bounds on the price, if they apply and are close enough.
fn flat_bounds(option: &Problem<()>, vol: f64, allowed: f64) -> Option<f64> {
    let (market, expiry) = (option.market(), option.contract().expiry());
    if !has_flat_twin(option) {
        return None;
    }
    let means = market.knots_before(expiry).chain([0.0]).map(|time| mean_yield(option, time));
    let (least, most) =
        means.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), mean| (least.min(mean), most.max(mean)));
    let bound = |flat_yield| Some(solve(&flattened(option, flat_yield)?, vol, None, false)?.price());
    let (first, second) = (bound(least)?, bound(most)?);
    ((first - second).abs() <= 0.5 * allowed).then_some(0.5 * (first + second))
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
