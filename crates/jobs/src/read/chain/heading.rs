//! What the rows around a table say: the title, the spot, the date, and the expiry or side of the rows below.

use stopline::Side;

use super::titles::{self, squeezed};
use crate::{
    calendar::Written,
    read::{csv::Row, flat::DecimalMark},
};

/// Words that label the spot, and words that make such a label mean something else.
const OF_SPOT: [&str; 6] = ["last", "spot", "underlying", "price", "close", "ltp"];
const NOT_OF_SPOT: [&str; 10] =
    ["date", "time", "updated", "change", "chg", "chng", "volume", "size", "prev", "strike"];

/// What the rows above the first header say.
#[derive(Default)]
pub(super) struct Heading {
    pub(super) title: Option<String>,
    pub(super) spot: Option<f64>,
    pub(super) date: Option<Written>,
    /// The words in capitals, among which is any ticker.
    pub(super) tickers: Vec<String>,
}

impl Heading {
    /// If the `rows` have no date, the `footer` below the last quote may.
    pub(super) fn of(rows: &[Row], footer: &[Row], mark: DecimalMark) -> Self {
        let cells = || rows.iter().flat_map(|(_, cells)| cells);
        let is_a_title = |cell: &&String| {
            cell.contains(char::is_alphabetic)
                && !cell.contains([':', '='])
                && titles::side(cell).is_none()
                && titles::meaning(cell).is_none()
        };
        let words = cells().flat_map(|cell| cell.split(|c: char| !c.is_ascii_alphanumeric()));
        Self {
            title: rows.first().and_then(|(_, cells)| cells.first()).filter(is_a_title).cloned(),
            spot: spot(rows, mark),
            date: rows
                .iter()
                .chain(footer)
                .flat_map(|(_, cells)| dates(cells))
                .find(|(_, is_expiry)| !is_expiry)
                .map(|found| found.0),
            tickers: words
                .filter(|word| word.len() > 2 && !word.contains(char::is_lowercase))
                .map(String::from)
                .collect(),
        }
    }
}

/// The first number with a label of the spot: after it in its cell, in the next cell, or in the cell below.
fn spot(rows: &[Row], mark: DecimalMark) -> Option<f64> {
    let number = |word: &str| mark.number(word).ok().filter(|&number| number > 0.0 && !word.ends_with('%'));
    let at = |row: usize, column: usize| {
        let words: Vec<&str> = rows[row].1[column].split([' ', ':', '=']).collect();
        let first_number = words.iter().position(|word| number(word).is_some());
        let label = squeezed(&words[..first_number.unwrap_or(words.len())].concat());
        if !OF_SPOT.iter().any(|word| label.contains(word)) || NOT_OF_SPOT.iter().any(|word| label.contains(word)) {
            return None;
        }
        let beside = [rows[row].1.get(column + 1), rows.get(row + 1).and_then(|(_, below)| below.get(column))];
        first_number
            .and_then(|place| number(words[place]))
            .or_else(|| beside.into_iter().flatten().find_map(|cell| number(cell)))
    };
    (0..rows.len()).find_map(|row| (0..rows[row].1.len()).find_map(|column| at(row, column)))
}

/// Each date in a row, and whether it is labelled as an expiry. A comma in a date may have split it over two cells.
fn dates(cells: &[String]) -> impl Iterator<Item = (Written, bool)> {
    (0..cells.len()).filter_map(|column| {
        let with_next = || {
            let next = cells.get(column + 1).filter(|next| Written::in_text(next).is_none())?;
            Written::in_text(&format!("{} {next}", cells[column]))
        };
        let is_label = |cell: &String| {
            ["exp", "maturity"].iter().any(|word| squeezed(cell).starts_with(word))
                && !squeezed(cell).starts_with("export")
        };
        let before = cells[..column].last().filter(|before| !before.contains(|c: char| c.is_ascii_digit()));
        let is_expiry =
            is_label(&cells[column]) || cells[column].to_lowercase().contains("expir") || before.is_some_and(is_label);
        Some((Written::in_text(&cells[column]).or_else(with_next)?, is_expiry))
    })
}

/// What the latest rows that are not quotes say of the quotes below them.
#[derive(Clone, Copy, Default)]
pub(super) struct Section {
    pub(super) expiry: Option<Written>,
    /// The side of the rows below, or of their first block.
    pub(super) side: Option<Side>,
}

impl Section {
    /// Takes in a row, and returns whether it said anything. Above the first header, an expiry needs its label.
    pub(super) fn read(&mut self, cells: &[String], is_in_heading: bool) -> bool {
        let expiry = dates(cells).find(|&(_, is_expiry)| is_expiry || !is_in_heading).map(|found| found.0);
        let first_words = cells.iter().filter_map(|cell| cell.split_whitespace().next());
        let side = first_words.filter(|word| word.len() > 2).find_map(titles::side);
        (self.expiry, self.side) = (expiry.or(self.expiry), side.or(self.side));
        expiry.is_some() || side.is_some()
    }
}
