//! Diagonals with a point on each line of the variance, where they are interpolated in the spot.

use stopline_math::interpolation::window;

use super::variance::AcrossLines;
use crate::grid::{
    Grid,
    differences::Difference,
    stencil::Stencil,
    values::{GridValues, at_least},
};

pub(super) struct Steep {
    operator: AcrossLines,
    /// For each node, how to read the line at the diagonal through it, and how to read the diagonals at the node.
    onto: Vec<Stencil>,
    back: Vec<Stencil>,
    /// On the diagonals: the values before the step, those after it, and the payoff.
    start: GridValues,
    sheared: GridValues,
    floor: GridValues,
}

impl Steep {
    /// The diagonals of this `slope` through the nodes at `today`'s variance, which take a `spot_share` of the diffusion.
    pub(super) fn new(today: f64, slope: f64, spot_share: f64, grid: &Grid) -> Self {
        let nodes = &grid.variances[0];
        // Keeps the exponentials finite on lines far from today's.
        let shift = |from: f64, to: f64| (slope * (to - from)).clamp(-100.0, 100.0);
        let inner = nodes.windows(3).map(|v| {
            let diffusion = Difference::in_log_spot(shift(v[1], v[0]), shift(v[1], v[2]))[1];
            diffusion.times(spot_share * v[1])
        });
        let idle = [Difference::default()];
        let roots: Vec<f64> = grid.log_spots.iter().map(|y| (0.5 * y).exp()).collect();
        let table = |direction: f64| {
            let scales = nodes.iter().map(|&v| (0.5 * direction * shift(today, v)).exp());
            scales
                .flat_map(|scale| roots.iter().map(move |root| root * scale))
                .map(|root| cubic(&roots, root))
                .collect()
        };
        Self {
            operator: AcrossLines::new(idle.into_iter().chain(inner).chain(idle).collect(), grid),
            onto: table(1.0),
            back: table(-1.0),
            start: GridValues::zeros(grid),
            sheared: GridValues::zeros(grid),
            floor: GridValues::zeros(grid),
        }
    }

    pub(super) fn step(&mut self, dt: f64, obstacle: &[f64], values: &mut GridValues) {
        let (rows, is_american) = (obstacle.len(), obstacle[0].is_finite());
        for (node, cubic) in self.onto.iter().enumerate() {
            self.floor.cells[node] = if is_american { cubic.at(obstacle) } else { f64::NEG_INFINITY };
            self.start.cells[node] = at_least(cubic.at(values.line(node / rows)), self.floor.cells[node]);
        }
        self.sheared.cells.copy_from_slice(&self.start.cells);
        self.operator.step(dt, |line| self.floor.line(line), is_american, &mut self.sheared);
        self.sheared.cells.iter_mut().zip(&self.start.cells).for_each(|(change, start)| *change -= start);
        for (node, (value, cubic)) in values.cells.iter_mut().zip(&self.back).enumerate() {
            *value += cubic.at(self.sheared.line(node / rows));
        }
    }
}

/// The interpolation in √S at `root`. Below the lowest positive node it is linear in S, and above the top it is zero.
fn cubic(roots: &[f64], root: f64) -> Stencil {
    if root < roots[1] {
        let share = (root / roots[1]).powi(2);
        return Stencil { first: 0, weights: [1.0 - share, share, 0.0, 0.0] };
    }
    let inside = Stencil::through(&roots[1..], window(&roots[1..], root, 4), root).shifted(1);
    if root <= roots[roots.len() - 1] { inside } else { Stencil { weights: [0.0; 4], ..inside } }
}
