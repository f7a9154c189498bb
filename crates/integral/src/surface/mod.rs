//! Collocation of the exercise surface over time and variance, with or without jumps.
//!
//! The premium at a node is a double sum, over the time u that passes and the variance w at its end, of integrals
//! against the law of the log return given w and no jump. Those laws do not depend on the boundary, so every Bessel
//! function is called once. The [`jumps`] module adds the rest.

mod jumps;
mod paths;
mod shape;

use stopline_core::{SurfaceNodes, Work};
use stopline_models::UnitPut;

pub(crate) use self::shape::sampled_surface;
use self::{
    jumps::{Correction, Jumps},
    paths::{Flow, Paths, Quadrature},
    shape::Shape,
};
use crate::{
    distribution::Detail,
    european::European,
    ladder::{Level, PremiumParts},
    step::advance,
    time::FirstGuess,
};

/// The sizes of one level.
#[derive(Clone, Copy)]
struct Sizes {
    /// The nodes in time and in the variance.
    times: usize,
    variances: usize,
    /// The quadrature points in u and in w.
    steps: usize,
    ends: usize,
    detail: Detail,
    /// The relative precision aimed at in everything else.
    precision: f64,
}

impl Sizes {
    fn new(put: &UnitPut, level: usize) -> Self {
        let grown = |first: f64, ratio: f64| (first * ratio.powi(level as i32)).round() as usize;
        let Some(factor) = put.factors.first() else {
            let (times, detail) = (grown(4.0, 1.42), Detail { deviations: 0.0, most_terms: 0, negligible: 0.0 });
            return Self {
                times,
                variances: 1,
                steps: 2 * times + 2,
                ends: 1,
                detail,
                precision: 1e-5 / 8f64.powi(level as i32),
            };
        };
        let precision = 1e-4 / 4f64.powi(level as i32);
        // A strong correlation makes the chance of exercise a steep function of w.
        let steepness = (1.0 - 0.85 * factor.rho().powi(2)).powf(-0.5);
        let detail =
            Detail { deviations: 5.0 + 0.5 * level as f64, most_terms: grown(24.0, 1.3), negligible: precision };
        Self {
            times: grown(3.3, 1.3),
            variances: grown(5.0, 1.3),
            steps: grown(7.0, 1.27),
            ends: grown(9.0 * steepness, 1.2),
            detail,
            precision,
        }
    }
}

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

/// A place where the price is to match the payoff.
struct Node<'a> {
    paths: Paths,
    european: European<'a>,
    correction: Option<Correction>,
}

impl Level for Collocation {
    const SURFACE_LEVEL: usize = 3;

    fn count(put: &UnitPut) -> usize {
        match (put.factors.is_empty(), put.jumps()) {
            (true, _) => 7,
            (false, None) => 7,
            (false, Some(_)) => 5,
        }
    }

    fn solve(put: &UnitPut, level: usize, coarser: Option<&Self>) -> Self {
        const MOST_SWEEPS: u64 = 60;
        let sizes = Sizes::new(put, level);
        let mut shape = Shape::new(put, sizes.times, sizes.variances);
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

        let (mut sweeps, mut residual) = (0, f64::INFINITY);
        let (mut last_gain_at, mut last_gain_residual) = (0, f64::INFINITY);
        // A node just before expiry may have no solution, and then leaves a small residual that nothing removes. So
        // stop six sweeps after the residual last fell by much.
        while sweeps < MOST_SWEEPS.min(last_gain_at + 6) && residual > 0.01 * sizes.precision {
            let jump_change = jumps.as_mut().map_or(0.0, |jumps| {
                let (corrections, jump_change) =
                    jumps.refresh(put, &shape, nodes.iter_mut().map(|node| &mut node.paths));
                nodes.iter_mut().zip(corrections).for_each(|(node, correction)| node.correction = Some(correction));
                jump_change
            });
            // The time values in the jump terms start as a European's, while a boundary from a coarser level is already
            // good. A Newton step would only spoil it until they have caught up.
            let is_catching_up = coarser.is_some() && sweeps < 3 && jump_change > 2e-5;
            residual = jump_change + if is_catching_up { 1.0 } else { newton_step(&mut shape, &nodes) };
            sweeps += 1;
            if residual < 0.7 * last_gain_residual {
                (last_gain_at, last_gain_residual) = (sweeps, residual);
            }
        }

        // Today's spot may lie just off the boundary, where the integrand changes quickly, so its quadrature in time is
        // finer.
        let variance = put.factors.first().map_or(0.0, |factor| factor.v0());
        let mut today =
            Paths::new(put, &shape, &Quadrature::new(put, sizes, 3 * sizes.steps), &frequencies, put.expiry, variance);
        let corrections = jumps.map(|jumps| jumps.corrections_today(put, &shape, &mut today));
        let evaluations = nodes.iter().map(|node| &node.paths).chain([&today]).map(|paths| paths.evaluations).sum();
        let residual = if residual.is_nan() { f64::INFINITY } else { residual };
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

/// One damped step towards matching the payoff at every node. It returns the largest mismatch before the step.
fn newton_step(shape: &mut Shape, nodes: &[Node]) -> f64 {
    let count = nodes.len();
    let (mut matrix, mut step, mut row) = (vec![0.0; count * count], vec![0.0; count], vec![0.0; count]);
    for (index, node) in nodes.iter().enumerate() {
        let depth = (shape.scale(node.paths.time, node.paths.variance) * shape.values[index]).sqrt();
        let log_spot = shape.limit - depth;
        row.fill(0.0);
        // The price less the payoff is the sum of these. Each comes with its slope in the log spot.
        let parts = [
            node.paths.premium(shape, log_spot, None, Some(&mut row)),
            node.european.call(log_spot),
            node.european.parity(log_spot),
            node.correction.as_ref().map_or([0.0; 2], |correction| correction.at(log_spot)),
        ];
        step[index] = parts.iter().map(|part| part[0]).sum();
        // A node's own value also moves the spot at which its equation is taken.
        row[index] -= 0.5 * depth / shape.values[index] * parts.iter().map(|part| part[1]).sum::<f64>();
        // Each equation is divided by its time to expiry, to bring the rows to one scale.
        row.iter().enumerate().for_each(|(column, entry)| matrix[column * count + index] = entry / node.paths.time);
    }
    // A residual just before expiry reaches few of today's paths, so it counts for less.
    let weighted = |(residual, node): (&f64, &Node)| residual.abs() * shape.axis.coordinate(node.paths.time).sqrt();
    let mismatch = step
        .iter()
        .zip(nodes)
        .map(weighted)
        .map(|weighted| if weighted.is_nan() { f64::INFINITY } else { weighted })
        .fold(0.0, f64::max);
    step.iter_mut().zip(nodes).for_each(|(residual, node)| *residual /= node.paths.time);
    let ceilings = shape.ceilings();
    advance(&mut shape.values, &ceilings, &mut matrix, &mut step);
    mismatch
}
