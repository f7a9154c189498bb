//! Finds the boundary at one level: its precision, its first guess, and with two edges its horizon.

use fearless_simd::dispatch;
use smallvec::{SmallVec, smallvec};
use stopline_core::Work;
use stopline_math::{
    lanes,
    reals::{Doubles, Singles},
};
use stopline_models::UnitPut;

use super::{
    boundary::{Boundary, Edge},
    newton,
    resolution::RESOLUTIONS,
};
use crate::time::{FirstGuess, TimeAxis};

impl Boundary {
    /// The boundary at `level`, starting from a `coarser` one if that converged.
    pub(super) fn solve(put: &UnitPut, level: usize, coarser: Option<&Self>) -> Self {
        // At expiry the put is exercised below the strike wherever the flow r - qS is positive, so an edge may start at
        // r / q.
        let ratio = put.rate / put.dividend_yield;
        let limit = if ratio > 0.0 && ratio < 1.0 { ratio.ln() } else { 0.0 };
        let edge = |limit, side| Edge { limit, side, coefficients: SmallVec::new(), speed: 0.0 };
        let edges =
            if put.rate < 0.0 { smallvec![edge(0.0, 1.0), edge(limit, -1.0)] } else { smallvec![edge(limit, 1.0)] };
        // The two coarsest levels are good to only about six digits, so single precision serves them. Extreme inputs,
        // which would lose more digits than that, keep double precision.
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

    /// Solves for the edges up to the axis's horizon, from a fresh guess or from the boundary `start`.
    fn collocate(mut self, put: &UnitPut, level: usize, start: Option<&Self>) -> Self {
        let near = FirstGuess::new(put, self.edges[0].limit, put.constant_variance);
        let axis = self.axis;
        let guess = |edge: &Edge, coordinates: &[f64], depths: &mut [f64]| {
            if edge.side > 0.0 {
                near.at_each(axis, coordinates, depths);
            } else {
                for (depth, &z) in depths.iter_mut().zip(coordinates) {
                    let near_expiry = 0.64 * (put.constant_variance * axis.time(z)).sqrt();
                    *depth = 1.0 / near_expiry.recip().hypot(2.0 * put.carry() / put.constant_variance);
                }
            }
            let Some(start) = start else { return };
            let solved = |time: f64| edge.side * (edge.limit - start.edges(time)[usize::from(edge.side < 0.0)]);
            for (depth, &z) in depths.iter_mut().zip(coordinates) {
                *depth = start.axis.guess_from_solve(start.edges[0].coefficients.len(), solved, axis.time(z), *depth);
            }
        };
        let resolution = RESOLUTIONS[level];
        if self.is_single {
            dispatch!(lanes::level(), simd => {
                newton::collocate(Singles::zero(simd), put, &mut self, resolution, &guess)
            });
        } else {
            dispatch!(lanes::level(), simd => {
                newton::collocate(Doubles::zero(simd), put, &mut self, resolution, &guess)
            });
        }
        self
    }

    /// Solves for two edges, which a polynomial cannot follow past the time at which they meet.
    ///
    /// That time is not known beforehand. So the horizon starts short, moves most of the way to the predicted meeting
    /// after each success, and retreats after each failure. It stops at today, or once the gap is a small share of the
    /// gap at expiry.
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
                trial.edges[index].speed =
                    (trial.edges[index].side * (earlier[index] - now) / (0.001 * horizon)).max(0.0);
            }
            best = trial;
            if horizon == put.expiry || near - far < last_share * opening {
                break;
            }
            horizon = (horizon + 0.7 * (best.closing_time() - horizon)).min(6.0 * horizon).min(put.expiry);
        }
        // Beyond the horizon the edges are only extrapolated. The error of that is taken as a share of what the rest of
        // the region can earn: the flow, times the time left, times the chance of being inside.
        let ([near, far], rest) =
            (best.edges(best.axis.horizon), best.closing_time().min(put.expiry) - best.axis.horizon);
        let chance = ((near - far) / (put.constant_variance * rest).sqrt()).min(1.0);
        let flow = (put.rate - put.dividend_yield * near.exp()) * (-put.rate * put.expiry).exp();
        let tail_error =
            if rest > 0.0 { 0.2 * flow * rest * chance * (rest / best.axis.horizon).min(5.0) } else { 0.0 };
        Self { error: best.error + tail_error, work, ..best }
    }
}
