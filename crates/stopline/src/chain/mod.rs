//! A listed option chain, from its bids and asks to forwards, volatilities, Greeks and a fitted model.
//!
//! Describe each option as a [`Listing`], gather them in a [`Chain`], and [`analyse`] that. `stopline-jobs` reads a
//! chain from a vendor's file.
//!
//! ```
//! use std::ops::ControlFlow::Continue;
//!
//! use stopline::Payoff;
//! use stopline::chain::{Chain, Listing, Status, analyse};
//!
//! let mut listings = Vec::new();
//! for (strike, call, put) in [(95.0, 8.55, 3.55), (100.0, 5.64, 5.64), (105.0, 3.62, 8.62)] {
//!     for (payoff, mid) in [(Payoff::call(strike)?, call), (Payoff::put(strike)?, put)] {
//!         listings.push(Listing::new(payoff, 0.5)?.with_bid(mid - 0.02)?.with_ask(mid + 0.02)?);
//!     }
//! }
//! let chain = Chain::new(listings, 0.0)?.with_spot(100.0)?;
//! let analysis = analyse(&chain, None, |_stage| Continue(()))?;
//! assert!((analysis.expiries[0].forward - 100.0).abs() < 0.01); // by parity, as the call and put at 100 are equal
//! assert!(analysis.quotes.iter().all(|quote| quote.status == Status::Ok));
//! # Ok::<(), stopline::Error>(())
//! ```

mod analysis;
mod black_scholes;
mod fit;
mod forwards;
mod listing;
mod slice;
mod statistics;
mod status;
mod vols;

use std::ops::ControlFlow;

use rayon::prelude::*;
use stopline_core::{Error, Market, Problem, Result, Side};

pub use self::{
    analysis::{Analysis, Assessment, ChainFit, Expiry},
    listing::{Chain, Listing},
    status::Status,
};
use self::{forwards::Forwards, slice::Slice, vols::Inverter};
use crate::ModelKind;

/// Tells the caller of a stage, and fails if the caller has lost interest.
type Progress<'a> = &'a dyn Fn(&str) -> Result<()>;

/// Implies the forwards of `chain`, gives each listing its status, volatilities and Greeks, and fits any `model`.
///
/// `progress` is told of each stage, and can break off the work.
///
/// # Errors
///
/// [`Error::InvalidInput`] if there is no spot and no call and put to estimate it from, or the dividends would take the
/// whole spot. [`Error::Interrupted`] if `progress` breaks. A bad quote is no error, as its [`Status`] says what is
/// wrong. Nor is a fit that fails: [`Analysis::fit`] says why, and the rest stands.
pub fn analyse(
    chain: &Chain,
    model: Option<ModelKind>,
    progress: impl Fn(&str) -> ControlFlow<()>,
) -> Result<Analysis> {
    let progress = |stage: &str| progress(stage).continue_value().ok_or(Error::Interrupted);
    progress("implying forwards")?;
    let slices = Slice::all_of(chain);
    let mut forwards = Forwards::implied(chain, &slices)?;
    let fitted = match model.map(|kind| fit::fit(kind, chain, &slices, &mut forwards, &progress)) {
        Some(Err(Error::Interrupted)) => return Err(Error::Interrupted),
        other => other,
    };
    let (market, mut quotes) = (forwards.market().clone(), Vec::new());
    let verdicts = fitted.as_ref().and_then(|fitted| fitted.as_ref().ok()).map_or(&[][..], |fitted| &fitted.verdicts);
    // In batches, so that the caller can break off.
    const BATCH: usize = 2048;
    for first in (0..chain.listings.len()).step_by(BATCH) {
        progress("implying volatilities")?;
        let indices = (first..chain.listings.len().min(first + BATCH)).into_par_iter();
        quotes.par_extend(indices.map(|index| assess(chain, index, &market, verdicts.get(index))));
    }
    let fit = fitted.map(|fitted| fitted.map(|fitted| ChainFit::new(fitted.model, fitted.parameters, &quotes)));
    let expiries = slices.iter().map(|slice| expiry(slice, &market, &quotes)).collect();
    Ok(Analysis::new(market, chain.exercise.clone(), expiries, quotes, fit, forwards.warnings()))
}

impl Analysis {
    /// The volatility of the model's price for `quote`, if that has one. It takes up to a few solves.
    pub fn model_vol(&self, quote: &Assessment) -> Option<f64> {
        Inverter::new(&quote.listing.option(&self.exercise, &self.market)?, &quote.listing).vol(quote.model_price?)
    }
}

/// All that is to be said of the listing at `index`, given what any fit made of it.
fn assess(chain: &Chain, index: usize, market: &Market, verdict: Option<&fit::Verdict>) -> Assessment {
    let listing = &chain.listings[index];
    let mut assessment = Assessment::new(*listing, chain.status(listing, market));
    let Some(option) = chain.option(listing, market) else { return assessment };
    if let Some(solution) = verdict.and_then(|verdict| verdict.solution) {
        (assessment.model_price, assessment.model_price_estimate) = (Some(solution.value), Some(solution.error));
    }
    let mut inverter = Inverter::new(&option, listing);
    if assessment.status == Status::Ok {
        match listing.mid().and_then(|mid| inverter.vol_and_greeks(mid)) {
            Some((vol, greeks)) => {
                (assessment.mid_vol, assessment.greeks) = (Some(vol), greeks);
                assessment.status = verdict.map_or(Status::Ok, |verdict| verdict.status);
            }
            None => assessment.status = Status::Undetermined,
        }
    }
    [assessment.bid_vol, assessment.ask_vol] = [listing.bid, listing.ask].map(|price| inverter.vol(price?));
    assessment
}

/// The forward of a slice, and the volatility there: linear in the strike, between the nearest usable quotes each side.
fn expiry(slice: &Slice, market: &Market, quotes: &[Assessment]) -> Expiry {
    let forward = market.forward(slice.expiry);
    let nearest = |side: Side| {
        let usable = slice.listings.iter().map(|&index| &quotes[index]).filter(|quote| quote.status.is_usable());
        // Of a call and a put at one strike, the one out of the money says more about the volatility.
        let ranked = usable.filter_map(|quote| {
            let (payoff, vol) = (quote.listing.payoff, quote.mid_vol?);
            let distance = side.sign() * (payoff.strike() - forward);
            (distance >= 0.0).then_some(((distance, payoff.side() != side), vol))
        });
        ranked.min_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.0.1.cmp(&b.0.1))).map(|(rank, vol)| (rank.0, vol))
    };
    let atm_vol = nearest(Side::Put).zip(nearest(Side::Call)).map(|((below, low), (above, high))| {
        if below + above > 0.0 { low + (high - low) * below / (below + above) } else { 0.5 * (low + high) }
    });
    Expiry { expiry: slice.expiry, forward, atm_vol, pairs: slice.pairs.len() }
}

/// Whether Black's formula prices `option`.
fn is_european<M>(option: &Problem<M>) -> bool {
    let contract = option.contract();
    !option.early_exercise_pays(contract.payoff()) && !option.market().pays_cash_until(contract.expiry())
}
