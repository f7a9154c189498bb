//! One result for each call and put in a chain's file.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use stopline::{
    Greeks, Side,
    chain::{Analysis, Assessment},
};

use crate::{
    ChainFile,
    node::Node,
    read::Line,
    write::{OutputFormat, csv, fields},
};

/// The status of a quote that never reached the analysis.
pub(super) const UNREADABLE: &str = "unreadable";

pub(super) struct Quotes<'a> {
    pub(super) file: &'a ChainFile,
    pub(super) analysis: &'a Analysis,
}

type Fields = Vec<(&'static str, Node)>;

impl Quotes<'_> {
    /// The fields of each quote, and its Greeks.
    fn each(&self) -> impl Iterator<Item = (Fields, Option<Greeks>)> {
        let mut assessments = self.analysis.quotes.iter();
        self.file.lines.iter().map(move |line| {
            let quote = line.listing.as_ref().ok().and_then(|_| assessments.next());
            (self.fields(line, quote), quote.and_then(|quote| quote.greeks))
        })
    }

    fn fields(&self, line: &Line, quote: Option<&Assessment>) -> Fields {
        let text = |text: Option<String>| text.map_or(Node::Null, Node::Text);
        let number = |part: fn(&Assessment) -> Option<f64>| Node::from(quote.and_then(part));
        let mut fields = vec![
            ("line", Node::Integer(line.number.into())),
            ("symbol", text(line.symbol.clone())),
            ("payoff", text(line.side.map(|side| if side == Side::Call { "call" } else { "put" }.into()))),
            ("strike", line.strike.into()),
            ("expiry", number(|quote| Some(quote.listing.expiry()))),
            ("expiry_date", text(line.expiry_date.map(|date| date.to_string()))),
            ("bid", number(|quote| quote.listing.bid())),
            ("ask", number(|quote| quote.listing.ask())),
            ("last", line.last.into()),
            ("status", Node::Text(quote.map_or(UNREADABLE, |quote| quote.status.as_str()).into())),
            ("reason", text(line.listing.as_ref().err().map(ToString::to_string))),
            ("bid_vol", number(|quote| quote.bid_vol)),
            ("mid_vol", number(|quote| quote.mid_vol)),
            ("ask_vol", number(|quote| quote.ask_vol)),
        ];
        if self.analysis.fit.is_some() {
            fields.extend([
                ("model_price", number(|quote| quote.model_price)),
                ("model_price_estimate", number(|quote| quote.model_price_estimate)),
            ]);
        }
        fields
    }

    /// A row for each quote, with a column for each Greek.
    pub(super) fn write_csv(&self, sink: impl Write, format: OutputFormat) -> io::Result<()> {
        let mut writer = csv::writer(sink, format);
        for (index, (mut fields, greeks)) in self.each().enumerate() {
            let named = greeks.unwrap_or(Greeks::new(0.0, 0.0)).named();
            fields.extend(named.map(|(name, value)| (name, value.filter(|_| greeks.is_some()).into())));
            if index == 0 {
                csv::write_row(&mut writer, fields.iter().map(|field| field.0.to_owned()))?;
            }
            let cell = |(_, value): (_, Node)| match value {
                Node::Null => String::new(),
                Node::Text(text) => text,
                number => number.to_json(),
            };
            csv::write_row(&mut writer, fields.into_iter().map(cell))?;
        }
        writer.flush()
    }
}

/// A list of objects, each made as it is written.
impl Serialize for Quotes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.each().map(|(fields, greeks)| {
            Node::object(fields.into_iter().chain([("greeks", greeks.map_or(Node::Null, fields::greeks))]))
        }))
    }
}
