//! Quotes beside the model that was fitted to them.

use stopline::{Fit, Quote, Side};

use crate::chart::{Chart, Series, render};

/// A chart for each of the first twelve expiries of `quotes`: their implied volatilities as points, and the model's as
/// a line.
pub fn smiles<M>(quotes: &[Quote], fit: &Fit<M>) -> String {
    let mut rows: Vec<_> = quotes
        .iter()
        .zip(&fit.quotes)
        .filter_map(|(quote, fitted)| Some((quote.contract(), fitted.as_ref().ok()?)))
        .collect();
    rows.sort_by(|a, b| {
        a.0.expiry().total_cmp(&b.0.expiry()).then(a.0.payoff().strike().total_cmp(&b.0.payoff().strike()))
    });
    let chart = |rows: &[(&stopline::Contract, &stopline::Fitted)]| {
        let point = |contract: &stopline::Contract, vol: Option<f64>| {
            (contract.payoff().strike(), 100.0 * vol.filter(|&vol| vol > 0.0).unwrap_or(f64::NAN))
        };
        let dots = |is_outlier: bool| {
            let kept = rows.iter().filter(|(_, fitted)| fitted.is_outlier == is_outlier);
            kept.map(|(contract, fitted)| vec![point(contract, Some(fitted.quote_vol))]).collect::<Vec<_>>()
        };
        // An American call and put at one strike have different implied volatilities.
        let line = |side| {
            rows.iter()
                .filter(|(contract, _)| contract.payoff().side() == side)
                .map(|(contract, fitted)| point(contract, fitted.model_vol))
                .collect()
        };
        let curves =
            [("quotes", dots(false)), ("model", [Side::Put, Side::Call].map(line).into()), ("outliers", dots(true))];
        let curves = curves
            .into_iter()
            .filter(|(_, lines)| !lines.is_empty())
            .map(|(label, lines)| Series::new(Some(label.into()), lines));
        Chart::new(format!("{:.3} years", rows[0].0.expiry()), "strike", "implied volatility, %", curves.collect())
    };
    render(
        &rows
            .chunk_by(|a, b| a.0.expiry() == b.0.expiry())
            .take(12)
            .map(chart)
            .collect::<Vec<_>>()
            .chunks(2)
            .map(<[_]>::to_vec)
            .collect::<Vec<_>>(),
    )
}
