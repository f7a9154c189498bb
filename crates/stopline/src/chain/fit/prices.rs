//! The true prices of a chain under a model, with early exercise and dividends.
//!
//! One grid serves every call, or every put, of an expiry. Under cash dividends each strike needs its own. But the
//! premium over the European is smooth in the strike, so it is then solved for at a few strikes and interpolated.

use rayon::prelude::*;
use stopline_core::{Error, Exercise, Market, Method, Problem, Request, Side, Tolerance, risk::Uncertain};

use super::{europeans::Delivery, interpolation::sparsely};
use crate::{
    Job, Model,
    chain::{Chain, Listing, is_european, slice::Slice},
    fitting::{FIT_BUDGET, budgeted},
    solve_book,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Accuracy {
    /// Enough to steer a fit.
    Rough,
    /// That of a result.
    Fine,
}

impl Accuracy {
    fn allowed_error(self, listing: &Listing) -> f64 {
        let strike = listing.payoff.strike();
        match self {
            Self::Rough => (0.5 * listing.uncertainty()).max(2e-4 * strike),
            Self::Fine => (0.25 * listing.uncertainty()).clamp(4e-5 * strike, 1.5e-4 * strike),
        }
    }

    /// The error allowed between solves, in units of that of a solve. A rough one averages out over the strikes.
    fn share_for_interpolation(self) -> f64 {
        if self == Self::Rough { 3.0 } else { 0.7 }
    }

    fn budget(self) -> u64 {
        if self == Self::Rough { FIT_BUDGET } else { 10 * FIT_BUDGET }
    }
}

/// The price of each listing that has not expired, at this `accuracy` or as near as a small budget gets.
pub(super) fn true_prices(
    model: &Model,
    chain: &Chain,
    slices: &[Slice],
    market: &Market,
    accuracy: Accuracy,
) -> Vec<Option<Uncertain>> {
    let of_side = |slice: &Slice, side: Side| -> Vec<usize> {
        slice.listings.iter().copied().filter(|&index| chain.listings[index].payoff.side() == side).collect()
    };
    let groups: Vec<_> =
        slices.iter().flat_map(|slice| [Side::Call, Side::Put].map(|side| of_side(slice, side))).collect();
    let of_group = |group: &Vec<usize>| {
        let listings: Vec<&Listing> = group.iter().map(|&index| &chain.listings[index]).collect();
        let problem = chain.option(listings.first()?, market)?.with_model(model);
        if is_european(&problem) {
            Some(by_transform(&problem, &listings))
        } else {
            by_grid(&problem, &listings, accuracy)
        }
    };
    let mut prices = vec![None; chain.listings.len()];
    for (group, found) in groups.iter().zip(groups.par_iter().map(of_group).collect::<Vec<_>>()) {
        group.iter().zip(found.into_iter().flatten()).for_each(|(&index, price)| prices[index] = price);
    }
    prices
}

fn best(result: stopline_core::Result<stopline_core::Solution>) -> Option<Uncertain> {
    result.or_else(Error::into_best).ok().map(|solution| Uncertain::new(solution.price(), solution.error_estimate()))
}

fn by_transform(problem: &Problem<&Model>, listings: &[&Listing]) -> Vec<Option<Uncertain>> {
    let job = |listing: &&Listing| Job::new(problem.clone().map_model(Model::clone).with_payoff(listing.payoff));
    solve_book(&listings.iter().map(job).collect::<Vec<_>>()).into_iter().map(best).collect()
}

/// The prices of `listings`, which differ from `problem` only in their strikes and are in order of those.
fn by_grid(problem: &Problem<&Model>, listings: &[&Listing], accuracy: Accuracy) -> Option<Vec<Option<Uncertain>>> {
    let (market, expiry, diffusion) = (problem.market(), problem.contract().expiry(), problem.model().diffusion()?);
    let method = budgeted(diffusion, accuracy.budget()).strike_by_strike();
    let mut plan = method.prepare(problem.with_model(diffusion)).ok()?;
    let at_each_strike: Vec<&[&Listing]> = listings.chunk_by(|a, b| a.payoff == b.payoff).collect();
    let request = |same: &&[&Listing]| {
        let allowed = same.iter().map(|listing| accuracy.allowed_error(listing)).fold(f64::INFINITY, f64::min);
        Request::new(market.spot(), same[0].payoff, Tolerance::absolute(allowed).ok()?).ok()
    };
    let requests: Vec<Request> = at_each_strike.iter().map(request).collect::<Option<_>>()?;
    let prices: Vec<Option<Uncertain>> = if market.pays_cash_until(expiry) {
        let europeans =
            Delivery::new(market, expiry).europeans(problem.model(), requests.iter().map(Request::payoff)).ok()?;
        let prices = from_few_strikes(problem, &requests, &europeans, accuracy, |request| best(plan.solve(request)));
        let bounded = |(price, request): (Option<Uncertain>, &Request)| {
            let bounds = problem.bounds(request);
            price.map(|price| Uncertain::new(price.value.max(bounds.lower()).min(bounds.upper()), price.error))
        };
        prices.into_iter().zip(&requests).map(bounded).collect()
    } else {
        requests.iter().map(|request| best(plan.solve(request))).collect()
    };
    Some(at_each_strike.iter().zip(prices).flat_map(|(same, price)| same.iter().map(move |_| price)).collect())
}

/// The price for each of the `requests`, which are in order of strike, by interpolating its premium over the `europeans`.
fn from_few_strikes(
    problem: &Problem<&Model>,
    requests: &[Request],
    europeans: &[f64],
    accuracy: Accuracy,
    mut solve: impl FnMut(&Request) -> Option<Uncertain>,
) -> Vec<Option<Uncertain>> {
    let (count, mut prices) = (requests.len(), vec![None; requests.len()]);
    let paid = |index: usize| requests[index].payoff().at(requests[index].spot());
    // The premium is not smooth where exercise starts. Past a strike that is exercised today all are, so bisect for that.
    let is_put = problem.contract().payoff().side() == Side::Put;
    let from_deepest: Vec<usize> = (0..count).map(|depth| if is_put { count - 1 - depth } else { depth }).collect();
    let mut is_exercised = |&index: &usize| {
        paid(index) > 0.0 && {
            prices[index] = prices[index].or_else(|| solve(&requests[index]));
            prices[index].is_some_and(|price| price.value + price.error <= paid(index) * (1.0 + 1e-9))
        }
    };
    let can_be = *problem.contract().exercise() == Exercise::American && is_exercised(&from_deepest[0]);
    let exercised = if can_be { from_deepest.partition_point(is_exercised) } else { 0 };
    from_deepest[..exercised].iter().for_each(|&index| prices[index] = Some(Uncertain::exact(paid(index))));

    let held = if is_put { 0..count - exercised } else { exercised..count };
    let (requests, europeans, of_held) = (&requests[held.clone()], &europeans[held.clone()], &mut prices[held]);
    let premium = |index: usize, price: Option<Uncertain>| Some(price? - Uncertain::exact(europeans[index]));
    let premiums = sparsely(
        &requests.iter().map(|request| request.payoff().strike().ln()).collect::<Vec<_>>(),
        of_held.iter().enumerate().map(|(index, &price)| premium(index, price)).collect(),
        |index| premium(index, solve(&requests[index])),
        |index| accuracy.share_for_interpolation() * requests[index].allowed_error(),
    );
    for ((price, premium), &european) in of_held.iter_mut().zip(premiums).zip(europeans) {
        *price = premium.map(|premium| premium + Uncertain::exact(european));
    }
    prices
}
