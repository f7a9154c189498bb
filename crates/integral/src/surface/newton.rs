//! Newton's method for the surface, with a brake.
//!
//! The price meets the payoff with the same slope, so a node's mismatch hardly changes as the node moves. A plain Newton
//! step is then wild, and can throw the whole surface so deep that no step brings it back. The brake adds to each node's
//! equation the slope that the mismatch has some way off the boundary. It is eased while the mismatch falls, and since it
//! acts on the step alone, it does not move the solution.

use stopline_models::UnitPut;

use super::{
    jumps::{Correction, Jumps},
    paths::Paths,
    shape::Shape,
    sizes::Sizes,
};
use crate::{european::European, step::advance};

/// A place where the price is to match the payoff.
pub(super) struct Node<'a> {
    pub(super) paths: Paths,
    pub(super) european: European<'a>,
    pub(super) correction: Option<Correction>,
}

/// Iterates on the `shape` and on any `jumps` together, and returns the mismatch that is left and the count of sweeps. The
/// shape `is_refined` if it comes from a coarser level.
pub(super) fn settle(
    put: &UnitPut,
    sizes: Sizes,
    shape: &mut Shape,
    nodes: &mut [Node],
    mut jumps: Option<&mut Jumps>,
    is_refined: bool,
) -> (f64, u64) {
    const MOST_SWEEPS: u64 = 60;
    // Nodes at tiny variances have almost the same equation, so there the brake is never let off altogether.
    let (least_brake, mut brake) = (0.2 * (1.0 - sizes.power), if is_refined { 0.4 } else { 3.0 });
    let (mut sweeps, mut residual) = (0, f64::INFINITY);
    let (mut last_gain_at, mut least_residual) = (0, f64::INFINITY);
    // A node just before expiry may have no solution, and then leaves a small residual that nothing removes. So stop six
    // sweeps after the residual last fell by much, unless it was the brake that held it up.
    while sweeps < MOST_SWEEPS.min(last_gain_at + 6) && residual > 0.02 * sizes.precision {
        let jump_change = jumps.as_mut().map_or(0.0, |jumps| {
            let (corrections, jump_change) = jumps.refresh(put, shape, nodes.iter_mut().map(|node| &mut node.paths));
            nodes.iter_mut().zip(corrections).for_each(|(node, correction)| node.correction = Some(correction));
            jump_change
        });
        // The time values in the jump terms start as a European's, while a boundary from a coarser level is already good.
        // A Newton step would only spoil it until they have caught up.
        let is_catching_up = is_refined && sweeps < 3 && jump_change > 2e-5;
        let before = residual;
        residual = jump_change + if is_catching_up { 1.0 } else { step(put, shape, nodes, brake) };
        sweeps += 1;
        brake = least_brake.max(brake * if residual > 1.1 * before { 2.5 } else { 0.5 });
        if residual < 0.7 * least_residual || brake > 0.15 && sweeps < 15 {
            (last_gain_at, least_residual) = (sweeps, residual.min(least_residual));
        }
    }
    (if residual.is_nan() { f64::INFINITY } else { residual }, sweeps)
}

/// One step towards matching the payoff at every node. It returns the mismatch before the step: the mean over the
/// variances, at the time where that is largest.
fn step(put: &UnitPut, shape: &mut Shape, nodes: &[Node], brake: f64) -> f64 {
    let count = nodes.len();
    let (mut matrix, mut step, mut row) = (vec![0.0; count * count], vec![0.0; count], vec![0.0; count]);
    for (index, node) in nodes.iter().enumerate() {
        let (time, scale) = (node.paths.time, shape.scale(node.paths.time, node.paths.variance));
        let depth = (scale * shape.values[index]).sqrt();
        let log_spot = shape.limit - depth;
        row.fill(0.0);
        // The price less the payoff is the sum of these. Each comes with its slope in the log spot.
        let parts = [
            node.paths.premium(shape, log_spot, None, Some(&mut row)),
            node.european.call(log_spot),
            node.european.parity(log_spot),
            node.correction.as_ref().map_or([0.0; 2], |correction| correction.at(log_spot)),
        ];
        let [mismatch, slope] = [0, 1].map(|order| parts.iter().map(|part| part[order]).sum::<f64>());
        step[index] = mismatch;
        // Just outside the boundary the curvature is about the flow over the variance, so this is the slope one deviation
        // away.
        let slope_nearby = (put.rate - put.dividend_yield * log_spot.exp()) * (time / scale).sqrt();
        // A node's own value also moves the spot at which its equation is taken.
        row[index] -= 0.5 * depth / shape.values[index] * (slope + brake * slope_nearby);
        // Each equation is divided by its time to expiry, to bring the rows to one scale.
        row.iter().enumerate().for_each(|(column, entry)| matrix[column * count + index] = entry / time);
    }
    // A residual just before expiry reaches few of today's paths, so it counts for less.
    let weighted = |(residual, node): (&f64, &Node)| residual.abs() * shape.axis.coordinate(node.paths.time).sqrt();
    let misses: Vec<f64> = step.iter().zip(nodes).map(weighted).collect();
    let at_each_time = misses.chunks(shape.variances()).map(|misses| misses.iter().sum::<f64>() / misses.len() as f64);
    let mismatch = at_each_time.map(|mean| if mean.is_nan() { f64::INFINITY } else { mean }).fold(0.0, f64::max);
    step.iter_mut().zip(nodes).for_each(|(residual, node)| *residual /= node.paths.time);
    let ceilings = shape.ceilings();
    advance(&mut shape.values, &ceilings, &mut matrix, &mut step);
    mismatch
}
