//! Quotes beside the model that was fitted to them.

use stopline::{Fit, Fitted, Quote, Quoted, Result, implied_vol};

use crate::{
    chart::render,
    smile::{Levels, Mark, Smile},
};

/// With more expiries than this, neighbours share a chart.
const MOST_CHARTS: usize = 120;

/// A chart for each expiry of `quotes`, scaled to its liquid strikes: the implied volatilities of calls and of puts, with
/// a bar for any spread, and the model's as a line.
pub fn smiles<M>(quotes: &[Quote], fit: &Fit<M>) -> String {
    let expiry = |row: &(&Quote, &Result<Fitted>)| row.0.contract().expiry();
    let mut rows: Vec<_> = quotes.iter().zip(&fit.quotes).collect();
    rows.sort_by(|a, b| expiry(a).total_cmp(&expiry(b)));
    let expiries: Vec<_> = rows.chunk_by(|a, b| expiry(a) == expiry(b)).collect();
    let chart = |shared: &[&[(&Quote, &Result<Fitted>)]]| {
        let (market, first, last) =
            (shared[0][0].0.market(), expiry(&shared[0][0]), expiry(&shared[shared.len() - 1][0]));
        let marks = shared.iter().copied().flatten().map(|&(quote, fitted)| mark(quote, fitted.as_ref().ok()));
        let name = if first < last { format!("{first:.4} to {last:.4} years") } else { format!("{first:.4} years") };
        Smile::new(last, market.forward(last), marks.collect()).chart(&name)
    };
    let charts: Vec<_> = expiries.chunks(expiries.len().div_ceil(MOST_CHARTS).max(1)).map(chart).collect();
    render(&charts.chunks(2).map(<[_]>::to_vec).collect::<Vec<_>>())
}

fn mark(quote: &Quote, fitted: Option<&Fitted>) -> Mark {
    let (payoff, mid) = (quote.contract().payoff(), fitted.map(|fitted| fitted.quote_vol).filter(|&vol| vol > 0.0));
    let vol = |price| {
        implied_vol(&Quote::new(quote.contract().clone(), quote.market().clone(), Quoted::Price(price)).ok()?).ok()
    };
    let spread = if let (Quoted::BidAsk(bid, ask), Some(_)) = (quote.quoted(), mid) { Some([bid, ask]) } else { None };
    Mark {
        side: payoff.side(),
        strike: payoff.strike(),
        vols: Levels {
            spread: spread.map(|ends| ends.map(vol)),
            mid,
            model: fitted.and_then(|fitted| fitted.model_vol),
        },
        prices: Levels {
            spread: spread.map(|ends| ends.map(Some)),
            mid: fitted.map(|fitted| fitted.quote),
            model: fitted.map(|fitted| fitted.price),
        },
        is_usable: mid.is_some() && fitted.is_some_and(|fitted| !fitted.is_outlier),
    }
}
