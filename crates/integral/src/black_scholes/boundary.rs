//! The edges of the exercise region.

use fearless_simd::dispatch;
use smallvec::{SmallVec, smallvec};
use stopline_core::Work;
use stopline_math::{
    lanes::{self, WIDTH},
    reals::{Doubles, Reals, Singles},
};
use stopline_models::UnitPut;

use super::newton::{self, RESOLUTIONS};
use crate::time::{FirstGuess, TimeAxis};

/// One edge. Its depth is its distance in the log spot from where it is at expiry, and the square of the depth is z
/// times a Chebyshev series in the time's coordinate z.
#[derive(Clone)]
pub(super) struct Edge {
    pub(super) limit: f64,
    /// 1 if the put is held above this edge, and -1 if below.
    pub(super) side: f64,
    pub(super) coefficients: SmallVec<[f64; WIDTH]>,
    /// How fast the depth grows past the horizon.
    pace: f64,
}

impl Edge {
    #[inline(always)]
    pub(super) fn depths<V: Reals>(&self, z: V) -> V {
        series(&self.coefficients, z).max(0.0).sqrt()
    }
}

/// z times the Chebyshev series on [0, 1] with these `coefficients`.
#[inline(always)]
pub(super) fn series<V: Reals>(coefficients: &[f64], z: V) -> V {
    series_each(coefficients, [z])[0]
}

/// [`series`] at several vectors, whose recurrences run side by side.
#[inline(always)]
pub(super) fn series_each<V: Reals, const N: usize>(coefficients: &[f64], mut z: [V; N]) -> [V; N] {
    let (mut twice, mut next, mut after) = (z, [z[0].splat(0.0); N], [z[0].splat(0.0); N]);
    for twice in &mut twice {
        *twice = twice.mul_add(4.0, -2.0);
    }
    for &coefficient in coefficients.iter().rev() {
        for k in 0..N {
            (next[k], after[k]) = (twice[k].mul_add(next[k], -after[k] + coefficient), next[k]);
        }
    }
    for k in 0..N {
        z[k] = z[k] * (twice[k] * -0.5).mul_add(after[k], next[k]);
    }
    z
}

#[derive(Clone)]
pub(super) struct Boundary {
    pub(super) axis: TimeAxis,
    /// The near edge, and the far one if there is one.
    pub(super) edges: SmallVec<[Edge; 1]>,
    /// Whether it was solved in single precision.
    pub(super) is_single: bool,
    /// An estimate of the error that it leaves in any price.
    pub(super) error: f64,
    pub(super) work: Work,
}

impl Boundary {
    pub(super) fn solve(put: &UnitPut, level: usize, coarser: Option<&Self>) -> Self {
        let ratio = put.rate / put.dividend_yield;
        let limit = if ratio > 0.0 && ratio < 1.0 { ratio.ln() } else { 0.0 };
        let edge = |limit, side| Edge { limit, side, coefficients: SmallVec::new(), pace: 0.0 };
        let edges =
            if put.rate < 0.0 { smallvec![edge(0.0, 1.0), edge(limit, -1.0)] } else { smallvec![edge(limit, 1.0)] };
        // The two coarsest levels are good to about six digits, and ordinary inputs lose none of the seventh.
        let is_single = level < 2
            && put.rate * put.expiry > 1e-5
            && limit > -5.0
            && (1e-5..10.0).contains(&put.diffusion_variance())
            && put.dividend_yield * put.expiry > -1.0;
        let unsolved = Self {
            axis: TimeAxis::new(put, put.expiry),
            edges,
            is_single,
            error: f64::INFINITY,
            work: Work::default(),
        };
        let coarser = coarser.filter(|coarser| coarser.error < 1e-3);
        if put.rate < 0.0 {
            unsolved.until_the_edges_meet(put, level, coarser)
        } else {
            unsolved.collocate(put, level, coarser)
        }
    }

