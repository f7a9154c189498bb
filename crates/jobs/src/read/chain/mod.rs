//! A listed chain, as a vendor's file has it.
//!
//! The file becomes a [`sheet`] of [`record`]s, by the [`layout`] of its header and the [`heading`] above that. Then its
//! [`conventions`], [`dates`] and [`market`] are settled, from the whole file and the user's [`options`].

mod conventions;
mod dates;
mod file;
mod heading;
mod json;
mod layout;
mod market;
mod options;
mod record;
mod sheet;
mod snapshots;
mod symbols;
mod titles;

use std::{collections::HashSet, io::Read};

use stopline::{
    Curve, Error, Payoff, Result,
    chain::{Chain, Listing},
};

pub(crate) use self::file::Line;
use self::{dates::Dates, record::Record, sheet::Sheet};
pub use self::{file::ChainFile, options::ChainOptions};
use super::ReadError;
use crate::calendar::Stamp;

/// Reads a chain from CSV or JSON in any common layout. `docs/chains.md` lists those.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use stopline_jobs::{ChainOptions, read_chain};
///
/// let text = "Strike,Call Bid,Call Ask,Put Bid,Put Ask\n95,8.53,8.57,3.53,3.57\n105,3.60,3.64,8.60,8.64\n";
/// let options = ChainOptions::default().with_rate(0.0).with_date("2027-01-01")?.with_expiry("2027-07-02")?;
/// let analysis = read_chain(text.as_bytes(), &options)?.analyse(None, |_stage| Continue(()))?;
/// assert!((analysis.market.spot() - 100.0).abs() < 0.01); // estimated from parity, as a warning says
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// [`ReadError::Malformed`] if the text is no chain, or is past a limit. [`ReadError::Unusable`] if something is missing
/// or unclear, with the flag that gives it. A row that cannot be read is no error: it keeps its place in the results.
pub fn read_chain(source: impl Read, options: &ChainOptions) -> std::result::Result<ChainFile, ReadError> {
    settled(Sheet::read(source)?, options).map_err(ReadError::Unusable)
}

fn settled(mut sheet: Sheet, options: &ChainOptions) -> Result<ChainFile> {
    if sheet.records.is_empty() {
        return Err(Error::invalid("the number of quotes", 0, "be at least 1"));
    }
    let asset = market::asset(&mut sheet, options)?;
    conventions::settle_sides(&mut sheet);
    let spot = options.spot.or_else(|| conventions::spot(&sheet));
    conventions::settle_units(&mut sheet, spot)?;
    let dates = Dates::settle(&mut sheet, options)?;
    conventions::settle_prices(&mut sheet);
    let rate = market::rate(&mut sheet, options, &dates)?;
    let rate = require_all(&sheet, options, &dates, rate)?;
    let (exercise, exercise_source) = market::exercise(&sheet, options, asset.as_deref())?;
    let dividends = market::dividends(&mut sheet, options, &dates)?;

    let lines: Vec<Line> = sheet.records.iter().map(|record| line(record, &dates)).collect();
    if let (Err(error), true) = (&lines[0].listing, lines.iter().all(|line| line.listing.is_err())) {
        let value = format!("unreadable (on line {}, {error})", lines[0].number);
        return Err(Error::invalid("every quote", value, "have a side, a strike and an expiry"));
    }
    let chain = Chain::new(lines.iter().filter_map(|line| line.listing.clone().ok()), rate)?;
    let chain = chain.with_exercise(exercise)?.with_dividends(dividends)?;
    let chain = match (options.spot, conventions::spot(&sheet)) {
        (Some(spot), _) => chain.with_spot(spot)?,
        (None, Some(spot)) => chain.with_reported_spot(spot)?,
        (None, None) => chain,
    };
    sheet.warnings.extend(doubts(&lines));
    let title = sheet.heading.title.or(asset);
    Ok(ChainFile { chain, lines, title, today: dates.today, exercise_source, warnings: sheet.warnings })
}

/// The `rate`, or else an error with all that neither the file nor the options give, and the flag for each.
fn require_all(sheet: &Sheet, options: &ChainOptions, dates: &Dates, rate: Option<Curve>) -> Result<Curve> {
    let records = || sheet.records.iter();
    let has_expiries =
        options.expiry.is_some() || records().any(|record| record.term.is_some() || record.fault.is_some());
    let needs_date =
        !has_expiries || !options.dividends.is_empty() || records().any(|record| dates.expiry(record).is_some());
    let has_rate = rate.is_some() || dates.today.is_none() && records().any(|record| record.rate.is_some());
    let needs = [("rate", !has_rate), ("date", needs_date && dates.today.is_none()), ("expiry", !has_expiries)];
    let missing: Vec<&str> = needs.into_iter().filter(|need| need.1).map(|need| need.0).collect();
    let first = match (missing.first(), rate) {
        (None, Some(rate)) => return Ok(rate),
        (first, _) => first.unwrap_or(&"rate"),
    };
    let others = missing.iter().skip(1).map(|name| format!(", and the {name} with --{name}"));
    Err(Error::invalid(
        first,
        "not found in the file",
        format!("be given with --{first}{}", others.collect::<String>()),
    ))
}

fn line(record: &Record, dates: &Dates) -> Line {
    let listing = || {
        record.fault.clone().map_or(Ok(()), Err)?;
        let missing = |field: &str, requirement: &str| Error::invalid(field, "missing", requirement);
        let side =
            record.side.ok_or_else(|| missing("payoff", "be call or put, in a column or in the contract's symbol"))?;
        let payoff = Payoff::vanilla(side, record.strike.ok_or_else(|| missing("strike", "be given"))?)?;
        let listing = Listing::new(payoff, dates.years_left(record).ok_or_else(|| missing("expiry", "be given"))?)?;
        let listing = record.bid.map_or(Ok(listing), |bid| listing.with_bid(bid))?;
        record.ask.map_or(Ok(listing), |ask| listing.with_ask(ask))
    };
    Line {
        number: record.line,
        symbol: record.symbol.as_ref().map(|symbol| symbol.0.clone()),
        expiry_date: dates.expiry(record).map(|expiry| Stamp::of_day(expiry.day)),
        side: record.side,
        strike: record.strike,
        last: record.last,
        listing: listing(),
    }
}

/// Warnings of quotes that cannot be read, that repeat a contract, or that expire at an unknown hour today.
fn doubts(lines: &[Line]) -> impl Iterator<Item = String> {
    let mut faults = lines.iter().filter_map(|line| Some((line.number, line.listing.as_ref().err()?)));
    let of_faults = faults.next().map(|(line, error)| {
        format!("{} of {} quotes cannot be read; the first is on line {line}: {error}", 1 + faults.count(), lines.len())
    });
    let (mut seen, listed) =
        (HashSet::new(), || lines.iter().filter_map(|line| Some((line, line.listing.as_ref().ok()?))));
    let repeats = listed()
        .filter(|(line, listing)| {
            !seen.insert((&line.symbol, line.side, [listing.payoff().strike(), listing.expiry()].map(f64::to_bits)))
        })
        .count();
    let of_repeats =
        (repeats > 0).then(|| format!("{repeats} quotes repeat a contract, and are kept beside the first"));
    let today = listed().filter(|(_, listing)| listing.expiry() == 0.0).count();
    let of_today =
        (today > 0).then(|| format!("{today} quotes expire today; give --date with the time of day at the exchange, not in UTC, to keep their hours"));
    [of_faults, of_repeats, of_today].into_iter().flatten()
}
