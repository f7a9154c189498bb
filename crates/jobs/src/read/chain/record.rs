//! From the cells of one option to its terms and prices.

use stopline::{Error, Exercise, Result, Side};

use super::{
    heading::Section,
    layout::{Block, Layout},
    symbols::{self, Symbol},
    titles::{self, Field, squeezed},
};
use crate::{
    calendar::{Stamp, Written},
    node::quoted,
    read::flat::{DecimalMark, is_number},
};

/// When an option expires, as the file has it.
#[derive(Clone, Copy)]
pub(super) enum Term {
    On(Written),
    Years(f64),
}

/// One option as the file has it.
#[derive(Default)]
pub(super) struct Record {
    pub(super) line: u64,
    /// Why it cannot be read. The other fields then hold what could be.
    pub(super) fault: Option<Error>,
    /// The symbol of the contract, as written and as understood.
    pub(super) symbol: Option<(String, Symbol)>,
    pub(super) asset: Option<String>,
    pub(super) side: Option<Side>,
    /// Whether the side is only a guess from the order of the columns.
    pub(super) is_side_guessed: bool,
    pub(super) strike: Option<f64>,
    pub(super) term: Option<Term>,
    pub(super) bid: Option<f64>,
    pub(super) ask: Option<f64>,
    pub(super) last: Option<f64>,
    pub(super) date: Option<Written>,
    pub(super) last_traded: Option<Written>,
    pub(super) spot: Option<f64>,
    pub(super) rate: Option<f64>,
    pub(super) exercise: Option<Exercise>,
}

impl Record {
    /// A number that is equal for options of one expiry.
    pub(super) fn term_key(&self) -> u64 {
        match self.term {
            Some(Term::On(date)) => date.any_day() as u64,
            Some(Term::Years(years)) => years.to_bits(),
            None => 0,
        }
    }
}

/// Whether a cell says that there is nothing.
fn is_nothing(cell: &str) -> bool {
    let is_dashes = cell.chars().all(|c| "-–—−.".contains(c));
    is_dashes
        || ["n/a", "na", "#n/a", "nan", "nat", "null", "none", "<empty>", "<na>"]
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word))
}

/// The cells of one block of a row.
#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    pub(super) layout: &'a Layout,
    pub(super) block: &'a Block,
    pub(super) row: &'a [String],
}

