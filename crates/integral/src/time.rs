//! Nodes and quadrature in time, and a first guess at the boundary.

use std::f64::consts::PI;

use fearless_simd::{dispatch, f64x8, prelude::*};
use stopline_math::{
    interpolation::lagrange_weights,
    lanes::{self, WIDTH},
    vector,
};
use stopline_models::UnitPut;
use stopline_quadrature::GaussRule;

/// The Gauss-Legendre rule on [0, 1], of 2 to 256 points.
pub(crate) fn gauss(points: usize) -> Vec<(f64, f64)> {
    GaussRule::legendre(points).and_then(|rule| rule.on(0.0, 1.0)).map_or(Vec::new(), |rule| rule.pairs().to_vec())
}

/// The Chebyshev-Lobatto point `index` of [0, 1], of which there are `degree` + 1.
pub(crate) fn lobatto(index: f64, degree: usize) -> f64 {
    (0.5 * PI * index / degree as f64).sin().powi(2)
}

/// A coordinate z between 0 and 1 for the time to expiry τ:
///
/// ```text
/// τ = horizon (z / (1 + bend (1 - z)))².
/// ```
///
/// With no bend, z is proportional to √τ, as the boundary's first move from expiry nearly is. The bend moves nodes
/// towards expiry when the boundary levels off long before the horizon, as it does under a strong drift or a high rate.
#[derive(Clone, Copy)]
pub(crate) struct TimeAxis {
    /// The longest time to expiry that the axis covers.
    pub(crate) horizon: f64,
    pub(crate) bend: f64,
}

impl TimeAxis {
    pub(crate) fn new(put: &UnitPut, horizon: f64) -> Self {
        let variance = put.diffusion_variance() / put.expiry;
        // About the rate, per year, at which the boundary nears that of the perpetual put.
        let settling_rate = (put.drift().abs() + 0.5 * variance).powi(2) / (2.0 * variance) + put.rate.max(0.0);
        Self { horizon, bend: 0.5 * (settling_rate * horizon).sqrt() }
    }

    pub(crate) fn time(&self, z: f64) -> f64 {
        self.horizon * (z / (1.0 + self.bend * (1.0 - z))).powi(2)
    }

    pub(crate) fn coordinate(&self, time: f64) -> f64 {
        let root = (time.max(0.0) / self.horizon).sqrt();
        root * (1.0 + self.bend) / (1.0 + self.bend * root)
    }

    /// The times to expiry of the `count` Lobatto nodes after expiry itself.
    pub(crate) fn nodes(&self, count: usize) -> Vec<f64> {
        (1..=count).map(|index| self.time(lobatto(index as f64, count))).collect()
    }

    /// The weights of those nodes in a polynomial that is zero at expiry.
    pub(crate) fn weights(&self, time: f64, count: usize) -> Vec<f64> {
        let nodes: Vec<f64> = (0..=count).map(|index| lobatto(index as f64, count)).collect();
        lagrange_weights(&nodes, self.coordinate(time)).skip(1).collect()
    }

    /// A guess at the depth with `time` to expiry, from the `depth` of an earlier solve on `count` nodes of this axis.
    ///
    /// Closer to expiry than its first node that solve is mostly error, so the depth at that node is scaled by the root
    /// of time. The guess is never below 0.3 of a `fresh` one.
    pub(crate) fn guess_from_solve(&self, count: usize, depth: impl Fn(f64) -> f64, time: f64, fresh: f64) -> f64 {
        let resolved_time = time.max(self.time(lobatto(1.0, count)));
        (depth(resolved_time) * (time / resolved_time).sqrt()).max(0.3 * fresh)
    }

    /// Times to expiry for an exercise surface.
    pub(crate) fn samples(&self) -> Vec<f64> {
        (0..64).map(|index| self.time(f64::from(index) / 64.0)).chain([self.horizon]).collect()
    }
}

/// Turns a `rule` in s into pairs of u and its weight for ∫ du from 0 to `time`, by u = `time` s² (3 - 2s). That makes
/// an integrand smooth if it behaves as a square root at both ends.
pub(crate) fn elapsed(time: f64, rule: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    rule.iter().map(move |&(s, weight)| (time * s * s * (3.0 - 2.0 * s), 6.0 * time * weight * s * (1.0 - s)))
}

/// A first guess at the boundary's depth: how far it lies below its `limit` at expiry, in the log spot.
///
/// It blends the known behaviour near expiry with the depth of the perpetual put:
///
/// ```text
/// 1 / depth² = 1 / short² + 1 / perpetual².
/// ```
///
/// Its constants are rough, since it only starts the iteration.
pub(crate) struct FirstGuess {
    limit: f64,
    variance: f64,
    rate: f64,
    carry: f64,
    perpetual: f64,
    has_jumps: bool,
}

impl FirstGuess {
    pub(crate) fn new(put: &UnitPut, limit: f64, variance: f64) -> Self {
        // The perpetual put is proportional to S to the power -decay, and is exercised at S = decay / (1 + decay).
        let drift_over_variance = put.carry() / variance - 0.5;
        let root = (drift_over_variance * drift_over_variance + 2.0 * put.rate.max(0.0) / variance).sqrt();
        let decay = if drift_over_variance > 0.0 {
            drift_over_variance + root
        } else {
            2.0 * put.rate.max(0.0) / variance / (root - drift_over_variance)
        };
        let perpetual = (limit + (1.0 / decay).ln_1p().min(1e3)).max(0.0);
        Self {
            limit,
            variance,
            rate: put.rate.abs(),
            carry: put.carry().max(0.0),
            perpetual,
            has_jumps: put.jumps().is_some(),
        }
    }

    /// The depth with `time` to go.
    pub(crate) fn at(&self, time: f64) -> f64 {
        dispatch!(lanes::level(), simd => self.at_eight(f64x8::splat(simd, time))[0])
    }

    /// Sets `depths` to those at the `coordinates` of `axis`, which fill whole vectors.
    pub(crate) fn at_each(&self, axis: TimeAxis, coordinates: &[f64], depths: &mut [f64]) {
        dispatch!(lanes::level(), simd => {
            for (z, depths) in coordinates.as_chunks::<WIDTH>().0.iter().zip(depths.as_chunks_mut().0) {
                *depths = self.at_eight(f64x8::load_array(simd, z.map(|z| axis.time(z)))).to_array();
            }
        });
    }

    #[inline(always)]
    fn at_eight<S: Simd>(&self, times: f64x8<S>) -> f64x8<S> {
        let deviation = (times * self.variance).sqrt();
        let deepest = deviation * f64::from(self.has_jumps) + self.perpetual;
        // A boundary that starts at the strike leaves it faster than the root of time, by a logarithm.
        let flow = (deviation * (0.5 * self.rate) + self.carry) * times;
        let logarithm = vector::ln((deviation * 0.3 / flow).min(1e300) + 1.0);
        let start = (((logarithm * 2.0).sqrt() * deviation + self.limit) * 0.8).max(deviation * 0.64);
        let share = start / deepest;
        start / (share * share + 1.0).sqrt()
    }
}
