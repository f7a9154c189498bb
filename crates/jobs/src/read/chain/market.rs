//! The asset, the exercise, the rate and the dividends of a chain, from the flags or else the file.

use std::collections::BTreeMap;

use stopline::{Curve, Dividend, Error, Exercise, Result};

use super::{
    ChainOptions,
    dates::Dates,
    sheet::{Sheet, some_of},
    symbols,
};
use crate::node::quoted;

/// The one asset of the chain, if the file or the options name it. Picking one drops the records of any other.
pub(super) fn asset(sheet: &mut Sheet, options: &ChainOptions) -> Result<Option<String>> {
    let mut assets: BTreeMap<String, usize> = BTreeMap::new();
    sheet
        .records
        .iter()
        .filter_map(|record| record.asset.clone())
        .for_each(|name| *assets.entry(name).or_default() += 1);
    // Beside a name that nearly every row has, another is a spoilt cell, which must not cost the whole file.
    let named: usize = assets.values().sum();
    let usual = assets.iter().find(|&(_, &count)| 20 * count >= 19 * named).map(|(name, _)| name.clone());
    match options.symbol.as_deref().map(symbols::asset) {
        Some(wanted) if assets.is_empty() || assets.contains_key(&wanted) => {
            sheet.keep("another asset", |record| record.asset.as_ref().is_none_or(|asset| *asset == wanted));
            Ok(Some(wanted))
        }
        None if assets.is_empty() || usual.is_some() => {
            for record in &mut sheet.records {
                if let Some((stray, usual)) = record.asset.as_ref().zip(usual.as_ref()).filter(|(a, b)| a != b) {
                    let requirement = format!("be {}, like nearly all the others", quoted(usual));
                    record.fault.get_or_insert(Error::invalid("the asset", quoted(stray), requirement));
                    record.spot = None;
                }
            }
            Ok(usual)
        }
        _ => {
            let requirement = format!(
                "be one of the file's, picked with --symbol: {}",
                some_of(assets.keys().map(|name| quoted(name)))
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
    let is_index = |name: &str| symbols::is_european(&symbols::asset(name));
    let by_name = || asset.map_or_else(|| sheet.heading.tickers.iter().any(|word| is_index(word)), is_index);
    let by_root =
        || sheet.records.iter().find_map(|record| record.symbol.as_ref()).is_some_and(|first| is_index(&first.1.root));
    match named.next() {
        Some(first) if named.all(|other| other == first) => Ok((first.clone(), "file")),
        Some(_) => {
            Err(Error::invalid("exercise", "both american and european in the file", "be one, given with --exercise"))
        }
        None if by_name() || by_root() => Ok((Exercise::European, "index")),
        None => Ok((Exercise::American, "default")),
    }
}

/// The rate, if there is one. A file's may differ by expiry.
pub(super) fn rate(sheet: &mut Sheet, options: &ChainOptions, dates: &Dates) -> Result<Option<Curve>> {
    // No market with listed options pays this, so it is far more likely a percentage.
    const HIGHEST_LIKELY: f64 = 0.6;
    if let Some(rate) = options.rate {
        if rate.abs() > 2.0 {
            return Err(Error::invalid("rate", rate, "lie in [-2, 2]; 5% is written 0.05"));
        }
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
