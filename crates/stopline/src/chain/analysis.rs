//! What a chain turned out to say.

use stopline_calibration::Parameter;
use stopline_core::{Exercise, Greeks, Market, Result};

use super::{Listing, Status};
use crate::Model;

/// The result of [`analyse`](super::analyse).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// The market as used. Its dividend yield is the curve that the quotes imply, on top of any dated dividends.
    pub market: Market,
    /// The exercise of every option.
    pub exercise: Exercise,
    /// Each expiry that is still to come, in order.
    pub expiries: Vec<Expiry>,
    /// One for each listing, in the chain's order.
    pub quotes: Vec<Assessment>,
    /// The fit, or why there is none, if a model was asked for.
    pub fit: Option<Result<ChainFit>>,
    /// What a user should know before trusting the rest, in plain sentences.
    pub warnings: Vec<String>,
}

/// One expiry of a chain.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Expiry {
    /// The years from today.
    pub expiry: f64,
    /// The forward price of the asset.
    pub forward: f64,
    /// The volatility at the forward, if there are usable quotes on both sides of it.
    pub atm_vol: Option<f64>,
    /// How many pairs of a call and a put the forward rests on. With none, it follows from the other expiries.
    pub pairs: usize,
}

/// One listing, with what its prices imply. Every volatility is Black-Scholes, under the option's own exercise and
/// dividends, and is `None` where no one volatility gives the price.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// The listing.
    pub listing: Listing,
    /// Whether it is usable, or why not.
    pub status: Status,
    /// The volatility of the bid.
    pub bid_vol: Option<f64>,
    /// That of the mid.
    pub mid_vol: Option<f64>,
    /// That of the ask.
    pub ask_vol: Option<f64>,
    /// The Black-Scholes Greeks at the volatility of the mid.
    pub greeks: Option<Greeks>,
    /// The price under the fitted model.
    pub model_price: Option<f64>,
    /// An estimate of the numerical error in that price.
    pub model_price_estimate: Option<f64>,
}

/// A model that was fitted to a chain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChainFit {
    /// The model.
    pub model: Model,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// The share of the fitted quotes that it prices between bid and ask.
    pub within_spread: f64,
    /// The root of the mean square of its price less the mid, over those quotes.
    pub rmse: f64,
}

impl Assessment {
    pub(super) fn new(listing: Listing, status: Status) -> Self {
        let [bid_vol, mid_vol, ask_vol, model_price, model_price_estimate] = [None; 5];
        Self { listing, status, bid_vol, mid_vol, ask_vol, greeks: None, model_price, model_price_estimate }
    }

    /// Whether the model's price lies between the bid and the ask.
    pub fn is_within_spread(&self) -> bool {
        let spread = self.listing.bid.zip(self.listing.ask);
        spread.zip(self.model_price).is_some_and(|((bid, ask), price)| bid <= price && price <= ask)
    }
}

impl ChainFit {
    pub(super) fn new(model: Model, parameters: Vec<Parameter>, quotes: &[Assessment]) -> Self {
        let fitted = || quotes.iter().filter(|quote| quote.status == Status::Fitted);
        let count = fitted().count().max(1) as f64;
        let squares = fitted().filter_map(|quote| Some((quote.model_price? - quote.listing.mid()?).powi(2)));
        let within_spread = fitted().filter(|quote| quote.is_within_spread()).count() as f64 / count;
        Self { model, parameters, within_spread, rmse: (squares.sum::<f64>() / count).sqrt() }
    }
}

impl Analysis {
    /// Adds the warnings about the quotes and the fit to those about the market.
    pub(super) fn new(
        market: Market,
        exercise: Exercise,
        expiries: Vec<Expiry>,
        quotes: Vec<Assessment>,
        fit: Option<Result<ChainFit>>,
        warnings: Vec<String>,
    ) -> Self {
        let mut analysis = Self { market, exercise, expiries, quotes, fit, warnings };
        let left_out: Vec<_> = analysis.counts().into_iter().filter(|(status, _)| !status.is_usable()).collect();
        if !left_out.is_empty() {
            let reasons: Vec<_> =
                left_out.iter().map(|(status, count)| format!("{count} {}", status.meaning())).collect();
            let (count, all) = (left_out.iter().map(|(_, count)| count).sum::<usize>(), analysis.quotes.len());
            analysis.warnings.push(format!("{count} of {all} quotes are left out: {}", reasons.join("; ")));
        }
        let parameters = analysis.fit.iter().flatten().flat_map(|fit| &fit.parameters);
        analysis.warnings.extend(parameters.filter_map(Parameter::warning));
        analysis
    }

    /// How many quotes have each status that occurs.
    pub fn counts(&self) -> Vec<(Status, usize)> {
        let mut statuses: Vec<Status> = self.quotes.iter().map(|quote| quote.status).collect();
        statuses.sort_unstable();
        statuses.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect()
    }
}
