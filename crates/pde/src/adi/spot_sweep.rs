//! The implicit solve along the spot, with early exercise.
//!
//! Each line is a linear complementarity problem, solved exactly by the method of Brennan & Schwartz (1977): eliminate
//! towards the exercise region, then substitute out of it, taking the larger of the value and the payoff. An exercise
//! region with two edges needs a second sweep in the other direction (Le Floc'h 2022).

use fearless_simd::{f64x8, prelude::*};
use stopline_math::lanes::Lanes;

use crate::operator::SpotRow;

/// The system (1 - `weight` A) change = right-hand side + `weight` (new multiplier - old multiplier) on the eight lines
/// of a column, for the spot operator A. The new multiplier is not negative, and is zero where the option is held.
pub(super) struct SpotSystem<'a, S: Simd> {
    pub(super) rows: &'a [SpotRow],
    pub(super) variance: f64x8<S>,
    pub(super) rate: f64,
    pub(super) weight: f64,
    /// What exercise pays at each row at the end of the step.
    pub(super) obstacle: &'a [f64],
    /// The values at the start of the step.
    pub(super) values: &'a [Lanes],
    /// The multiplier at the start of the step.
    pub(super) multiplier: &'a [Lanes],
    pub(super) two_boundaries: bool,
}

/// Scratch space for one column.
pub(super) struct SpotSweep {
    eliminated: Vec<Lanes>,
    coupling: Vec<Lanes>,
    first_pass: Vec<Lanes>,
}

impl SpotSweep {
    pub(super) fn new(height: usize) -> Self {
        let column = vec![Lanes::ZERO; height];
        Self { eliminated: column.clone(), coupling: column.clone(), first_pass: column }
    }

    /// Turns `change` from the right-hand side into the solution, and sets the new `multiplier`.
    /// If `FACTOR`, it factors the matrix into `pivots`; otherwise it reuses them.
    #[inline(always)]
    pub(super) fn solve<S: Simd, const FACTOR: bool>(
        &mut self,
        simd: S,
        system: &SpotSystem<S>,
        pivots: &mut [Lanes],
        change: &mut [Lanes],
        multiplier: &mut [Lanes],
    ) {
        let height = change.len();
        let (rows, obstacle, values) = (&system.rows[..height], &system.obstacle[..height], &system.values[..height]);
        let (eliminated, coupling) = (&mut self.eliminated[..height], &mut self.coupling[..height]);
        let (pivots, multiplier, first_pass) =
            (&mut pivots[..height], &mut multiplier[..height], &mut self.first_pass[..height]);
        let zero = f64x8::splat(simd, 0.0);
        // The system is divided through by the weight, which saves scaling every coefficient.
        let (variance, inverse_weight) = (system.variance, 1.0 / system.weight);
        let own = inverse_weight + system.rate;

        for (change, multiplier) in change.iter_mut().zip(system.multiplier) {
            change.store(change.load(simd).mul_sub(inverse_weight, multiplier.load(simd)));
        }

        if system.two_boundaries {
            let (mut carried, mut linked) = (zero, zero);
            for row in 0..height {
                let (below, above) = rows[row].along(variance);
                let inverse = f64x8::splat(simd, 1.0) / (below + above + own - below * linked);
                carried = carried.mul_add(below, change[row].load(simd)) * inverse;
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
            if FACTOR {
                inverse = f64x8::splat(simd, 1.0) / inverse.mul_add(-(above * below_next), below + above + own);
                below_next = below;
                pivots[row].store(inverse);
            } else {
                inverse = pivots[row].load(simd);
            }
            carried = carried.mul_add(above * inverse, change[row].load(simd) * inverse);
            eliminated[row].store(carried);
            coupling[row].store(below * inverse);
        }

        // The residual of a row needs the next row's solution, so it trails by one.
        let (mut last, mut partial, mut above_last) = (zero, zero, zero);
        for row in 0..height {
            let floor = if system.two_boundaries {
                first_pass[row].load(simd)
            } else {
                -values[row].load(simd) + obstacle[row]
            };
            let solved = last.mul_add(coupling[row].load(simd), eliminated[row].load(simd)).max(floor);
            let (below, above) = rows[row].along(variance);
            let drop = last - solved;
            multiplier[row.saturating_sub(1)].store(drop.mul_add(above_last, partial).max(zero));
            partial = solved.mul_sub(own, drop.mul_add(below, change[row].load(simd)));
            change[row].store(solved);
            (last, above_last) = (solved, above);
        }
    }
}