    fn collocate(mut self, put: &UnitPut, level: usize, start: Option<&Self>) -> Self {
        let near = FirstGuess::new(put, self.edges[0].limit, put.constant_variance);
        let axis = self.axis;
        let guess = |edge: &Edge, coordinates: &[f64], depths: &mut [f64]| {
            if edge.side > 0.0 {
                near.at_each(axis, coordinates, depths);
            } else {
                for (depth, &z) in depths.iter_mut().zip(coordinates) {
                    let early = 0.64 * (put.constant_variance * axis.time(z)).sqrt();
                    *depth = 1.0 / early.recip().hypot(2.0 * put.carry() / put.constant_variance);
                }
            }
            let Some(start) = start else { return };
            let solved = |time: f64| edge.side * (edge.limit - start.edges(time)[usize::from(edge.side < 0.0)]);
            for (depth, &z) in depths.iter_mut().zip(coordinates) {
                *depth = start.axis.restart(start.edges[0].coefficients.len(), solved, axis.time(z), *depth);
            }
        };
        let resolution = RESOLUTIONS[level];
        if self.is_single {
            dispatch!(lanes::level(), simd => newton::collocate(Singles::zero(simd), put, &mut self, resolution, &guess));
        } else {
            dispatch!(lanes::level(), simd => newton::collocate(Doubles::zero(simd), put, &mut self, resolution, &guess));
        }
        self
    }

    fn until_the_edges_meet(self, put: &UnitPut, level: usize, coarser: Option<&Self>) -> Self {
        let (opening, last_share) = (-self.edges[1].limit, 0.15 / 2.5_f64.powi(level as i32));
        let first = coarser.map_or((opening / 8.0).powi(2) / put.constant_variance, |coarser| coarser.axis.horizon);
        let (mut best, mut horizon, mut work) = (self, first.min(put.expiry), Work::default());
        for attempt in 0..40 {
            let start = if best.error.is_finite() { Some(&best) } else { coarser.filter(|_| attempt == 0) };
            let mut trial = Self { axis: TimeAxis::new(put, horizon), ..best.clone() }.collocate(put, level, start);
            work = [work, trial.work].into_iter().sum();
            let [near, far] = trial.edges(horizon);
            if !(trial.error < 1e-4 && near > far) {
                horizon = if best.error.is_finite() { 0.5 * (horizon + best.axis.horizon) } else { 0.25 * horizon };
                continue;
            }
            let earlier = trial.edges(0.999 * horizon);
            for (index, now) in [near, far].into_iter().enumerate() {
                trial.edges[index].pace =
                    (trial.edges[index].side * (earlier[index] - now) / (0.001 * horizon)).max(0.0);
            }
            best = trial;
            if horizon == put.expiry || near - far < last_share * opening {
                break;
            }
            horizon = (horizon + 0.7 * (best.closing_time() - horizon)).min(6.0 * horizon).min(put.expiry);
        }
        // The straight continuation is wrong by a share of what the rest of the region can earn.
        let ([near, far], rest) =
            (best.edges(best.axis.horizon), best.closing_time().min(put.expiry) - best.axis.horizon);
        let chance = ((near - far) / (put.constant_variance * rest).sqrt()).min(1.0);
        let flow = (put.rate - put.dividend_yield * near.exp()) * (-put.rate * put.expiry).exp();
        let tail_error =
            if rest > 0.0 { 0.2 * flow * rest * chance * (rest / best.axis.horizon).min(5.0) } else { 0.0 };
        Self { error: best.error + tail_error, work, ..best }
    }

    /// When two edges meet, if they go straight on from the horizon.
    pub(super) fn closing_time(&self) -> f64 {
        let [near, far] = self.edges(self.axis.horizon);
        self.axis.horizon + (near - far) / self.edges.iter().map(|edge| edge.pace).sum::<f64>()
    }

    /// The coordinates of times within the horizon.
    #[inline(always)]
    pub(super) fn coordinates<V: Reals>(&self, times: V) -> V {
        let root = -(-(times * (1.0 / self.axis.horizon)).sqrt()).max(-1.0);
        root * (1.0 + self.axis.bend) / root.mul_add(self.axis.bend, 1.0)
    }

    /// An edge's log spots at any times to expiry.
    #[inline(always)]
    pub(super) fn levels<V: Reals>(&self, edge: &Edge, times: V) -> V {
        let depths = (times + -self.axis.horizon).max(0.0).mul_add(edge.pace, edge.depths(self.coordinates(times)));
        depths.mul_add(-edge.side, edge.limit)
    }

    /// The near and far edges at one time to expiry. They have crossed if the region is gone.
    pub(super) fn edges(&self, time: f64) -> [f64; 2] {
        let at = |edge: &Edge| dispatch!(lanes::level(), simd => self.levels(edge, Doubles::zero(simd) + time).to_array()[0]);
        [at(&self.edges[0]), self.edges.get(1).map_or(f64::NEG_INFINITY, at)]
    }
}
