//! Jobs as flat rows, whether those come from CSV or from columns in memory.

mod columns;
mod numbers;
mod table;
mod titles;

pub(crate) use self::numbers::is_number;
pub(super) use self::{
    columns::{Columns, named_as_column},
    numbers::DecimalMark,
};
pub use self::{
    table::{Table, TableColumn},
    titles::model_stand_ins,
};

/// Stands for a cell in an unknown encoding. Other cells are trimmed, so none can be mistaken for it.
pub(super) const UNREADABLE: &str = "\u{fffd} ";

pub(super) const NO_HEADER: &str = "there is no header row with columns such as spot, model, payoff and strike";

/// One cell of a row.
pub(super) enum Cell {
    /// Trimmed text, which may spell a number. It is empty if the cell is.
    Text(String),
    /// A finite number that was never text.
    Number(f64),
}

impl Cell {
    fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    fn text(&self) -> std::borrow::Cow<'_, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) => number.to_string().into(),
        }
    }
}
