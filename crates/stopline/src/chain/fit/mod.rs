//! Fitting a model to a chain.
//!
//! Each residual is a price less its mid, in units of half its spread. They are summed under Cauchy's loss, so a stale
//! quote has almost no pull. As in [`calibrate`](crate::calibrate), the search runs on European prices plus a premium
//! for early exercise and dividends, and the premiums are reset from true prices until the fit settles. Those prices
//! also move the forwards, so that in the end these are net of the model's own premiums.
//!
//! Every fit starts with Heston's model on a sample of the quotes. That gives the other models their first premiums,
//! and those that contain Heston's a start that is already as good as it.

mod outliers;
mod search;
mod starts;
mod targets;

use stopline_calibration::Parameter;
use stopline_core::{Error, Problem, Result, Tolerance, risk::Uncertain};

use self::{search::Search, targets::Targets};
use super::{Chain, Progress, Status, forwards::Forwards, is_european, slice::Slice};
use crate::{
    Job, Model, ModelKind,
    fitting::{FIT_BUDGET, budgeted},
    solve_book,
};

/// The tolerance of the true prices, as a share of the strike: while the fit is rough, and in its result.
const ROUGH: f64 = 2e-4;
const FINE: f64 = 1e-5;

/// A fit has settled once a round moves its prices by less than this share of their typical residual.
const SETTLED: f64 = 0.1;

/// A model, and what it makes of each listing.
pub(super) struct Fitted {
    pub(super) model: Model,
    pub(super) parameters: Vec<Parameter>,
    pub(super) verdicts: Vec<Verdict>,
}

pub(super) struct Verdict {
    /// The model's price.
    pub(super) solution: Option<Uncertain>,
    /// The listing's status, if its mid has a volatility.
    pub(super) status: Status,
}

/// Fits the model of this `kind`. If that succeeds, the `forwards` are made to agree with it.
pub(super) fn fit(
    kind: ModelKind,
    chain: &Chain,
    slices: &[Slice],
    forwards: &mut Forwards,
    progress: Progress,
) -> Result<Fitted> {
    const MOST_ROUNDS: usize = 5;
    let (mut own, mut targets) = (forwards.clone(), Targets::new(chain, slices, forwards.market()));
    let (pilot, search) = (Search::new(ModelKind::Heston), Search::new(kind));
    if targets.count() < search.dimension() {
        let requirement = format!("be at least {}, one for each parameter", search.dimension());
        return Err(Error::invalid("the number of usable quotes", targets.count(), requirement));
    }
    let needs_premiums = options(chain, &own).flatten().any(|option| !is_european(&option));
    // Sets the premiums from the true prices under `model`, and moves the forwards.
    let mut reprice = |model: &Model, targets: &mut Targets| {
        progress("pricing early exercise and dividends")?;
        let prices = true_prices(model, chain, &own, ROUGH, |index| targets.includes(index));
        targets.set_premiums(model, &prices)?;
        own.match_differences(&differences(slices, &prices))?;
        targets.set_market(own.market());
        Ok::<_, Error>(())
    };

    let mut place = pilot.best_of(&starts::of_heston(&targets), &targets.sample(), progress)?;
    if needs_premiums {
        reprice(&pilot.model(&place)?, &mut targets)?;
        place = pilot.descend(place, &targets.sample())?;
    }
    if kind != ModelKind::Heston {
        let starts = starts::beyond_heston(kind, &pilot.values(&place), &targets);
        place = search.best_of(&starts, &targets.sample(), progress)?;
    }
    for round in 1..=MOST_ROUNDS {
        let before = search.model(&place)?;
        if needs_premiums {
            reprice(&before, &mut targets)?;
        }
        progress("fitting all the quotes")?;
        let had_outliers = targets.mark_outliers(&before)?;
        place = search.descend(place, &targets)?;
        if round > usize::from(had_outliers) && targets.distance(&before, &search.model(&place)?)? < SETTLED {
            break;
        }
    }

    progress("pricing every quote")?;
    let model = search.model(&place)?;
    let prices = true_prices(&model, chain, &own, FINE, |_| true);
    let verdict = |(index, solution)| Verdict { solution, status: targets.status(index) };
    let verdicts = prices.into_iter().enumerate().map(verdict).collect();
    let parameters = search.parameters(place, &targets)?;
    *forwards = own;
    Ok(Fitted { model, parameters, verdicts })
}

/// The option of each listing, unless it has expired.
fn options(chain: &Chain, forwards: &Forwards) -> impl Iterator<Item = Option<Problem<()>>> {
    chain.listings.iter().map(|listing| chain.option(listing, forwards.market()))
}

/// The price under `model` of each listing that `is_wanted`, to this `share` of its strike or as near as a small budget
/// gets.
fn true_prices(
    model: &Model,
    chain: &Chain,
    forwards: &Forwards,
    share: f64,
    is_wanted: impl Fn(usize) -> bool,
) -> Vec<Option<Uncertain>> {
    let budget = if share < ROUGH { 10 * FIT_BUDGET } else { FIT_BUDGET };
    let job = |(index, option): (usize, Option<Problem<()>>)| {
        let problem = option.filter(|_| is_wanted(index))?.with_model(model.clone());
        if is_european(&problem) {
            return Some((index, Job::new(problem)));
        }
        Some((index, budgeted(problem, budget).with_tolerance(Tolerance::of_scale(share).ok()?)))
    };
    let (indices, jobs): (Vec<usize>, Vec<Job>) = options(chain, forwards).enumerate().filter_map(job).unzip();
    let mut prices = vec![None; chain.listings.len()];
    for (index, result) in indices.into_iter().zip(solve_book(&jobs)) {
        let solution = result.or_else(Error::into_best).ok();
        prices[index] = solution.map(|solution| Uncertain::new(solution.price(), solution.error_estimate()));
    }
    prices
}

/// The call less the put among `prices`, for each pair of each slice.
fn differences(slices: &[Slice], prices: &[Option<Uncertain>]) -> Vec<Vec<Option<f64>>> {
    let difference = |[call, put]: [usize; 2]| Some(prices[call]?.value - prices[put]?.value);
    slices.iter().map(|slice| slice.pairs.iter().map(|pair| difference(pair.listings)).collect()).collect()
}
