//! A value at every node of one plane, laid out for vector lanes.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Real};

/// Values on rows (spots) by lines (variances of the first factor).
///
/// The neighbouring lines that fill one vector form a column, which is contiguous along the spot. So a recurrence along
/// the spot advances all of them at once. Rows and lines are padded to multiples of the vector's width.
#[derive(Clone)]
pub(crate) struct Field<P> {
    pub(crate) columns: Vec<Vec<P>>,
}

impl<P: Pack> Field<P> {
    pub(crate) fn zeros(rows: usize, lines: usize) -> Self {
        Self { columns: vec![vec![P::default(); rows.next_multiple_of(P::WIDTH)]; lines.div_ceil(P::WIDTH)] }
    }

    /// Puts the same `values` on every line.
    pub(super) fn fill(&mut self, values: &[f64]) {
        for (cell, &value) in self.columns.iter_mut().flat_map(|column| column.iter_mut().zip(values)) {
            cell.lanes_mut().fill(P::Real::of(value));
        }
    }

    /// Becomes `own_share` of itself, plus `share` of `other`.
    #[inline(always)]
    pub(super) fn mix<S: Simd>(&mut self, simd: S, own_share: f64, other: &Self, share: f64) {
        let [own_share, share] = [own_share, share].map(P::Real::of);
        for (column, other) in self.columns.iter_mut().zip(&other.columns) {
            for (cell, other) in column.iter_mut().zip(other) {
                cell.store(other.load(simd).mul_add(share, cell.load(simd) * own_share));
            }
        }
    }

    /// The rows, with their padding.
    pub(crate) fn height(&self) -> usize {
        self.columns[0].len()
    }

    pub(crate) fn get(&self, row: usize, line: usize) -> f64 {
        self.columns[line / P::WIDTH][row].lanes()[line % P::WIDTH].into()
    }

    pub(super) fn read_line(&self, line: usize, values: &mut [f64]) {
        for (value, cell) in values.iter_mut().zip(&self.columns[line / P::WIDTH]) {
            *value = cell.lanes()[line % P::WIDTH].into();
        }
    }

    pub(super) fn write_line(&mut self, line: usize, values: &[f64]) {
        for (&value, cell) in values.iter().zip(&mut self.columns[line / P::WIDTH]) {
            cell.lanes_mut()[line % P::WIDTH] = P::Real::of(value);
        }
    }
}
