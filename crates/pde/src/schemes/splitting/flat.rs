//! Diagonals with a point on each row of the spot, where they are interpolated in the variance.
//!
//! They serve a small xi, whose diagonals cross many rows between one line and the next. With E = D / s, the part
//! is c³ v (E² - E) / 2: a diffusion in the log spot, along which the variance changes a little.

use stopline_math::interpolation::window;

use crate::{
    grid::{
        Grid,
        differences::{Difference, SpotRow},
        stencil::Stencil,
        values::{GridValues, at_least},
    },
    schemes::tridiagonal::{LineSolver, LineStep},
};

pub(super) struct Flat {
    /// By diagonal and then by row: how to read the lines there, and the weights of its two neighbours.
    onto: Vec<Stencil>,
    weights: Vec<Difference>,
    /// For each node, how to read the diagonals.
    back: Vec<Stencil>,
    solver: LineSolver,
    /// The change along every diagonal, and the values on one before the step.
    changes: Vec<f64>,
    start: Vec<f64>,
    no_source: Vec<f64>,
}

impl Flat {
    pub(super) fn new(slope: f64, spot_share: f64, spot_rows: &[SpotRow], grid: &Grid) -> Self {
        let (nodes, rows) = (&grid.variances[0], grid.rows());
        // The first row is a spot of zero, which no diagonal reaches.
        let rises: Vec<f64> = (0..rows).map(|row| grid.log_spots[row.max(1)] / slope).collect();
        let diagonals = at_the_strike(nodes, rises[0].abs().max(rises[rows - 1].abs()));
        let diffusion = spot_rows.iter().map(|row| row.diffusion.times(spot_share));
        // Past an end of the variance's axis, a diagonal follows the last line.
        let variance = |diagonal: f64, rise: f64| (diagonal + rise).clamp(nodes[0], nodes[nodes.len() - 1]);
        let points = diagonals.iter().flat_map(|&own| rises.iter().map(move |&rise| variance(own, rise)));
        let of_nodes = nodes.iter().flat_map(|node| rises.iter().map(move |rise| node - rise));
        Self {
            onto: points.clone().map(|variance| cubic(nodes, variance)).collect(),
            weights: points.zip(diffusion.cycle()).map(|(variance, own)| own.times(variance)).collect(),
            back: of_nodes.map(|diagonal| cubic(&diagonals, diagonal)).collect(),
            solver: LineSolver::new(rows),
            changes: vec![0.0; rows * diagonals.len()],
            start: vec![0.0; rows],
            no_source: vec![0.0; rows],
        }
    }

    pub(super) fn step(&mut self, dt: f64, obstacle: &[f64], values: &mut GridValues) {
        let rows = obstacle.len();
        let diagonals = self.changes.chunks_mut(rows).zip(self.onto.chunks(rows).zip(self.weights.chunks(rows)));
        for (along, (onto, weights)) in diagonals {
            for (row, start) in self.start.iter_mut().enumerate() {
                *start = at_least(onto[row].across(&values.cells[row..], rows), obstacle[row]);
            }
            along.copy_from_slice(&self.start);
            let (weights, source) = (|row: usize| weights[row], &self.no_source);
            // One Crank-Nicolson step would flip the sign of the ripple from the payoff's kink, and two do not.
            for _ in 0..2 {
                let step = LineStep { weights, decay: 0.0, dt: 0.5 * dt, source, floor: obstacle, both_ways: true };
                self.solver.step(step, along);
            }
            along.iter_mut().zip(&self.start).for_each(|(change, start)| *change -= start);
        }
        for (node, (value, cubic)) in values.cells.iter_mut().zip(&self.back).enumerate() {
            *value += cubic.across(&self.changes[node % rows..], rows);
        }
    }
}

/// The variance of each diagonal where it crosses the strike: the `nodes`, and enough beyond each end for every node to
/// lie between two, if none rises by more than `most_rise`.
fn at_the_strike(nodes: &[f64], most_rise: f64) -> Vec<f64> {
    let last = nodes.len() - 1;
    let beyond = |end: f64, gap: f64| {
        let count = (most_rise / gap.abs()).ceil().min(nodes.len() as f64);
        let gap = gap.signum() * gap.abs().max(most_rise / count);
        (1..=count as u32).map(move |step| end + gap * f64::from(step))
    };
    let (below, above) = (beyond(nodes[0], nodes[0] - nodes[1]), beyond(nodes[last], nodes[last] - nodes[last - 1]));
    below.rev().chain(nodes.iter().copied()).chain(above).collect()
}

fn cubic(nodes: &[f64], at: f64) -> Stencil {
    Stencil::through(nodes, window(nodes, at, 4), at)
}
