//! Fitting a model to a chain.
//!
//! Each residual is a price less its mid, in units of half its spread. They are summed under Cauchy's loss, so a stale
//! quote has almost no pull. As in [`calibrate`](crate::calibrate), the search runs on European prices plus a premium
//! for early exercise and dividends, and the premiums are reset from true prices until the fit settles. Those prices
//! also move the forwards, so that in the end these are net of the model's own premiums.
//!
//! Every fit starts with Heston's model on a sample of the quotes. That gives the other models their first premiums,
//! and those that contain Heston's a start that is already as good as it.

mod europeans;
mod interpolation;
mod outliers;
mod prices;
mod search;
mod starts;
mod targets;

use stopline_calibration::Parameter;
use stopline_core::{Error, Result, risk::Uncertain};

use self::{
    prices::{Accuracy, true_prices},
    search::Search,
    targets::Targets,
};
use super::{
    Chain, Progress, Status,
    forwards::{ByPair, Forwards},
    is_european,
    slice::Slice,
};
use crate::{Model, ModelKind};

/// A fit has settled once another round would move its prices by less than this share of their typical residual.
const SETTLED: f64 = 0.15;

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
pub(super) fn fit<'a>(
    kind: ModelKind,
    chain: &'a Chain,
    slices: &'a [Slice],
    forwards: &mut Forwards<'a>,
    progress: Progress,
) -> Result<Fitted> {
    const MOST_ROUNDS: usize = 5;
    let mut fitting =
        Fitting { chain, slices, forwards: forwards.clone(), targets: Targets::new(chain, slices, forwards.market()) };
    let search = Search::new(kind);
    if fitting.targets.count() < search.dimension() {
        let requirement = format!("be at least {}, one for each parameter", search.dimension());
        return Err(Error::invalid("the number of usable quotes", fitting.targets.count(), requirement));
    }
    let mut place = fitting.first_place(kind, progress)?;
    let mut rounds = 1..MOST_ROUNDS;
    loop {
        progress("pricing every quote")?;
        let (model, priced_at) = (search.model(&place)?, fitting.forwards.clone());
        let prices = fitting.prices(&model, Accuracy::Fine);
        let forwards_moved = fitting.learn_from(&model, &prices)?;
        fitting.targets.mark_outliers(&model)?;
        let next = search.descend(place.clone(), &fitting.targets)?;
        let has_settled = forwards_moved < 0.3 && fitting.targets.distance(&model, &search.model(&next)?)? < SETTLED;
        if has_settled || rounds.next().is_none() {
            let verdict = |(index, solution)| Verdict { solution, status: fitting.targets.status(index) };
            let verdicts = prices.into_iter().enumerate().map(verdict).collect();
            let parameters = search.parameters(place, &fitting.targets)?;
            *forwards = priced_at;
            return Ok(Fitted { model, parameters, verdicts });
        }
        place = next;
    }
}

/// The forwards and the premiums as they stand during a fit.
struct Fitting<'a> {
    chain: &'a Chain,
    slices: &'a [Slice],
    forwards: Forwards<'a>,
    targets: Targets,
}

impl Fitting<'_> {
    /// The best fit of this `kind` under rough premiums.
    fn first_place(&mut self, kind: ModelKind, progress: Progress) -> Result<Vec<f64>> {
        let (pilot, search) = (Search::new(ModelKind::Heston), Search::new(kind));
        let mut sample = self.targets.sample();
        sample.guess_premiums(self.chain, self.forwards.market());
        let mut place = pilot.best_of(&starts::of_heston(&self.targets), &sample, progress)?;
        self.learn_roughly(&pilot.model(&place)?, progress)?;
        place = pilot.descend(place, &self.targets.sample())?;
        if kind != ModelKind::Heston {
            let starts = starts::beyond_heston(kind, &pilot.values(&place), &self.targets);
            place = search.best_of(&starts, &self.targets.sample(), progress)?;
            self.learn_roughly(&search.model(&place)?, progress)?;
        }
        progress("fitting all the quotes")?;
        self.targets.mark_outliers(&search.model(&place)?)?;
        search.descend(place, &self.targets)
    }

    fn prices(&self, model: &Model, accuracy: Accuracy) -> Vec<Option<Uncertain>> {
        true_prices(model, self.chain, self.slices, self.forwards.market(), accuracy)
    }

    fn has_premiums(&self) -> bool {
        let mut options =
            self.chain.listings.iter().filter_map(|listing| self.chain.option(listing, self.forwards.market()));
        options.any(|option| !is_european(&option))
    }

    fn learn_roughly(&mut self, model: &Model, progress: Progress) -> Result<()> {
        if self.has_premiums() {
            progress("pricing early exercise and dividends")?;
            self.learn_from(model, &self.prices(model, Accuracy::Rough))?;
        }
        Ok(())
    }

    /// Sets any premiums from the true `prices` under `model`, and moves the forwards. It returns their largest move,
    /// in units of their uncertainty.
    fn learn_from(&mut self, model: &Model, prices: &[Option<Uncertain>]) -> Result<f64> {
        if !self.has_premiums() {
            return Ok(0.0);
        }
        self.targets.set_premiums(model, prices)?;
        let moved = self.forwards.match_model(&differences(self.slices, prices))?;
        self.targets.set_market(self.forwards.market());
        Ok(moved)
    }
}

/// The call less the put among `prices`, for each pair of each slice.
fn differences(slices: &[Slice], prices: &[Option<Uncertain>]) -> ByPair {
    let difference = |[call, put]: [usize; 2]| Some(prices[call]?.value - prices[put]?.value);
    slices.iter().map(|slice| slice.pairs.iter().map(|pair| difference(pair.listings)).collect()).collect()
}
