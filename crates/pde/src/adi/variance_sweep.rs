//! The implicit solve along the variance.
//!
//! One matrix serves every spot, so it is factored once a step. The lanes of a field run along this axis, so the
//! sweep transposes eight rows at a time and advances them together.

use fearless_simd::{f64x8, prelude::*};
use stopline_math::lanes::{Lanes, WIDTH, transpose};

use crate::{field::Field, operator::VarianceRow};

/// The factors of 1 - `weight` A for a variance operator A, eliminated from the top line down.
pub(super) struct VarianceSweep {
    lines: Vec<Factored>,
    /// The multiple of line 2's eliminated value that the one-sided lowest line takes.
    reach: f64,
    turned: Vec<Lanes>,
}

#[derive(Clone, Copy, Default)]
struct Factored {
    inverse_pivot: f64,
    from_above: f64,
    from_below: f64,
}

impl VarianceSweep {
    pub(super) fn new(lines: usize) -> Self {
        Self { lines: vec![Factored::default(); lines], reach: 0.0, turned: vec![Lanes::ZERO; lines] }
    }

    pub(super) fn factor(&mut self, rows: &[VarianceRow], weight: f64) {
        let mut coupling = 0.0;
        for (line, row) in rows.iter().enumerate().rev() {
            let (mut below, mut above) = (weight * row.generator.below, weight * row.generator.above);
            let (diagonal, mut two_up) = (1.0 + below + above, 0.0);
            if line == 0 {
                (two_up, below) = (below, 0.0);
                above += two_up * self.lines[2].from_below;
            }
            let inverse_pivot = 1.0 / (diagonal - above * coupling);
            coupling = below * inverse_pivot;
            self.lines[line] = Factored { inverse_pivot, from_above: above * inverse_pivot, from_below: coupling };
            self.reach = two_up * inverse_pivot;
        }
    }

    /// Solves for the right-hand side `sums`.
    #[inline(always)]
    pub(super) fn solve<S: Simd>(&mut self, simd: S, sums: &Field, out: &mut Field) {
        let zero = f64x8::splat(simd, 0.0);
        let (factors, _) = self.lines.as_chunks::<WIDTH>();
        let (turned, _) = self.turned.as_chunks_mut::<WIDTH>();
        for first in (0..sums.height()).step_by(WIDTH) {
            let mut carried = zero;
            for (column, (factors, turned)) in factors.iter().zip(turned.iter_mut()).enumerate().rev() {
                let mut tile = [zero; WIDTH];
                for (row, sum) in tile.iter_mut().zip(&sums.column(column)[first..][..WIDTH]) {
                    *row = sum.load(simd);
                }
                let tile = transpose(tile);
                for line in (0..WIDTH).rev() {
                    carried = carried.mul_add(factors[line].from_above, tile[line] * factors[line].inverse_pivot);
                    turned[line].store(carried);
                }
            }
            let lowest = turned[0][2].load(simd).mul_add(self.reach, carried);
            turned[0][0].store(lowest);
            for (column, (factors, turned)) in factors.iter().zip(turned.iter()).enumerate() {
                let mut tile = [zero; WIDTH];
                for line in 0..WIDTH {
                    carried = carried.mul_add(factors[line].from_below, turned[line].load(simd));
                    tile[line] = carried;
                }
                for (out, row) in out.column_mut(column)[first..][..WIDTH].iter_mut().zip(transpose(tile)) {
                    out.store(row);
                }
            }
        }
    }
}
