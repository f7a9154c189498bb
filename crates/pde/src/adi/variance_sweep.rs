//! The implicit solve along the first factor.
//!
//! One matrix serves every spot, so it is factored once a step. The lanes of a field run along this axis, so the
//! sweep transposes eight rows at a time and advances them together.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Lanes, Real, WIDTH, transpose};

use super::field::Field;
use crate::{factors::Factors, operator::VarianceRow};

pub(super) struct VarianceSweep<T: Real> {
    factors: Factors<T>,
    turned: Vec<Lanes<T>>,
}

impl<T: Real> VarianceSweep<T> {
    pub(super) fn new(lines: usize) -> Self {
        let padded = lines.next_multiple_of(WIDTH);
        Self { factors: Factors::new(padded), turned: vec![Lanes::default(); padded] }
    }

    pub(super) fn factor(&mut self, rows: &[VarianceRow], weight: f64) {
        self.factors.set(rows.iter().map(|row| row.generator), weight);
    }

    /// Solves for the right-hand side `sums`.
    #[inline(always)]
    pub(super) fn solve<S: Simd>(&mut self, simd: S, sums: &Field<T>, out: &mut Field<T>) {
        let zero = T::splat(simd, 0.0);
        let (factors, _) = self.factors.nodes.as_chunks::<WIDTH>();
        let (turned, _) = self.turned.as_chunks_mut::<WIDTH>();
        for first in (0..sums.height()).step_by(WIDTH) {
            let mut carried = zero;
            for (column, (factors, turned)) in factors.iter().zip(turned.iter_mut()).enumerate().rev() {
                let mut tile = [zero; WIDTH];
                for (row, sum) in tile.iter_mut().zip(&sums.columns[column][first..][..WIDTH]) {
                    *row = sum.load(simd);
                }
                let tile = transpose(tile);
                for line in (0..WIDTH).rev() {
                    carried = carried.mul_add(factors[line].from_above, tile[line] * factors[line].inverse_pivot);
                    turned[line].store(carried);
                }
            }
            let lowest = turned[0][2].load(simd).mul_add(self.factors.reach, carried);
            turned[0][0].store(lowest);
            let mut earlier = zero;
            for (column, (factors, turned)) in factors.iter().zip(turned.iter()).enumerate() {
                let mut tile = [zero; WIDTH];
                for line in 0..WIDTH {
                    let partial = earlier.mul_add(factors[line].from_two_below, turned[line].load(simd));
                    (earlier, carried) = (carried, carried.mul_add(factors[line].from_below, partial));
                    tile[line] = carried;
                }
                for (out, row) in out.columns[column][first..][..WIDTH].iter_mut().zip(transpose(tile)) {
                    out.store(row);
                }
            }
        }
    }
}
