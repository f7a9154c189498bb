//! A value at every node of one plane, laid out for vector lanes.

use stopline_math::lanes::{Lanes, Real, WIDTH};

/// Values on rows (spots) by lines (variances of the first factor).
///
/// Eight neighbouring lines form a column, which is contiguous along the spot. So a recurrence along the spot
/// advances eight lines at once and stays in the first-level cache. Rows and lines are padded to multiples of eight.
#[derive(Clone)]
pub(super) struct Field<T: Real> {
    pub(super) columns: Vec<Vec<Lanes<T>>>,
}

impl<T: Real> Field<T> {
    /// The same `values` on every line.
    pub(super) fn from_rows(values: &[f64], lines: usize) -> Self {
        let mut column: Vec<_> = values.iter().map(|&value| Lanes::from_fn(|_| value)).collect();
        column.resize(values.len().next_multiple_of(WIDTH), Lanes::default());
        Self { columns: vec![column; lines.div_ceil(WIDTH)] }
    }

    /// The rows, with their padding.
    pub(super) fn height(&self) -> usize {
        self.columns[0].len()
    }

    pub(super) fn get(&self, row: usize, line: usize) -> f64 {
        self.columns[line / WIDTH][row][line % WIDTH].into()
    }

    pub(super) fn line_mut(&mut self, line: usize) -> impl Iterator<Item = &mut T> {
        self.columns[line / WIDTH].iter_mut().map(move |cell| &mut cell[line % WIDTH])
    }
}
