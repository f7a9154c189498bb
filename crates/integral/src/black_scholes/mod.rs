//! Black-Scholes: collocation after Andersen, Lake & Offengenden (2016), with eight nodes to a vector.
//!
//! The price from any trial boundary solves the pricing equation outside the region, and on its edge misses the payoff
//! by some residual. By the maximum principle the price is then wrong by no more than the residual. So the error
//! estimate is the residual halfway between the nodes, by another quadrature, and one solve is enough to judge itself.
//!
//! With q < r < 0 the region has two edges, which draw together and may meet (Andersen & Lake 2021). They are solved on
//! ever longer horizons until the gap is small, and continued straight from there.

mod boundary;
mod kernel;
mod newton;
mod premium;

use fearless_simd::dispatch;
use smallvec::SmallVec;
use stopline_core::{SurfaceNodes, Work};
use stopline_math::{
    lanes,
    reals::{Doubles, Singles},
};
use stopline_models::UnitPut;

use self::{boundary::Boundary, newton::RESOLUTIONS};
use crate::plan::{Engine, Premium, Question};

pub(crate) struct BlackScholes<'a> {
    put: UnitPut<'a>,
    solved: SmallVec<[Boundary; 1]>,
}

impl<'a> BlackScholes<'a> {
    pub(crate) fn new(mut put: UnitPut<'a>) -> Self {
        // A smaller variance moves no price by a rounding error, and this one leaves every ratio finite.
        put.constant_variance = put.constant_variance.max(1e-34 / put.expiry);
        Self { put, solved: SmallVec::new() }
    }

    fn level(&mut self, level: usize) -> &Boundary {
        while self.solved.len() <= level {
            self.solved.push(Boundary::solve(&self.put, self.solved.len(), self.solved.last()));
        }
        &self.solved[level]
    }

    /// The first level whose error is within `tolerance`, or failing that the best.
    fn level_for(&mut self, tolerance: f64) -> usize {
        let levels = 0..RESOLUTIONS.len();
        let best = |solved: &[Boundary]| {
            levels.clone().min_by(|&a, &b| solved[a].error.total_cmp(&solved[b].error)).unwrap_or(0)
        };
        levels.clone().find(|&level| self.level(level).error <= tolerance).unwrap_or_else(|| best(&self.solved))
    }
}

impl Engine for BlackScholes<'_> {
    fn premium(&mut self, question: Question) -> Premium {
        // Differences and derivatives of prices need double precision, which starts at level 2.
        let least = if question.level.is_some() || question.wants_derivatives { 2 } else { 0 };
        let level = question
            .level
            .unwrap_or_else(|| self.level_for(0.7 * question.tolerance))
            .clamp(least, RESOLUTIONS.len() - 1);
        let question =
            Question { tolerance: if question.level.is_some() { 1e-10 } else { question.tolerance }, ..question };
        self.level(level);
        let (boundary, put) = (&self.solved[level], &self.put);
        let [near, far] = boundary.edges(put.expiry);
        let ([flow, slope, convexity], error) = if boundary.is_single
            && !question.wants_derivatives
            && question.log_spot.abs() < 5.0
            && question.tolerance > 3e-6
        {
            dispatch!(lanes::level(), simd => premium::integrate(Singles::zero(simd), put, boundary, question))
        } else {
            dispatch!(lanes::level(), simd => premium::integrate(Doubles::zero(simd), put, boundary, question))
        };
        let is_exercised = far <= question.log_spot && question.log_spot <= near;
        Premium {
            flow,
            derivatives: [slope, convexity],
            is_exercised,
            error: boundary.error + if is_exercised { 0.0 } else { error },
            work: self.solved[..=level].iter().map(|solve| solve.work).sum::<Work>(),
            level,
            cost: 0.0,
        }
    }

    fn surface(&mut self, level: usize) -> SurfaceNodes {
        let level = level.max(2).max(self.level_for(1e-8));
        let (expiry, boundary) = (self.put.expiry, self.level(level));
        let mut times_to_expiry = boundary.axis.samples();
        if boundary.axis.horizon < expiry {
            times_to_expiry
                .extend([boundary.closing_time() * (1.0 - 1e-9), expiry].into_iter().filter(|&time| time <= expiry));
        }
        let edges = times_to_expiry
            .iter()
            .map(|&time| boundary.edges(time))
            .map(|[near, far]| if far <= near { [near, far] } else { [f64::NAN; 2] });
        SurfaceNodes { edges: edges.collect(), times_to_expiry, is_continuous: true, factors: Vec::new() }
    }
}
