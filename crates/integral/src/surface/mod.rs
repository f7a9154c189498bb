//! Collocation of the exercise surface over time and variance, with or without jumps.
//!
//! The premium at a node is a double sum, over the time u that passes and the variance w at its end, of integrals
//! against the law of the log return given w and no jump. Those laws do not depend on the boundary, so every Bessel
//! function is called once. The [`jumps`] module adds the rest.

mod jumps;
mod newton;
mod paths;
mod quadrature;
mod shape;
mod sizes;

use stopline_core::{SurfaceNodes, Work};
use stopline_models::UnitPut;

pub(crate) use self::shape::sampled_surface;
use self::{
    jumps::{Correction, Jumps},
    newton::Node,
    paths::{Flow, Paths},
    quadrature::Quadrature,
    shape::Shape,
    sizes::Sizes,
};
use crate::{
    european::European,
    ladder::{Level, PremiumParts},
    time::FirstGuess,
};

/// The surface at one resolution.
pub(crate) struct Collocation {
    shape: Shape,
    /// The paths from today's variance, and what jumps add to their premium and to its flow alone.
    today: Paths,
    corrections: Option<[Correction; 2]>,
    /// The flow r - qS, with no rebalancing cost.
    plain_flow: Flow,
    residual: f64,
    work: Work,
}

impl Level for Collocation {
    const SURFACE_LEVEL: usize = 3;

    fn count(put: &UnitPut) -> usize {
        // Under a gigabyte. With jumps, each law also keeps its transform at their frequencies.
        let most_laws = if put.jumps().is_some() { 190_000 } else { 500_000 };
        (0..7).take_while(|&level| Sizes::new(put, level).laws() <= most_laws).count()
    }

    /// A boundary that falls steeply from a zero variance converges slowly, and not steadily.
    fn caution(put: &UnitPut) -> f64 {
        Sizes::new(put, 0).power.powf(-0.6)
    }

    fn solve(put: &UnitPut, level: usize, coarser: Option<&Self>) -> Self {
        let sizes = Sizes::new(put, level);
        let mut shape = Shape::new(put, sizes);
        let states = shape.states();
        let guess = |&(time, variance): &(f64, f64)| {
            let fresh = FirstGuess::new(put, shape.limit, shape.scale(0.5 * time, variance)).at(time);
            coarser.map_or(fresh, |Self { shape, .. }| {
                shape.axis.guess_from_solve(shape.times, |time| shape.depth(time, variance), time, fresh)
            })
        };
        shape.values =
            states.iter().map(|state| (guess(state).powi(2) / shape.scale(state.0, state.1)).max(1e-100)).collect();

        let (mut jumps, quadrature) = (Jumps::new(put, &shape, sizes), Quadrature::new(put, sizes, sizes.steps));
        let frequencies = jumps.as_ref().map_or(Vec::new(), Jumps::frequencies);
        let node = |&(time, variance): &(f64, f64)| Node {
            paths: Paths::new(put, &shape, &quadrature, &frequencies, time, variance),
            european: European::from_state(put, time, &[variance]),
            correction: None,
        };
        let mut nodes: Vec<Node> = states.iter().map(node).collect();

        let (residual, sweeps) = newton::settle(put, sizes, &mut shape, &mut nodes, jumps.as_mut(), coarser.is_some());

        // Today's spot may lie just off the boundary, where the integrand changes quickly, so its quadrature in time is
        // finer.
        let variance = put.factors.first().map_or(0.0, |factor| factor.v0());
        let mut today =
            Paths::new(put, &shape, &Quadrature::new(put, sizes, 3 * sizes.steps), &frequencies, put.expiry, variance);
        let corrections = jumps.map(|jumps| jumps.corrections_today(put, &shape, &mut today));
        let evaluations = nodes.iter().map(|node| &node.paths).chain([&today]).map(|paths| paths.evaluations).sum();
        Self {
            shape,
            today,
            corrections,
            plain_flow: Flow::plain(put),
            residual,
            work: Work::evaluations(evaluations).with_iterations(sweeps),
        }
    }

    fn premium(&self, log_spot: f64) -> PremiumParts {
        let [premium, slope] = self.today.premium(&self.shape, log_spot, None, None);
        let Some([whole, of_flow]) = &self.corrections else { return PremiumParts { flow: premium, cost: 0.0, slope } };
        let flow = self.today.premium(&self.shape, log_spot, Some(self.plain_flow), None)[0] + of_flow.at(log_spot)[0];
        let [extra, extra_slope] = whole.at(log_spot);
        PremiumParts { flow, cost: flow - premium - extra, slope: slope + extra_slope }
    }

    fn today(&self) -> f64 {
        self.shape.limit - self.shape.depth(self.today.time, self.today.variance)
    }

    fn residual(&self) -> f64 {
        self.residual
    }

    fn work(&self) -> Work {
        self.work
    }

    fn surface(&self, put: &UnitPut) -> SurfaceNodes {
        self.shape.surface(put)
    }
}
