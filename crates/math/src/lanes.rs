//! Storage for vector kernels.
//!
//! A kernel is written once, over eight lanes, and [`fearless_simd::dispatch`] picks its instruction set at run
//! time: one AVX-512 register, two of AVX2, or four of SSE or Neon. A kernel that is generic over a [`Pack`] can also
//! take sixteen lanes of single precision.

use std::{
    cell::Cell,
    ops::{Deref, DerefMut, Neg},
};

use fearless_simd::{Level, SimdFloatElement, dispatch, f32x8, f32x16, f64x8, prelude::*};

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

/// Sixteen numbers in single precision, which fill a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WideLanes([f32; 2 * WIDTH], CacheLine);

/// The numbers of one vector, in memory.
pub trait Pack: Copy + Default + Send + Sync {
    /// Their precision.
    type Real: Real;
    /// The same numbers in registers.
    type Vector<S: Simd>: SimdFloat<S, Element = Self::Real>;
    /// How many there are.
    const WIDTH: usize;

    /// The numbers.
    fn lanes(&self) -> &[Self::Real];

    /// The numbers, to change.
    fn lanes_mut(&mut self) -> &mut [Self::Real];

    /// The last lane of `before`, and then all but the last of `vector`.
    fn preceding<S: Simd>(before: Self::Vector<S>, vector: Self::Vector<S>) -> Self::Vector<S>;

    /// The numbers that `value` gives for each lane.
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut pack = Self::default();
        pack.lanes_mut().iter_mut().enumerate().for_each(|(lane, own)| *own = Self::Real::of(value(lane)));
        pack
    }

    /// `value` in every lane of a vector.
    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: f64) -> Self::Vector<S> {
        Self::Vector::splat(simd, Self::Real::of(value))
    }

    /// Reads the numbers into a vector.
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> Self::Vector<S> {
        Self::Vector::from_slice(simd, self.lanes())
    }

    /// Overwrites the numbers with a vector.
    #[inline(always)]
    fn store<S: Simd>(&mut self, vector: Self::Vector<S>) {
        vector.store_slice(self.lanes_mut());
    }
}

macro_rules! pack {
    ($pack:ty, $scalar:ident, $vector:ident, $width:literal) => {
        impl Pack for $pack {
            type Real = $scalar;
            type Vector<S: Simd> = $vector<S>;
            const WIDTH: usize = $width;

            #[inline(always)]
            fn lanes(&self) -> &[$scalar] {
                &self.0
            }

            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$scalar] {
                &mut self.0
            }

            #[inline(always)]
            fn preceding<S: Simd>(before: $vector<S>, vector: $vector<S>) -> $vector<S> {
                before.slide::<{ $width - 1 }>(vector)
            }
        }
    };
}

pack!(Lanes<f32>, f32, f32x8, 8);
pack!(Lanes<f64>, f64, f64x8, 8);
pack!(WideLanes, f32, f32x16, 16);

/// Room for a square of numbers, a vector to each row. Eight lanes leave half of it unused, which costs nothing.
pub type Tile<V> = [V; 2 * WIDTH];

/// Swaps the rows and columns of a square by perfect shuffles.
#[inline(always)]
pub fn transpose<S: Simd, P: Pack>(tile: Tile<P::Vector<S>>) -> Tile<P::Vector<S>> {
    let tile = shuffle::<S, P>(shuffle::<S, P>(shuffle::<S, P>(tile)));
    if P::WIDTH > WIDTH { shuffle::<S, P>(tile) } else { tile }
}

#[inline(always)]
fn shuffle<S: Simd, P: Pack>(rows: Tile<P::Vector<S>>) -> Tile<P::Vector<S>> {
    let mut shuffled = rows;
    for row in 0..P::WIDTH / 2 {
        (shuffled[2 * row], shuffled[2 * row + 1]) = rows[row].interleave(rows[row + P::WIDTH / 2]);
    }
    shuffled
}

thread_local! {
    static CHOSEN: Cell<Option<Level>> = const { Cell::new(None) };
}

/// The instruction set for a kernel: the best that this processor offers, except inside [`with_level`].
#[inline]
pub fn level() -> Level {
    CHOSEN.get().unwrap_or_else(Level::new)
}

/// Whether a register of `level` holds [`WideLanes`]. Elsewhere they are no faster than eight lanes.
pub fn has_wide_registers(level: Level) -> bool {
    fn register_bytes<S: Simd>(_: S) -> usize {
        size_of::<S::u8s>()
    }
    dispatch!(level, simd => register_bytes(simd)) >= size_of::<WideLanes>()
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

    use super::*;

    fn assert_transposes<P: Pack>(level: Level) {
        let entry = |row: usize, column: usize| P::Real::of((100 * row + column) as f64);
        dispatch!(level, simd => {
            let turned = transpose::<_, P>(from_fn(|i| P::Vector::from_fn(simd, |j| entry(i, j))));
            for (i, row) in turned[..P::WIDTH].iter().enumerate() {
                assert!(row.as_slice().iter().enumerate().all(|(j, &value)| value.into() == entry(j, i).into()));
            }
        });
    }

    #[test]
    fn transpose_swaps_rows_and_columns() {
        for level in available_levels() {
            assert_transposes::<Lanes<f32>>(level);
            assert_transposes::<Lanes<f64>>(level);
            assert_transposes::<WideLanes>(level);
        }
    }
}
