//! The asset, the exercise, the rate and the dividends of a chain, from the flags or else the file.

use std::collections::BTreeSet;

use stopline::{Curve, Dividend, Error, Exercise, Result};

use super::{
    ChainOptions,
    dates::{Dates, some_of},
    sheet::Sheet,
    symbols,
};
use crate::node::quoted;

/// The one asset of the chain, if the file or the options name it. The records of any other are dropped.
pub(super) fn asset(sheet: &mut Sheet, options: &ChainOptions) -> Result<Option<String>> {
    let assets: BTreeSet<String> = sheet.records.iter().filter_map(|record| record.asset.clone()).collect();
    match options.symbol.as_deref().map(symbols::asset) {
        Some(wanted) if assets.is_empty() || assets.contains(&wanted) => {
            sheet.keep("another asset", |record| record.asset.as_ref().is_none_or(|asset| *asset == wanted));
            Ok(Some(wanted))
        }
        None if assets.len() < 2 => Ok(assets.into_iter().next()),
        _ => {
            let requirement = format!(
                "be one of the file's, picked with --symbol: {}",
                some_of(assets.iter().map(|name| quoted(name)))
            );
            Err(Error::invalid("symbol", options.symbol.as_deref().map_or("missing".into(), quoted), requirement))
        }
    }
}

/// The exercise, and where it comes from: the `flag`, the `file`, a well-known `index`, or the `default`.
pub(super) fn exercise(sheet: &Sheet, options: &ChainOptions, asset: Option<&str>) -> Result<(Exercise, &'static str)> {
    if let Some(exercise) = &options.exercise {
        return Ok((exercise.clone(), "flag"));
    }
    let mut named = sheet.records.iter().filter_map(|record| record.exercise.as_ref());
    let is_an_index = || sheet.heading.tickers.iter().any(|word| symbols::is_european(&symbols::asset(word)));
    match named.next() {
        Some(first) if named.all(|other| other == first) => Ok((first.clone(), "file")),
        Some(_) => {
            Err(Error::invalid("exercise", "both american and european in the file", "be one, given with --exercise"))
        }
        None if asset.map_or_else(is_an_index, symbols::is_european) => Ok((Exercise::European, "index")),
        None => Ok((Exercise::American, "default")),
    }
}

/// The rate, if there is one. A file's may differ by expiry.
pub(super) fn rate(sheet: &mut Sheet, options: &ChainOptions, dates: &Dates) -> Result<Option<Curve>> {
    // No market with listed options pays this, so it is far more likely a percentage.
    const HIGHEST_LIKELY: f64 = 0.6;
    if let Some(rate) = options.rate {
        let doubt = || format!("the rate is {}% a year; 5% is written 0.05", 100.0 * rate);
        sheet.warnings.extend((rate.abs() > HIGHEST_LIKELY).then(doubt));
        return Ok(Some(rate.into()));
    }
    let rates = sheet
        .records
        .iter()
        .filter_map(|record| dates.years_left(record).filter(|&years| years > 0.0).zip(record.rate));
    let mut points: Vec<(f64, f64)> = rates.collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.dedup_by_key(|point| point.0);
    if let Some(&(_, rate)) = points.iter().find(|point| point.1.abs() > HIGHEST_LIKELY) {
        return Err(Error::invalid(
            "the file's rate",
            rate,
            "be a fraction, such as 0.05 for 5%, or be given with --rate",
        ));
    }
    (!points.is_empty()).then(|| Curve::new(&points).map_err(|error| error.within("the file's rate"))).transpose()
}

/// The dividends that are still to come. Quotes on an ex-dividend date are made after the drop.
pub(super) fn dividends(sheet: &mut Sheet, options: &ChainOptions, dates: &Dates) -> Result<Vec<Dividend>> {
    let mut dividends = Vec::new();
    for &(date, amount) in &options.dividends {
        let dividend =
            Dividend::cash(dates.years_until(date).unwrap_or(0.0), amount).map_err(|error| error.within("dividend"))?;
        if dividend.time() > 0.0 {
            dividends.push(dividend);
        } else {
            sheet.warnings.push(format!("the dividend of {date} has gone ex, so it is taken to be out of the spot"));
        }
    }
    Ok(dividends)
}
