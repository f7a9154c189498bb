//! Early exercise, as a complementarity problem in each solve along the spot.
//!
//! The solve first ignores the choice. Its solution is then *lifted* to the payoff. Where the option is held, the lift
//! solves the same system with no right-hand side, so it dies away from the region of exercise by the couplings of an
//! elimination towards that region. One pass finds it below the region, and one above (Le Floc'h 2022).
//!
//! While no weight is negative, each pass is too low on its other side, and the larger is exact for a region of one
//! interval. On the lines of a variance near zero the drift makes a weight negative. The lift then alternates in sign,
//! and the larger would add value at every step. There only the pass towards the strike counts, which is exact for a
//! region with one edge (Brennan & Schwartz 1977).

use std::ops::Range;

use fearless_simd::prelude::*;
use stopline_core::{Payoff, Side};
use stopline_math::lanes::{Pack, Real};

use super::sweep::Sweep;
use crate::schemes::adi::step::floor;

pub(super) struct Exercise<P: Pack> {
    side: Side,
    /// What exercise pays at each row.
    payoffs: Vec<P::Real>,
    /// Scratch space for the lifts of the downward pass.
    downward: Vec<P>,
}

impl<P: Pack> Exercise<P> {
    pub(super) fn new(payoff: Payoff, spots: &[f64]) -> Self {
        Self {
            side: payoff.side(),
            payoffs: spots.iter().map(|&spot| P::Real::of(payoff.at(spot))).collect(),
            downward: vec![P::default(); spots.len()],
        }
    }

    /// Lifts the `change` that a `sweep` has just found for the `values` on the `solved` rows. The sweep's `couplings`
    /// are used up.
    #[inline(always)]
    pub(super) fn lift<S: Simd>(
        &mut self,
        sweep: &Sweep<S, P>,
        solved: Range<usize>,
        values: &[P],
        change: &mut [P],
        couplings: &mut [P],
    ) {
        let (simd, end) = (sweep.simd, solved.end);
        let (rows, values, payoffs) = (&sweep.operator.rows[..end], &values[..end], &self.payoffs[..end]);
        let (change, couplings, downward) = (&mut change[..end], &mut couplings[..end], &mut self.downward[..end]);
        let own = P::Real::of(1.0 / (sweep.theta * sweep.dt) + sweep.operator.rates[0]);

        let (zero, floor) = (P::splat(simd, 0.0), floor::<P::Real>());
        let (mut lift, mut from_below) = (zero, zero);
        for row in solved.clone().rev() {
            let shortfall = -values[row].load(simd) + payoffs[row] - change[row].load(simd);
            lift = shortfall.max(lift.mul_add(couplings[row].load(simd), floor));
            downward[row].store(lift);
            // The opposite elimination gives the couplings of the upward pass.
            let (below, above) = sweep.weights(&rows[row]);
            from_below = below / from_below.mul_add(-above, below + above + own);
            couplings[row].store(from_below);
        }

        let mut upward = zero;
        for row in solved {
            let (unlifted, downward) = (change[row].load(simd), downward[row].load(simd));
            let shortfall = -values[row].load(simd) + payoffs[row] - unlifted;
            upward = shortfall.max(upward.mul_add(couplings[row].load(simd), floor));
            // Upwinding leaves a weight of zero, which may round to just below it.
            let (below, above) = sweep.weights(&rows[row]);
            let has_negative_weight = below.min(above).simd_lt((below + above) * P::Real::of(-1e-3));
            let towards_the_strike = if self.side == Side::Put { upward } else { downward };
            change[row].store(unlifted + has_negative_weight.select(towards_the_strike, upward.max(downward)));
        }
    }
}
