//! Storage for vector kernels.
//!
//! A kernel is written once, over eight lanes, and [`fearless_simd::dispatch`] picks its instruction set at run
//! time: one AVX-512 register, two of AVX2, or four of SSE or Neon.

use fearless_simd::{f64x8, prelude::*};

/// How many numbers a kernel handles at once.
pub const WIDTH: usize = 8;

/// Eight numbers on one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    /// Eight zeros.
    pub const ZERO: Self = Self([0.0; WIDTH]);

    /// Reads the numbers into a vector.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }

    /// Overwrites the numbers with a vector.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: f64x8<S>) {
        vector.store_array(&mut self.0);
    }
}

/// Transposes an 8 by 8 tile by three perfect shuffles.
#[inline(always)]
pub fn transpose<S: Simd>(rows: [f64x8<S>; WIDTH]) -> [f64x8<S>; WIDTH] {
    shuffle(shuffle(shuffle(rows)))
}

#[inline(always)]
fn shuffle<S: Simd>(rows: [f64x8<S>; WIDTH]) -> [f64x8<S>; WIDTH] {
    let (a, b) = rows[0].interleave(rows[4]);
    let (c, d) = rows[1].interleave(rows[5]);
    let (e, f) = rows[2].interleave(rows[6]);
    let (g, h) = rows[3].interleave(rows[7]);
    [a, b, c, d, e, f, g, h]
}

/// Every instruction set that this processor offers, so that tests and benchmarks can run a kernel on each.
pub fn available_levels() -> Vec<fearless_simd::Level> {
    let best = fearless_simd::Level::new();
    let levels = [best, fearless_simd::Level::baseline()].into_iter();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let levels = levels.chain(best.as_avx2().map(fearless_simd::Level::Avx2));
    levels.collect()
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use fearless_simd::dispatch;

    use super::*;

    #[test]
    fn transpose_swaps_rows_and_columns() {
        let tile: [Lanes; WIDTH] = from_fn(|i| Lanes(from_fn(|j| (10 * i + j) as f64)));
        for level in available_levels() {
            let turned = dispatch!(level, simd => transpose(tile.map(|row| row.load(simd))).map(|row| row.to_array()));
            assert_eq!(turned, from_fn(|i| from_fn(|j| (10 * j + i) as f64)));
        }
    }
}
