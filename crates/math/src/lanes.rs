//! Storage for vector kernels.
//!
//! A kernel is written once, over eight lanes, and [`fearless_simd::dispatch`] picks its instruction set at run
//! time: one AVX-512 register, two of AVX2, or four of SSE or Neon.

use std::{
    cell::Cell,
    ops::{Deref, DerefMut, Neg},
};

use fearless_simd::{Level, SimdFloatElement, f32x8, f64x8, prelude::*};

/// How many numbers a kernel handles at once.
pub const WIDTH: usize = 8;

/// A precision that a kernel can run in: `f32` or `f64`.
pub trait Real: SimdFloatElement + Neg<Output = Self> + Into<f64> + Send + Sync {
    /// Eight of them in registers.
    type Vector<S: Simd>: SimdFloat<S, Element = Self, Array = [Self; WIDTH]>;
    /// A type with the alignment of eight of them.
    type Alignment: Copy + Default + std::fmt::Debug + PartialEq + Send + Sync;
    /// The gap between 1 and the next number.
    const EPSILON: f64;

    /// The nearest number to `value`.
    fn of(value: f64) -> Self;

    /// `value` in every lane.
    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: f64) -> Self::Vector<S> {
        Self::Vector::splat(simd, Self::of(value))
    }
}

macro_rules! real {
    ($scalar:ident, $vector:ident, $alignment:ident, $bytes:literal) => {
        #[doc(hidden)]
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        #[repr(align($bytes))]
        pub struct $alignment;

        impl Real for $scalar {
            type Vector<S: Simd> = $vector<S>;
            type Alignment = $alignment;
            const EPSILON: f64 = $scalar::EPSILON as f64;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
        }
    };
}

real!(f32, f32x8, HalfLine, 32);
real!(f64, f64x8, CacheLine, 64);

/// Eight numbers that never straddle a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lanes<T: Real = f64>([T; WIDTH], T::Alignment);

impl<T: Real> Lanes<T> {
    /// The numbers that `value` gives for each lane.
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(|lane| T::of(value(lane))), T::Alignment::default())
    }

    /// Reads the numbers into a vector.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> T::Vector<S> {
        T::Vector::load_array_ref(simd, &self.0)
    }

    /// Overwrites the numbers with a vector.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: impl SimdBase<S, Array = [T; WIDTH]>) {
        vector.store_array(&mut self.0);
    }
}

impl<T: Real> Deref for Lanes<T> {
    type Target = [T; WIDTH];

    #[inline(always)]
    fn deref(&self) -> &[T; WIDTH] {
        &self.0
    }
}

impl<T: Real> DerefMut for Lanes<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T; WIDTH] {
        &mut self.0
    }
}

/// Transposes an 8 by 8 tile by three perfect shuffles.
#[inline(always)]
pub fn transpose<S: Simd, V: SimdBase<S>>(rows: [V; WIDTH]) -> [V; WIDTH] {
    shuffle(shuffle(shuffle(rows)))
}

#[inline(always)]
fn shuffle<S: Simd, V: SimdBase<S>>(rows: [V; WIDTH]) -> [V; WIDTH] {
    let (a, b) = rows[0].interleave(rows[4]);
    let (c, d) = rows[1].interleave(rows[5]);
    let (e, f) = rows[2].interleave(rows[6]);
    let (g, h) = rows[3].interleave(rows[7]);
    [a, b, c, d, e, f, g, h]
}

thread_local! {
    static CHOSEN: Cell<Option<Level>> = const { Cell::new(None) };
}

/// The instruction set for a kernel: the best that this processor offers, except inside [`with_level`].
#[inline]
pub fn level() -> Level {
    CHOSEN.get().unwrap_or_else(Level::new)
}

/// Runs `work` with the kernels of this thread on `level`, so that a benchmark can compare instruction sets.
pub fn with_level<T>(level: Level, work: impl FnOnce() -> T) -> T {
    let before = CHOSEN.replace(Some(level));
    let result = work();
    CHOSEN.set(before);
    result
}

/// Every instruction set that this processor offers, from the best down.
pub fn available_levels() -> Vec<Level> {
    let mut levels = vec![Level::new()];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    levels.extend(Level::new().as_avx2().map(Level::Avx2));
    levels.push(Level::baseline());
    levels.dedup_by_key(|level| std::mem::discriminant(level));
    levels
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use fearless_simd::dispatch;

    use super::*;

    #[test]
    fn transpose_swaps_rows_and_columns() {
        let tile: [Lanes; WIDTH] = from_fn(|i| Lanes::from_fn(|j| (10 * i + j) as f64));
        for level in available_levels() {
            let turned = dispatch!(level, simd => transpose(tile.map(|row| row.load(simd))).map(|row| row.to_array()));
            assert_eq!(turned, from_fn(|i| from_fn(|j| (10 * j + i) as f64)));
        }
    }
}
