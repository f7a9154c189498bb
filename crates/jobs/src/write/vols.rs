//! Implied volatilities.

use std::io::{self, Write};

use stopline::{Quote, Result, Side};

use super::{Failure, OutputFormat, Writer, csv::extra_columns, rows};
use crate::{Entry, node::Node};

#[derive(serde::Serialize)]
struct Line<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a Node>,
    #[serde(skip_serializing_if = "Option::is_none")]
    implied_vol: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Failure<'a>>,
}

/// The payoff, the strike and the expiry in years, which a smile is drawn against.
fn terms(entry: &Entry<Quote>) -> [String; 3] {
    let of_quote = |quote: &Quote| {
        let (payoff, expiry) = (quote.contract().payoff(), quote.contract().expiry());
        let side = if payoff.side() == Side::Call { "call" } else { "put" };
        [side.to_owned(), payoff.strike().to_string(), expiry.to_string()]
    };
    entry.job.as_ref().map(of_quote).unwrap_or_default()
}

impl<W: Write> Writer<W> {
    /// Writes each quote's implied volatility, after the header if this is the first batch, and flushes.
    pub fn write_vols(&mut self, quotes: &[Entry<Quote>], vols: &[Result<f64>]) -> io::Result<()> {
        const COLUMNS: [&str; 7] = ["id", "implied_vol", "error_kind", "error_message", "payoff", "strike", "expiry"];
        let (format, mut rows) = (self.format, Vec::new());
        let is_csv = format.is_delimited();
        if !std::mem::replace(&mut self.started, true) {
            rows.push(
                COLUMNS[..if is_csv { COLUMNS.len() } else { 4 }]
                    .iter()
                    .map(|&title| title.to_owned())
                    .chain(extra_columns(quotes.first().filter(|_| is_csv), &COLUMNS))
                    .collect(),
            );
        }
        for (entry, vol) in quotes.iter().zip(vols) {
            let line = Line {
                id: entry.id.as_ref(),
                implied_vol: vol.as_ref().ok().copied(),
                error: vol.as_ref().err().map(|error| Failure::new(error, entry.line)),
            };
            if format == OutputFormat::JsonLines {
                serde_json::to_writer(&mut self.sink, &line)?;
                self.sink.write_all(b"\n")?;
                continue;
            }
            let id = if is_csv { entry.id_text().unwrap_or_default() } else { entry.label() };
            let extra = entry.extra.iter().filter(|_| is_csv).flat_map(|(_, cells)| cells.iter().cloned());
            rows.push(
                [id, rows::cell(format, line.implied_vol)]
                    .into_iter()
                    .chain(Failure::cells(line.error))
                    .chain(is_csv.then(|| terms(entry)).into_iter().flatten())
                    .chain(extra)
                    .collect(),
            );
        }
        if format != OutputFormat::JsonLines {
            rows::write(&mut self.sink, format, &rows)?;
        }
        self.sink.flush()
    }
}
