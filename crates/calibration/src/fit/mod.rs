//! Fitting a model to quotes.
//!
//! The least squares run on European prices, which cost microseconds. An American price, or one with cash dividends, is
//! a multiple of its nearest European's plus an offset. The multiple is the ratio of their Black-Scholes vegas. The
//! offset starts at its Black-Scholes value, and is then reset from the model's own American price, until the fit stops
//! moving. So the residuals are those of the true prices, and only their Jacobian is approximate.

mod family;
mod outliers;
mod result;
mod search;
mod space;
mod target;

use std::ops::ControlFlow;

use stopline_core::{Error, Range, Result};
use stopline_models::BlackScholes;

pub use self::{
    family::{Family, Unknown},
    result::{Fit, Fitted, Parameter},
    space::Space,
};
use self::{
    search::{Search, unpriced},
    target::Target,
};
use crate::{Pricer, Quote, Quoted, implied_vol_by};

/// Finds the member of `family` with the least weighted sum of squared price errors. It needs no starting guess.
///
/// A quote that implies no volatility is left out, and so are up to a fifth of the rest if they lie far from
/// the fit of the others. `progress` is told of each stage, and can break off the fit.
///
/// # Errors
///
/// [`Error::InvalidInput`] if there are over 100,000 quotes, fewer usable ones than parameters, or none that a member of
/// the family can price. [`Error::Interrupted`] if `progress` breaks.
pub fn fit<F: Family, P: Pricer<F::Model> + Pricer<BlackScholes>>(
    family: &F,
    pricer: &P,
    quotes: &[Quote],
    progress: impl Fn(&str) -> ControlFlow<()>,
) -> Result<Fit<F::Model>> {
    let progress = |stage: &str| progress(stage).continue_value().ok_or(Error::Interrupted);
    Range::closed(0.0, 1e5).check_count("the number of quotes", quotes.len())?;
    progress("implying volatilities")?;
    let (parameters, mut targets) = (family.parameters(), Vec::new());
    let statuses: Vec<Result<()>> =
        quotes.iter().map(|quote| Target::new(pricer, quote).map(|target| targets.push(target))).collect();
    let count = targets.iter().filter(|target| target.root_weight() > 0.0).count();
    if count < parameters.len() {
        return Err(Error::invalid(
            "the number of usable quotes",
            count,
            format!("be at least {}, one for each parameter", parameters.len()),
        ));
    }
    let mut search = Search { family, pricer, targets, space: Space::new(parameters) };

    let mut point = search.best_start(&progress)?;
    // Rough premiums could make a sound quote look like an outlier.
    point = search.with_true_prices(point, &[1e-3; 2], &progress)?.0;
    point = search.without_outliers(point, &progress)?;
    let (point, prices) = search.with_true_prices(point, &[1e-3, 1e-5, 1e-5, 1e-5, 1e-5, 1e-5], &progress)?;

    let used = search.targets.iter().filter(|target| target.root_weight() > 0.0).count();
    let errors = point.standard_errors(&|place| search.residuals(place), &search.space.limits, used);
    let squares = search
        .targets
        .iter()
        .zip(&prices)
        .filter(|(target, _)| target.root_weight() > 0.0)
        .map(|(target, price)| (price - target.price).powi(2));
    let mut fitted = search.targets.iter().zip(&prices).map(|(target, &price)| {
        let mut repriced = target.quote.clone();
        repriced.value = Quoted::Price(price);
        Fitted {
            quote: target.price,
            price,
            quote_vol: target.vol,
            model_vol: implied_vol_by(pricer, &repriced).ok(),
            is_outlier: target.weight_share == 0.0,
        }
    });
    Ok(Fit {
        model: family.model(&search.space.values(&point.place))?,
        rmse: (squares.sum::<f64>() / used as f64).sqrt(),
        quotes: statuses.into_iter().map(|status| status.and_then(|()| fitted.next().ok_or_else(unpriced))).collect(),
        parameters: search.space.parameters(&point.place, &errors),
    })
}
