//! The implicit solve along the first factor.
//!
//! One matrix serves every spot, so it is factored once a step. The lanes of a field run along this axis, so the
//! sweep transposes as many rows as there are lanes, and advances them together.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Tile, transpose};

use super::field::Field;
use crate::schemes::factorization::Factorization;

/// Solves for the right-hand side `sums`, in place unless there is a field to hold the `solution`. `transposed` is
/// scratch space for every line.
#[inline(always)]
pub(crate) fn solve<S: Simd, P: Pack>(
    simd: S,
    factorization: &Factorization<P::Real>,
    transposed: &mut [P],
    sums: &mut Field<P>,
    mut solution: Option<&mut Field<P>>,
) {
    let zero = P::splat(simd, 0.0);
    let blocks = || factorization.nodes.chunks_exact(P::WIDTH);
    for first in (0..sums.height()).step_by(P::WIDTH) {
        let mut carried = zero;
        for ((factored, transposed), sums) in
            blocks().zip(transposed.chunks_exact_mut(P::WIDTH)).zip(&sums.columns).rev()
        {
            let mut tile: Tile<_> = [zero; _];
            for (row, sum) in tile.iter_mut().zip(&sums[first..][..P::WIDTH]) {
                *row = sum.load(simd);
            }
            let tile = transpose::<S, P>(tile);
            for line in (0..P::WIDTH).rev() {
                carried = carried.mul_add(factored[line].from_above, tile[line] * factored[line].inverse_pivot);
                transposed[line].store(carried);
            }
        }
        let lowest = transposed[2].load(simd).mul_add(factorization.from_two_above, carried);
        transposed[0].store(lowest);
        let (mut earlier, out) = (zero, solution.as_deref_mut().unwrap_or(sums));
        for ((factored, transposed), out) in blocks().zip(transposed.chunks_exact(P::WIDTH)).zip(&mut out.columns) {
            let mut tile: Tile<_> = [zero; _];
            for line in 0..P::WIDTH {
                let partial = earlier.mul_add(factored[line].from_two_below, transposed[line].load(simd));
                (earlier, carried) = (carried, carried.mul_add(factored[line].from_below, partial));
                tile[line] = carried;
            }
            for (out, row) in out[first..][..P::WIDTH].iter_mut().zip(&transpose::<S, P>(tile)) {
                out.store(*row);
            }
        }
    }
}
