//! Black-Scholes: collocation after Andersen, Lake & Offengenden (2016), with eight nodes to a vector.
//!
//! The price from any trial [`boundary`] solves the pricing equation outside the exercise region, and on its edge
//! misses the payoff by some residual ([`equation`]). By the maximum principle the price is then wrong by no more than
//! the residual. [`newton`] makes the residual zero at the nodes, and its size halfway between them, by another
//! quadrature, is the error estimate. So no second level is needed to judge the first.
//!
//! With q < r < 0 the region has two edges, which draw together and may meet (Andersen & Lake 2021). They are solved on
//! ever longer horizons until the gap is small, and continued straight from there.

mod boundary;
mod chebyshev;
mod equation;
mod greeks;
mod kernel;
mod newton;
mod premium;
mod resolution;
mod solve;
mod tangent;

use fearless_simd::dispatch;
use smallvec::SmallVec;
use stopline_core::{SurfaceNodes, Work, risk::Uncertain};
use stopline_math::{
    lanes,
    reals::{Doubles, Singles},
};
use stopline_models::UnitPut;

use self::{boundary::Boundary, resolution::RESOLUTIONS, tangent::Tangent};
use crate::plan::{Engine, Premium, Question};

pub(crate) struct BlackScholes<'a> {
    put: UnitPut<'a>,
    solved: SmallVec<[Boundary; 1]>,
    /// By level, for those that were asked for Greeks.
    tangents: Vec<Option<Tangent>>,
}

impl<'a> BlackScholes<'a> {
    pub(crate) fn new(mut put: UnitPut<'a>) -> Self {
        // The kernel divides by the variance. This floor keeps every ratio finite, and moves no price by more than
        // rounding.
        put.constant_variance = put.constant_variance.max(1e-34 / put.expiry);
        Self { put, solved: SmallVec::new(), tangents: Vec::new() }
    }

    fn level(&mut self, level: usize) -> &Boundary {
        while self.solved.len() <= level {
            self.solved.push(Boundary::solve(&self.put, self.solved.len(), self.solved.last()));
        }
        &self.solved[level]
    }

    /// The first `N` terms of the premium, from a solved `level` and any tangent that it has.
    fn integrate<const N: usize>(&self, level: usize, question: Question) -> [Uncertain; N] {
        let (boundary, put, tangent) =
            (&self.solved[level], &self.put, self.tangents.get(level).and_then(Option::as_ref));
        if N == 1 && boundary.is_single && question.log_spot.abs() < 5.0 && question.tolerance > 3e-6 {
            dispatch!(lanes::level(), simd => premium::integrate(Singles::zero(simd), put, boundary, tangent, question))
        } else {
            dispatch!(lanes::level(), simd => premium::integrate(Doubles::zero(simd), put, boundary, tangent, question))
        }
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
        // Double precision starts at level 2. A frozen level needs it, because its price will be differenced against
        // nearby ones. So do derivatives at a tight tolerance.
        let needs_double = question.level.is_some() || (question.wants_derivatives && question.tolerance < 2e-6);
        let level = question.level.unwrap_or_else(|| self.level_for(0.7 * question.tolerance));
        let level = level.max(question.least_level).clamp(if needs_double { 2 } else { 0 }, RESOLUTIONS.len() - 1);
        let question =
            Question { tolerance: if question.level.is_some() { 1e-10 } else { question.tolerance }, ..question };
        self.level(level);
        let [near, far] = self.solved[level].edges(self.put.expiry);
        let is_exercised = far <= question.log_spot && question.log_spot <= near;
        let (flow, held_derivatives) = if question.wants_derivatives {
            let (flow, held_derivatives) = self.premium_and_derivatives(level, question, [near, far]);
            (flow, Some(held_derivatives))
        } else {
            (self.integrate::<1>(level, question)[0], None)
        };
        Premium {
            flow: flow.value,
            held_derivatives,
            is_exercised,
            error: self.solved[level].error + if is_exercised { 0.0 } else { flow.error },
            work: self.solved[..=level].iter().map(|solve| solve.work).sum::<Work>(),
            level,
            ..Premium::default()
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
