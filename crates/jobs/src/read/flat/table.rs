//! Jobs from columns in memory, such as those of a DataFrame.

use stopline::Error;

use super::{
    Cell, Columns, DecimalMark, NO_HEADER,
    titles::{normalised, require_keys},
};
use crate::{Entry, entry::Kind, node::quoted, read::ReadError, schema::JOB_KEYS};

/// How many rows are searched for evidence of the decimal mark.
const PREVIEW: usize = 1000;

/// Titled columns of equal length, which mean what those of a CSV file do.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The title and the cells of each column.
    pub columns: Vec<(String, TableColumn)>,
    /// How many rows there are.
    pub rows: usize,
    /// How many lines come before the first row, when errors count them: 1 for a header, as in a file.
    pub lines_above: u64,
}

/// The cells of one column.
#[derive(Clone, Debug)]
pub enum TableColumn {
    /// Numbers, with NaN for an empty cell.
    Numbers(Vec<f64>),
    /// Text, as in a CSV file.
    Texts(Vec<String>),
}

impl TableColumn {
    fn cell(&self, row: usize) -> Cell {
        match self {
            Self::Numbers(numbers) => match numbers.get(row).filter(|number| !number.is_nan()) {
                Some(&number) if number.is_finite() => Cell::Number(number),
                infinite => Cell::Text(infinite.map_or(String::new(), f64::to_string)),
            },
            Self::Texts(texts) => Cell::Text(texts.get(row).map_or("", |text| text.trim()).to_owned()),
        }
    }
}

impl Table {
    /// One row from `words` such as `strike=100`. Unlike a column of a file, each must name a key.
    pub fn of_words(words: &[String]) -> stopline::Result<Self> {
        let column = |word: &String| match word.split_once('=') {
            Some((key, value)) if !value.trim().is_empty() => {
                Ok((key.trim().to_owned(), TableColumn::Texts(vec![value.to_owned()])))
            }
            _ => Err(Error::invalid("a word", quoted(word), "be a key and its value, as in strike=100")),
        };
        let mut columns: Vec<_> = words.iter().map(column).collect::<Result<_, _>>()?;
        let titles: Vec<String> = columns.iter().map(|column| column.0.clone()).collect();
        require_keys(&titles, JOB_KEYS)?;
        // With these the row has a header, however few the words, and its error names the key that is missing.
        let absent = ["payoff", "strike", "expiry"]
            .into_iter()
            .filter(|key| titles.iter().all(|title| normalised(title) != *key));
        columns.extend(absent.map(|key| (key.to_owned(), TableColumn::Texts(Vec::new()))));
        Ok(Self { columns, rows: 1, lines_above: 0 })
    }

    fn row(&self, row: usize) -> Vec<Cell> {
        self.columns.iter().map(|(_, column)| column.cell(row)).collect()
    }

    /// One entry for each row, an empty one too. `ignored` gets the titles of the columns that are not keys.
    pub(in crate::read) fn entries<T: Kind>(
        self,
        ignored: &mut Vec<String>,
    ) -> Result<impl Iterator<Item = Entry<T>> + use<T>, ReadError> {
        let header: Vec<String> = self.columns.iter().map(|(title, _)| title.trim().to_owned()).collect();
        let columns = Columns::new(&header, T::KEYS);
        if !columns.is_a_header() {
            return Err(ReadError::at(1, NO_HEADER));
        }
        ignored.extend(columns.ignored());
        // A fraction counts as evidence of a point, so that "5,100" beside it is never taken for 5.1.
        let as_text = |row: usize| self.row(row).iter().map(|cell| cell.text().into_owned()).collect();
        let mark =
            DecimalMark::infer((0..self.rows.min(PREVIEW)).flat_map(|row| columns.numeric_cells(as_text(row))), b',');
        Ok((0..self.rows).map(move |row| columns.entry(self.lines_above + row as u64 + 1, &self.row(row), mark)))
    }
}
