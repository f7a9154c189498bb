//! The jump term on an axis that ends short of zero and infinity.
//!
//! A line is the chord through its two ends, plus a rest that is zero from each end on. The rest goes through the
//! [`JumpIntegral`] of the other grids. The chord, and what lies beyond each end, are linear in the spot, so their
//! integrals are exact, even where the value steps at a wall.

use fearless_simd::prelude::*;
use stopline_math::lanes::{Pack, Real};
use stopline_models::JumpMeasure;

use super::{axis::Nodes, shape::Mesh};
use crate::grid::jump_integral::JumpIntegral;

/// A value that falls steeply at a barrier has a rougher integral than a plain option's. With the usual gap between its
/// targets, the error of interpolating it would be irregular, and could pass for convergence.
const GAP_SHARE: f64 = 0.5;

pub(super) struct Jumps<P: Pack> {
    integral: JumpIntegral<P>,
    spots: Vec<f64>,
    walls: [bool; 2],
    is_one_line: bool,
    /// For each row, the rates of the jumps that land below the axis, on it and above it. Each comes with the same rate
    /// weighted by the spot that it lands on.
    landings: Vec<[[P::Real; 2]; 3]>,
    /// Scratch space for the rest and for the jump term, each after a node at a spot of zero.
    rest: Vec<P>,
    term: Vec<P>,
}

impl<P: Pack> Jumps<P> {
    pub(super) fn new(measure: &dyn JumpMeasure, mesh: &Mesh) -> Self {
        let Nodes { spots, logs, walls } = &mesh.nodes;
        let landing = |(log, &spot): (&f64, &f64)| {
            let edges = [f64::NEG_INFINITY, logs[0] - log, logs[logs.len() - 1] - log, f64::INFINITY];
            let [counts, growths] = [0.0, 1.0].map(|power| {
                let mut cells = [0.0; 3];
                measure.add_moments(power, &edges, &mut cells);
                cells
            });
            [0, 1, 2].map(|cell| [counts[cell], growths[cell] * spot].map(P::Real::of))
        };
        Self {
            integral: JumpIntegral::new(measure, &[&[f64::NEG_INFINITY], &logs[..]].concat(), GAP_SHARE),
            spots: spots.clone(),
            walls: *walls,
            is_one_line: mesh.variances.is_empty(),
            landings: logs.iter().zip(spots).map(landing).collect(),
            rest: vec![P::default(); spots.len() + 1],
            term: vec![P::default(); spots.len() + 1],
        }
    }

    /// The constant and the slope of the straight lines through the `values` at two rows.
    #[inline(always)]
    fn through<S: Simd>(&self, simd: S, values: &[P], low: usize, high: usize) -> [P::Vector<S>; 2] {
        let slope =
            (values[high].load(simd) - values[low].load(simd)) / P::Real::of(self.spots[high] - self.spots[low]);
        [slope.mul_add(P::Real::of(-self.spots[low]), values[low].load(simd)), slope]
    }

    /// Adds `scale` times the jump term of one column to `sums`, at all but its ends. Past a wall the value is `beyond`.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, scale: f64, values: &[P], beyond: f64, sums: &mut [P]) {
        let (last, wall) = (self.spots.len() - 1, [P::splat(simd, beyond), P::splat(simd, 0.0)]);
        let lines = [
            if self.walls[0] { wall } else { self.through(simd, values, 0, 1) },
            self.through(simd, values, 0, last),
            if self.walls[1] { wall } else { self.through(simd, values, last - 1, last) },
        ];
        for (row, value) in (1..).zip(&values[1..last]) {
            let (chord, mut gain) = (lines[1][1].mul_add(P::Real::of(self.spots[row]), lines[1][0]), wall[1]);
            for (&[constant, slope], &[rate, landed]) in lines.iter().zip(&self.landings[row]) {
                gain += (constant - chord).mul_add(rate, slope * landed);
            }
            self.rest[row + 1].store(value.load(simd) - chord);
            self.term[row + 1].store(gain);
        }
        if self.is_one_line {
            self.integral.add_to_first_lane(simd, 1.0, &self.rest, &mut self.term);
        } else {
            self.integral.add(simd, 1.0, &self.rest, &mut self.term);
        }
        for (sum, term) in sums[1..last].iter_mut().zip(&self.term[2..]) {
            sum.store(term.load(simd).mul_add(P::Real::of(scale), sum.load(simd)));
        }
    }
}
