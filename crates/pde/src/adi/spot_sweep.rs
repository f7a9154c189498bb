//! The implicit solve along the spot, with early exercise.
//!
//! Each line is a linear complementarity problem, solved exactly by the method of Brennan & Schwartz (1977): eliminate
//! towards the exercise region, then substitute out of it, taking the larger of the value and the payoff. An exercise
//! region with two edges needs a second sweep in the other direction (Le Floc'h 2022).

use fearless_simd::prelude::*;
use stopline_math::lanes::{Lanes, Real};

use crate::operator::SpotRow;

/// The system (1 - `weight` A) change = right-hand side + `weight` (new multiplier - old multiplier) on the eight lines
/// of a column, for the spot operator A. The new multiplier is not negative, and is zero where the option is held.
pub(super) struct SpotSystem<'a, S: Simd, T: Real> {
    pub(super) rows: &'a [SpotRow<T>],
    pub(super) variance: T::Vector<S>,
    pub(super) rate: f64,
    /// The predicted multiplier's share in the guess that the corrector's right-hand side holds.
    pub(super) trust: f64,
    pub(super) weight: f64,
    /// What exercise pays at each row at the end of the step.
    pub(super) obstacle: &'a [T],
    /// The multiplier at the start of the step.
    pub(super) multiplier: &'a [Lanes<T>],
    pub(super) two_boundaries: bool,
}

/// Scratch space for one column.
pub(super) struct SpotSweep<T: Real> {
    eliminated: Vec<Lanes<T>>,
    coupling: Vec<Lanes<T>>,
    first_pass: Vec<Lanes<T>>,
}

impl<T: Real> SpotSweep<T> {
    pub(super) fn new(height: usize) -> Self {
        let column = vec![Lanes::default(); height];
        Self { eliminated: column.clone(), coupling: column.clone(), first_pass: column }
    }

    /// Solves for the right-hand side in `change`, and sets the new `multiplier`.
    ///
    /// The predictor factors the matrix into `pivots`, and leaves its solution in `change`. The corrector reuses them,
    /// and adds its solution to `values`.
    #[inline(always)]
    pub(super) fn solve<S: Simd, const PREDICTOR: bool>(
        &mut self,
        simd: S,
        system: &SpotSystem<S, T>,
        [pivots, change, multiplier, values]: [&mut [Lanes<T>]; 4],
    ) {
        let height = change.len();
        let (rows, obstacle, old) = (&system.rows[..height], &system.obstacle[..height], &system.multiplier[..height]);
        let (eliminated, coupling) = (&mut self.eliminated[..height], &mut self.coupling[..height]);
        let (pivots, multiplier, values) = (&mut pivots[..height], &mut multiplier[..height], &mut values[..height]);
        let first_pass = &mut self.first_pass[..height];
        let (zero, one, variance) = (T::splat(simd, 0.0), T::splat(simd, 1.0), system.variance);
        // The system is divided through by the weight, which saves scaling every coefficient.
        let (inverse_weight, own) = (T::of(1.0 / system.weight), T::of(1.0 / system.weight + system.rate));

        let trust = T::of(system.trust);
        let source = {
            #[inline(always)]
            |change: T::Vector<S>, row: usize| {
                let old = old[row].load(simd);
                change.mul_sub(
                    inverse_weight,
                    if PREDICTOR { old } else { (multiplier[row].load(simd) - old).mul_add(trust, old) },
                )
            }
        };

        if system.two_boundaries {
            let (mut carried, mut linked) = (zero, zero);
            for row in 0..height {
                let (below, above) = rows[row].along(variance);
                let inverse = one / (below + above + own - below * linked);
                let source = source(change[row].load(simd), row);
                carried = carried.mul_add(below, source) * inverse;
                linked = above * inverse;
                eliminated[row].store(carried);
                coupling[row].store(linked);
            }
            for row in (0..height).rev() {
                let free = carried.mul_add(coupling[row].load(simd), eliminated[row].load(simd));
                carried = free.max(-values[row].load(simd) + obstacle[row]);
                first_pass[row].store(carried);
            }
        }

        let (mut carried, mut inverse, mut below_next) = (zero, zero, zero);
        for row in (0..height).rev() {
            let (below, above) = rows[row].along(variance);
            if PREDICTOR {
                inverse = one / inverse.mul_add(-(above * below_next), below + above + own);
                below_next = below;
                pivots[row].store(inverse);
            } else {
                inverse = pivots[row].load(simd);
            }
            let source = source(change[row].load(simd), row);
            carried = carried.mul_add(above * inverse, source * inverse);
            change[row].store(source);
            eliminated[row].store(carried);
            coupling[row].store(below * inverse);
        }

        // The residual of a row needs the next row's solution, so it trails by one.
        let (mut last, mut partial, mut above_last) = (zero, zero, zero);
        for row in 0..height {
            let value = values[row].load(simd);
            let floor = if system.two_boundaries { first_pass[row].load(simd) } else { -value + obstacle[row] };
            let solved = last.mul_add(coupling[row].load(simd), eliminated[row].load(simd)).max(floor);
            let (below, above) = rows[row].along(variance);
            let drop = last - solved;
            multiplier[row.saturating_sub(1)].store(drop.mul_add(above_last, partial).max(zero));
            partial = solved.mul_sub(own, drop.mul_add(below, change[row].load(simd)));
            if PREDICTOR {
                change[row].store(solved);
            } else {
                values[row].store(value + solved);
            }
            (last, above_last) = (solved, above);
        }
    }
}
