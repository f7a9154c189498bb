//! The Greeks that follow exactly from the price, delta and gamma.

use stopline_core::{
    Problem, Request, Solution,
    risk::{Risks, Uncertain},
};

use crate::Model;

/// Theta, vega, rho and yield rho, for each that an identity gives. The option is not exercised today.
pub(super) fn implied(
    problem: &Problem<Model>,
    request: &Request,
    solution: &Solution,
    risks: &Risks,
) -> [Option<Uncertain>; 4] {
    let (market, expiry, spot) = (problem.market(), problem.contract().expiry(), request.spot());
    let price = Uncertain::new(solution.price(), solution.error_estimate());
    let (in_asset, convexity) = (risks.delta * spot, risks.gamma * (spot * spot));
    let diffusion = problem.model().diffusion().filter(|model| model.factors().is_empty());
    let vol = diffusion.map_or(0.0, |model| model.constant_variance().sqrt());

    // The pricing equation: theta = r P - (r - q) S delta - vol² S² gamma / 2.
    let is_plain =
        matches!(problem.model(), Model::BlackScholes(_)) && vol > 0.0 && expiry > 0.0 && !market.pays_cash_until(0.0);
    let (rate, dividend_yield) = (market.rate().forward(0.0), market.dividend_yield().forward(0.0));
    let theta = is_plain.then(|| price * rate - in_asset * (rate - dividend_yield) - convexity * (0.5 * vol * vol));

    // A European feels the rates only through its forward and its discount, and a constant volatility only spreads that
    // forward: vega = vol T S² gamma, rho = T (S delta - P), and yield rho = -T S delta. With a future held
    // fixed, rho is the sum of the last two.
    let is_european = !problem.early_exercise_pays(request.payoff())
        && !market.pays_cash_until(expiry)
        && problem.contract().barrier().is_none();
    let of_forward = if market.is_future() { Uncertain::ZERO } else { in_asset };
    let has_own_rate = problem.model().has_own_rate();
    [
        theta,
        (is_european && vol > 0.0).then(|| convexity * (vol * expiry)),
        (is_european && !has_own_rate).then(|| (of_forward - price) * expiry),
        is_european.then(|| in_asset * -expiry),
    ]
}
