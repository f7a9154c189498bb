//! Turns the dates in a job into years from its `valuation_date`, by actual/365.

mod loose;
mod stamp;

use stopline::{Error, Result};

use self::stamp::SECONDS_A_DAY;
pub(crate) use self::{
    loose::{DayOrder, Written, day_number},
    stamp::{Stamp, date, stamp},
};
use crate::node::{Node, quoted};

/// The time of day at which an option expires, or may be exercised, if only its date is given.
pub(crate) const CLOSE: f64 = 16.0 * 3600.0;

/// Replaces each date in the contract and the dividends of `job`, and takes its `valuation_date` out.
pub(crate) fn resolve(job: &mut Node) -> Result<()> {
    let today = job.get_mut("market").and_then(|market| market.remove("valuation_date"));
    let today = today.filter(|today| *today != Node::Null);
    if let Some(contract) = job.get_mut("contract") {
        if let Some(expiry) = contract.get_mut("expiry") {
            let given = matches!(expiry, Node::Text(_)).then(|| expiry.to_string());
            let years = to_years(expiry, "contract.expiry", today.as_ref(), CLOSE)?;
            if let (Some(given), Some(today), true) = (given, &today, years.is_some_and(|years| years < 0.0)) {
                return Err(Error::invalid("contract.expiry", given, format!("not be before {today}")));
            }
        }
        for (section, key) in [("exercise", "bermudan"), ("barriers", "watched")] {
            for (index, date) in items(contract.get_mut(section).and_then(|section| section.get_mut(key))) {
                to_years(date, &format!("contract.{section}.{key}[{index}]"), today.as_ref(), CLOSE)?;
            }
        }
        if let Some(start) = contract.get_mut("exercise").and_then(|exercise| exercise.get_mut("american_from")) {
            // A window opens as its day starts, and one that has opened is open today.
            let years = to_years(start, "contract.exercise.american_from", today.as_ref(), 0.0)?;
            years.into_iter().for_each(|years| *start = Node::Number(years.max(0.0)));
        }
    }
    for (index, dividend) in items(job.get_mut("market").and_then(|market| market.get_mut("dividends"))) {
        let Node::Object(fields) = dividend else { continue };
        let is_dated =
            |(key, value): &&mut (String, Node)| key == "date" || key == "time" && matches!(value, Node::Text(_));
        for (key, value) in fields.iter_mut().filter(is_dated) {
            let field = format!("market.dividends[{index}].{key}");
            // A share goes ex as the day starts.
            if to_years(value, &field, today.as_ref(), 0.0)?.is_none() && key == "date" {
                return Err(Error::invalid(field, value, "be a date such as 2027-03-19"));
            }
            *key = "time".to_owned();
        }
    }
    Ok(())
}

fn items(list: Option<&mut Node>) -> impl Iterator<Item = (usize, &mut Node)> {
    let items = if let Some(Node::List(items)) = list { &mut items[..] } else { &mut [] };
    items.iter_mut().enumerate()
}

/// If `node` is a date, replaces it by the years from `today`, and returns those. A date alone stands for `usual_time`.
fn to_years(node: &mut Node, field: &str, today: Option<&Node>, usual_time: f64) -> Result<Option<f64>> {
    const TODAY: &str = "market.valuation_date";
    let Node::Text(text) = node else { return Ok(None) };
    let Some(then) = stamp(text) else { return Ok(None) };
    let then = then.map_err(|must| Error::invalid(field, quoted(text), must))?;
    let today = today.ok_or_else(|| Error::invalid(TODAY, "missing", "be given where the job has dates"))?;
    let now = if let Node::Text(text) = today { stamp(text) } else { None };
    let now = now.unwrap_or(Err("be a date such as 2027-03-19")).map_err(|must| Error::invalid(TODAY, today, must))?;
    let unlike = || Error::invalid(field, quoted(text), format!("have a time zone if and only if {today} has one"));
    let years = days_between(now, then, usual_time).ok_or_else(unlike)? / 365.0;
    *node = Node::Number(years);
    Ok(Some(years))
}

/// The days are whole unless `now` has a time of day. There is no telling if only one of two times has a zone.
pub(crate) fn days_between(now: Stamp, then: Stamp, usual_time: f64) -> Option<f64> {
    // Spreadsheets and DataFrames write a plain date as midnight.
    let seconds = match (now.time, then.time.filter(|&time| time > 0.0)) {
        (None, _) | (Some(0.0), None) => 0.0,
        (Some(start), None) => usual_time - start,
        (Some(start), Some(end)) => match (now.zone, then.zone) {
            (None, None) => end - start,
            (first, second) => (end - second?) - (start - first?),
        },
    };
    Some(f64::from(then.day - now.day) + seconds / SECONDS_A_DAY)
}
