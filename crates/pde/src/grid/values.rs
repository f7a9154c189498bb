//! A value at every node, stored line by line.

use super::nodes::Grid;

/// Values by line (a combination of variances, the first factor running fastest) and then by row (a spot).
#[derive(Clone)]
pub(crate) struct GridValues {
    rows: usize,
    pub(crate) cells: Vec<f64>,
}

impl GridValues {
    /// `value` takes the row and then the line.
    pub(crate) fn from_fn(grid: &Grid, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Self::zeros(grid);
        for (line, cells) in values.lines_mut().enumerate() {
            cells.iter_mut().enumerate().for_each(|(row, cell)| *cell = value(row, line));
        }
        values
    }

    pub(crate) fn zeros(grid: &Grid) -> Self {
        Self { rows: grid.rows(), cells: vec![0.0; grid.rows() * grid.lines()] }
    }

    pub(crate) fn line(&self, line: usize) -> &[f64] {
        &self.cells[line * self.rows..][..self.rows]
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = &[f64]> {
        self.cells.chunks_exact(self.rows)
    }

    pub(crate) fn lines_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.cells.chunks_exact_mut(self.rows)
    }

    /// The weighted sum of some `lines`, at every row. Each line is given by its index and its weight.
    pub(crate) fn blend(&self, lines: &[(usize, f64)]) -> Vec<f64> {
        let mut sums = vec![0.0; self.rows];
        for &(line, weight) in lines {
            sums.iter_mut().zip(self.line(line)).for_each(|(sum, value)| *sum += weight * value);
        }
        sums
    }

    /// Raises every line to `obstacle`.
    pub(crate) fn floor(&mut self, obstacle: &[f64]) {
        for line in self.lines_mut() {
            line.iter_mut().zip(obstacle).for_each(|(value, &floor)| *value = at_least(*value, floor));
        }
    }
}

/// The larger of the two. Unlike `f64::max` it lets a NaN value through, so a breakdown cannot pass for the payoff.
pub(crate) fn at_least(value: f64, floor: f64) -> f64 {
    if value < floor { floor } else { value }
}
