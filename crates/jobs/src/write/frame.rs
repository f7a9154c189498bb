//! Results as columns in memory, for a DataFrame.

use stopline::{Error, Quote, Result};

use super::{
    column::Kind,
    failure::{FAILURE_COLUMNS, Failure, error_as_json},
    fields::{COLUMNS, FIRST_VERSION_COLUMNS, MAIN_COLUMNS, Record},
};
use crate::{Entry, Outcome, node::Node, schema::model_keys};

/// The results of a book, with the columns of its CSV other than the id and those that pass through.
#[derive(Clone, Debug)]
pub struct Frame {
    /// The columns, in order.
    pub columns: Vec<FrameColumn>,
    /// The first row that failed, with its error as JSON.
    pub first_failure: Option<(usize, String)>,
    rows: usize,
}

/// One column of a [`Frame`].
#[derive(Clone, Debug)]
pub struct FrameColumn {
    /// Its name.
    pub name: &'static str,
    /// What it holds.
    pub kind: Kind,
    /// Whether only some results have it.
    pub is_optional: bool,
    /// Whether a column of the input keeps this name: it is also a key of a job, or came after version 1 of the format.
    pub gives_way: bool,
    /// The cells of a column of numbers, or of flags as 0 and 1. An empty one is NaN.
    pub numbers: Vec<f64>,
    /// The cells of a column of text or of JSON.
    pub texts: Vec<Option<String>>,
}

impl FrameColumn {
    fn new(name: &'static str, kind: Kind) -> Self {
        Self { name, kind, is_optional: false, gives_way: false, numbers: Vec::new(), texts: Vec::new() }
    }

    fn push(&mut self, cell: Option<&Node>) {
        match (self.kind, cell) {
            (Kind::Text, Some(Node::Text(text))) => self.texts.push(Some(text.clone())),
            (Kind::Text | Kind::Json, _) => self.texts.push(cell.map(Node::to_json)),
            (_, Some(&Node::Bool(flag))) => self.numbers.push(flag.into()),
            _ => self.numbers.push(cell.and_then(Node::as_number).unwrap_or(f64::NAN)),
        }
    }
}

impl Frame {
    /// No rows yet, and the columns of a price.
    pub fn of_prices() -> Self {
        let mut columns: Vec<_> = COLUMNS.iter().map(|column| FrameColumn::new(column.name, column.kind)).collect();
        for (index, column) in columns.iter_mut().enumerate() {
            column.is_optional = index >= MAIN_COLUMNS;
            column.gives_way = index >= FIRST_VERSION_COLUMNS || model_keys().any(|key| key == column.name);
        }
        Self::with_failures_at(MAIN_COLUMNS, columns)
    }

    /// No rows yet, and the columns of an implied volatility.
    pub fn of_vols() -> Self {
        Self::with_failures_at(1, vec![FrameColumn::new("implied_vol", Kind::Number)])
    }

    fn with_failures_at(place: usize, mut columns: Vec<FrameColumn>) -> Self {
        columns.splice(place..place, FAILURE_COLUMNS.map(|name| FrameColumn::new(name, Kind::Text)));
        Self { columns, first_failure: None, rows: 0 }
    }

    /// Adds a row for each outcome to a frame [of prices](Self::of_prices).
    pub fn push_prices(&mut self, outcomes: &[Outcome]) {
        for outcome in outcomes {
            let record = outcome.result.as_ref().ok().map(Record::of);
            let cells = COLUMNS.iter().map(|column| record.as_ref()?.cell(column));
            self.push_row(cells, outcome.result.as_ref().err(), outcome.entry.line);
        }
    }

    /// Adds a row for each quote to a frame [of volatilities](Self::of_vols).
    pub fn push_vols(&mut self, quotes: &[Entry<Quote>], vols: &[Result<f64>]) {
        for (quote, vol) in quotes.iter().zip(vols) {
            let cell = vol.as_ref().ok().map(|&vol| Node::Number(vol));
            self.push_row([cell.as_ref()].into_iter(), vol.as_ref().err(), quote.line);
        }
    }

    /// `cells` are for the columns other than those of the `error`.
    fn push_row<'a>(&mut self, mut cells: impl Iterator<Item = Option<&'a Node>>, error: Option<&Error>, line: u64) {
        let failure = error.map(|error| Failure::cells(Some(Failure::new(error, line))).map(Node::Text));
        for column in &mut self.columns {
            match FAILURE_COLUMNS.iter().position(|&name| name == column.name) {
                Some(part) => column.push(failure.as_ref().map(|cells| &cells[part])),
                None => column.push(cells.next().flatten()),
            }
        }
        if let (None, Some(error)) = (&self.first_failure, error) {
            self.first_failure = Some((self.rows, error_as_json(error, line)));
        }
        self.rows += 1;
    }
}