impl<'a> Cells<'a> {
    pub(super) fn get(self, field: Field) -> Option<&'a str> {
        Some(self.row.get(*self.block.columns.get(&field)?)?.as_str()).filter(|cell| !is_nothing(cell))
    }

    /// Whether they are meant as an option, if perhaps a spoilt one, and not as a note, a total or a future.
    pub(super) fn hold_an_option(self) -> bool {
        let has_number = |field| self.get(field).is_some_and(is_number);
        let is_a_total = || {
            self.row.iter().any(|cell| ["total", "sum", "average"].iter().any(|word| squeezed(cell).starts_with(word)))
        };
        let is_a_future = || {
            self.get(Field::Strike).is_some_and(|strike| strike.parse() == Ok(0.0))
                && self.get(Field::Side).is_some_and(|side| titles::side(side).is_none())
        };
        self.get(Field::Symbol).is_some_and(|cell| Symbol::parse(cell).is_some())
            || [Field::Strike, Field::Bid, Field::Ask].into_iter().any(has_number)
                && !is_a_future()
                && (self.get(Field::Expiry).is_some_and(|cell| Written::in_cell(cell).is_some()) || !is_a_total())
    }

    fn wrong(self, field: Field, requirement: &str) -> Error {
        Error::invalid(
            quoted(&self.layout.header[self.block.columns[&field]]),
            quoted(self.get(field).unwrap_or("")),
            requirement,
        )
    }

    fn number(self, field: Field, mark: DecimalMark) -> Result<Option<f64>> {
        self.get(field).map(|cell| mark.number(cell).map_err(|must| self.wrong(field, must))).transpose()
    }

    /// Some brokers write -1 for no price.
    fn price(self, field: Field, mark: DecimalMark) -> Result<Option<f64>> {
        Ok(self.number(field, mark)?.filter(|&price| price != -1.0))
    }

    /// The expiry from the first place that has it: its column, the symbol, the section, or the time that is left.
    fn term(self, symbol: Option<&Symbol>, section: Section, mark: DecimalMark) -> Result<Option<Term>> {
        let of_symbol = symbol.map(|symbol| Stamp::of_day(symbol.expiry).into());
        if let Some(date) = self.get(Field::Expiry).and_then(Written::in_cell).or(of_symbol).or(section.expiry) {
            return Ok(Some(Term::On(date)));
        }
        if let Some(years) =
            self.number(Field::Days, mark)?.map(|days| days / 365.0).or(self.number(Field::Years, mark)?)
        {
            return Ok(Some(Term::Years(years)));
        }
        // The job format has years under this title. A whole number might as well be days.
        match self.number(Field::Expiry, mark) {
            Ok(None) => Ok(None),
            Ok(Some(years)) if self.get(Field::Expiry).is_some_and(|cell| cell.contains(['.', ','])) && years < 7.0 => {
                Ok(Some(Term::Years(years)))
            }
            _ => Err(self.wrong(Field::Expiry, "be a date such as 2027-03-19")),
        }
    }

    /// The exercise, from its own column or from India's CE and PE for a European call and put.
    fn exercise(self) -> Option<Exercise> {
        let is_marked =
            || self.get(Field::Side).filter(|side| ["ce", "pe"].contains(&squeezed(side).as_str())).map(|_| "e");
        match squeezed(self.get(Field::Exercise).or_else(is_marked)?).as_str() {
            "a" | "am" | "amer" | "american" => Some(Exercise::American),
            "e" | "eu" | "euro" | "european" => Some(Exercise::European),
            _ => None,
        }
    }

    /// The option in the block at `place`, on this `line` of a `section`.
    pub(super) fn record(self, place: usize, line: u64, section: Section, mark: DecimalMark) -> Record {
        let symbol = self.get(Field::Symbol).and_then(|cell| Some((cell.to_owned(), Symbol::parse(cell)?)));
        let parsed = symbol.as_ref().map(|symbol| &symbol.1);
        let named_side =
            self.block.side.or_else(|| titles::side(self.get(Field::Side)?)).or(parsed.map(|symbol| symbol.side));
        let is_side_by_side = self.layout.blocks.len() > 1;
        let is_first_side = (place == 0) == (section.side != Some(Side::Put));
        let by_position =
            if is_side_by_side { Some(if is_first_side { Side::Call } else { Side::Put }) } else { section.side };

        let width = self.layout.header.len();
        let mut fault = self.row.iter().skip(width).any(|cell| !cell.is_empty()).then(|| {
            let requirement = format!("have at most the header's {width}; quote a cell that holds the delimiter");
            Error::invalid("the row", format!("{} cells long", self.row.len()), requirement)
        });
        let term = or_noted(self.term(parsed, section, mark), &mut fault);
        let mut kept = |number: Result<Option<f64>>| or_noted(number, &mut fault);
        let [named, root] =
            [self.get(Field::Underlying), parsed.map(|symbol| &*symbol.root)].map(|name| name.map(symbols::asset));
        // A digit after the root marks contracts that were adjusted, which deliver something else.
        let adjusted = root.clone().filter(|root| root.ends_with(|c: char| c.is_ascii_digit()));
        let date = |field| self.get(field).and_then(Written::in_cell);
        Record {
            line,
            asset: adjusted.or(named).or(root),
            side: named_side.or(by_position),
            is_side_guessed: named_side.is_none() && is_side_by_side,
            strike: kept(self.number(Field::Strike, mark)).or(parsed.map(|symbol| symbol.strike)),
            term,
            bid: kept(self.price(Field::Bid, mark)),
            ask: kept(self.price(Field::Ask, mark)),
            last: self.number(Field::Last, mark).ok().flatten().filter(|&last| last > 0.0),
            date: date(Field::Date),
            last_traded: date(Field::LastTraded),
            spot: self.number(Field::Spot, mark).ok().flatten().filter(|&spot| spot > 0.0),
            rate: self.number(Field::Rate, mark).ok().flatten(),
            exercise: self.exercise(),
            symbol,
            fault,
        }
    }
}

/// The value of `result`, or nothing. Its error becomes the `fault`, unless there is one already.
fn or_noted<T>(result: Result<Option<T>>, fault: &mut Option<Error>) -> Option<T> {
    result.unwrap_or_else(|error| {
        fault.get_or_insert(error);
        None
    })
}
