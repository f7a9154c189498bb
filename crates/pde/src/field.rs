//! A value at every node, laid out for vector lanes.

use stopline_math::lanes::{Lanes, WIDTH};

/// Values on rows (spots) by lines (variances).
///
/// Eight neighbouring lines form a column, which is contiguous along the spot. So a recurrence along the spot
/// advances eight lines at once and stays in the first-level cache. Rows and lines are padded to multiples of eight.
#[derive(Clone)]
pub(crate) struct Field {
    height: usize,
    cells: Vec<Lanes>,
}

impl Field {
    pub(crate) fn zeros(rows: usize, lines: usize) -> Self {
        let height = rows.next_multiple_of(WIDTH);
        Self { height, cells: vec![Lanes::ZERO; height * lines.div_ceil(WIDTH)] }
    }

    /// The same `values` on every line.
    pub(crate) fn from_rows(values: &[f64], lines: usize) -> Self {
        let mut field = Self::zeros(values.len(), lines);
        for column in field.columns_mut() {
            for (cell, &value) in column.iter_mut().zip(values) {
                *cell = Lanes([value; WIDTH]);
            }
        }
        field
    }

    /// The rows, with their padding.
    pub(crate) fn height(&self) -> usize {
        self.height
    }

    pub(crate) fn column(&self, index: usize) -> &[Lanes] {
        &self.cells[index * self.height..][..self.height]
    }

    pub(crate) fn column_mut(&mut self, index: usize) -> &mut [Lanes] {
        &mut self.cells[index * self.height..][..self.height]
    }

    pub(crate) fn columns_mut(&mut self) -> impl Iterator<Item = &mut [Lanes]> {
        self.cells.chunks_exact_mut(self.height)
    }

    pub(crate) fn get(&self, row: usize, line: usize) -> f64 {
        self.column(line / WIDTH)[row].0[line % WIDTH]
    }
}

/// Packs one number a line into one vector a column, padded with zeros.
pub(crate) fn pack(values: impl IntoIterator<Item = f64>) -> Vec<Lanes> {
    let values: Vec<f64> = values.into_iter().collect();
    values
        .chunks(WIDTH)
        .map(|chunk| Lanes(std::array::from_fn(|lane| chunk.get(lane).copied().unwrap_or(0.0))))
        .collect()
}
