//! A chain in a few lines, for people.

use std::io::{self, Write};

use stopline::chain::{Analysis, Expiry, Status};

use super::{exercise_name, quotes::UNREADABLE};
use crate::{
    ChainFile,
    write::{OutputFormat, fit::parameter_rows, is_unsafe_to_show, rows, table::rounded},
};

pub(super) fn write(mut sink: impl Write, file: &ChainFile, analysis: &Analysis) -> io::Result<()> {
    let title = file.title().unwrap_or("chain").chars().take(60).collect::<String>().replace(is_unsafe_to_show, " ");
    let date = file.valuation_date().map_or(String::new(), |date| format!(" on {date}"));
    let source = match file.exercise_source {
        "file" => ", as the file says",
        "index" => ", as for this index",
        "default" => " by default",
        _ => "",
    };
    writeln!(sink, "{title}{date}: spot {}, {}{source}", rounded(analysis.market.spot(), 7), exercise_name(analysis))?;
    let counts = analysis
        .counts()
        .into_iter()
        .map(|(status, count)| (status.as_str(), count))
        .chain([(UNREADABLE, file.unreadable())]);
    let counts: Vec<_> =
        counts.filter(|&(_, count)| count > 0).map(|(name, count)| format!("{count} {name}")).collect();
    writeln!(sink, "{} quotes: {}\n", file.lines.len(), counts.join(", "))?;

    let fit = analysis.fit.as_ref().and_then(|fit| fit.as_ref().ok());
    let header =
        ["expiry", "days", "forward", "yield", "atm vol", "usable"].into_iter().chain(fit.map(|_| "in spread"));
    let expiries =
        analysis.expiries.iter().zip(file.expiry_dates(analysis)).map(|(expiry, date)| row(analysis, expiry, date));
    let table: Vec<Vec<String>> = [header.map(String::from).collect()].into_iter().chain(expiries).collect();
    rows::write(&mut sink, OutputFormat::Table, &table)?;
    match &analysis.fit {
        Some(Ok(fit)) => {
            let (name, share) = (fit.model.as_str(), 100.0 * fit.within_spread);
            writeln!(sink, "\n{name}: {share:.1}% of fitted quotes within the spread, rmse {}", rounded(fit.rmse, 3))?;
            rows::write(sink, OutputFormat::Table, &parameter_rows(&fit.parameters))
        }
        Some(Err(error)) => writeln!(sink, "\nthe fit failed: {error}"),
        None => Ok(()),
    }
}

fn row(analysis: &Analysis, expiry: &Expiry, date: Option<String>) -> Vec<String> {
    let quotes = || analysis.quotes.iter().filter(|quote| quote.listing.expiry() == expiry.expiry);
    let fitted = || quotes().filter(|quote| quote.status == Status::Fitted);
    let percent = |share: f64| format!("{:.2}%", 100.0 * share);
    let within = (100 * fitted().filter(|quote| quote.is_within_spread()).count()).checked_div(fitted().count());
    vec![
        date.unwrap_or_else(|| rounded(expiry.expiry, 4)),
        rounded(365.0 * expiry.expiry, 4),
        rounded(expiry.forward, 6),
        percent(analysis.market.dividend_yield().mean(0.0, expiry.expiry)),
        expiry.atm_vol.map_or("-".into(), percent),
        format!("{} of {}", quotes().filter(|quote| quote.status.is_usable()).count(), quotes().count()),
        within.map_or(String::new(), |within| format!("{within}%")),
    ]
}
