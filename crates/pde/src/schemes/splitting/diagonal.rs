//! The mixed term as a directional derivative.
//!
//! With D = ∂_v + s ∂_x, the part c ξ² v (D² - s D) / 2 holds the whole mixed term if s = ρ / (c ξ). Taking c = √|ρ|
//! leaves some diffusion in both of the other parts, and the term in D makes each part exact for cash and the asset.
//!
//! Ikonen & Toivanen design their grid so that such diagonals run through its nodes. On a stretched grid they cannot,
//! so the values are interpolated to straight diagonals, and the change along those is interpolated back.

use std::array::from_fn;

use stopline_math::interpolation::{lagrange_weights, window};
use stopline_models::Variance;

use super::variance::AcrossLines;
use crate::grid::{
    Grid,
    differences::{Difference, variance_rows_with},
    values::{GridValues, at_least},
};

/// A cubic interpolation along a line: its first row, and the weights from there.
type Cubic = (usize, [f64; 4]);

pub(super) struct Diagonal {
    /// c, the share of the variance's diffusion that this part takes.
    variance_share: f64,
    /// c³, the share of the factor's diffusion of the spot that it takes.
    pub(super) spot_share: f64,
    /// s, the change in the log spot along a diagonal for a unit of variance.
    slope: f64,
    operator: AcrossLines,
    /// For each node, how to read the line at the diagonal through it, and how to read the diagonals at the node.
    onto: Vec<Cubic>,
    back: Vec<Cubic>,
    /// On the diagonals: the values before the step, those after it, and the payoff.
    start: GridValues,
    sheared: GridValues,
    floor: GridValues,
}

impl Diagonal {
    /// The part, unless there is no mixed term.
    pub(super) fn new(factor: &Variance, grid: &Grid) -> Option<Self> {
        let (share, nodes) = (factor.rho().abs().sqrt(), &grid.variances[0]);
        let slope = Some(factor.rho() / (share * factor.xi())).filter(|slope| slope.is_finite())?;
        // Keeps the exponentials finite where a tiny xi makes the diagonals almost flat.
        let shift = |from: f64, to: f64| (slope * (to - from)).clamp(-100.0, 100.0);
        let inner = nodes.windows(3).map(|v| {
            let diffusion = Difference::in_log_spot(shift(v[1], v[0]), shift(v[1], v[2]))[1];
            diffusion.times(share.powi(3) * v[1])
        });
        let idle = [Difference::default()];
        let roots: Vec<f64> = grid.log_spots.iter().map(|y| (0.5 * y).exp()).collect();
        let table = |direction: f64| {
            let scales = nodes.iter().map(|&v| (0.5 * direction * shift(factor.v0(), v)).exp());
            scales
                .flat_map(|scale| roots.iter().map(move |root| root * scale))
                .map(|root| cubic(&roots, root))
                .collect()
        };
        Some(Self {
            variance_share: share,
            spot_share: share.powi(3),
            slope,
            operator: AcrossLines::new(idle.into_iter().chain(inner).chain(idle).collect(), grid),
            onto: table(1.0),
            back: table(-1.0),
            start: GridValues::zeros(grid),
            sheared: GridValues::zeros(grid),
            floor: GridValues::zeros(grid),
        })
    }

    /// The operator along the variance: the factor's own, less the part that the `diagonal` has taken.
    pub(super) fn remainder(diagonal: Option<&Self>, factor: &Variance, grid: &Grid) -> AcrossLines {
        let (share, slope) = diagonal.map_or((0.0, 0.0), |diagonal| (diagonal.variance_share, diagonal.slope));
        let diffusion = 0.5 * factor.xi().powi(2);
        let rows = variance_rows_with(factor, &grid.variances[0], (1.0 - share) * diffusion, share * diffusion * slope);
        AcrossLines::new(rows.into_iter().map(|row| row.generator).collect(), grid)
    }

    pub(super) fn step(&mut self, dt: f64, obstacle: &[f64], values: &mut GridValues) {
        let (rows, is_american) = (obstacle.len(), obstacle[0].is_finite());
        for (node, cubic) in self.onto.iter().enumerate() {
            self.floor.cells[node] = if is_american { read(cubic, obstacle) } else { f64::NEG_INFINITY };
            self.start.cells[node] = at_least(read(cubic, values.line(node / rows)), self.floor.cells[node]);
        }
        self.sheared.cells.copy_from_slice(&self.start.cells);
        self.operator.step(dt, |line| self.floor.line(line), is_american, &mut self.sheared);
        self.sheared.cells.iter_mut().zip(&self.start.cells).for_each(|(change, start)| *change -= start);
        for (node, (value, cubic)) in values.cells.iter_mut().zip(&self.back).enumerate() {
            *value += read(cubic, self.sheared.line(node / rows));
        }
        values.lines_mut().for_each(|line| line[rows - 1] = 0.0);
        values.floor(obstacle);
    }
}

/// The interpolation in √S at `root`. Below the lowest positive node it is linear in S, and above the top it is zero.
fn cubic(roots: &[f64], root: f64) -> Cubic {
    if root < roots[1] {
        let share = (root / roots[1]).powi(2);
        return (0, [1.0 - share, share, 0.0, 0.0]);
    }
    let around = window(&roots[1..], root, 4);
    let mut weights = lagrange_weights(&roots[1..][around.clone()], root).filter(|_| root <= roots[roots.len() - 1]);
    (1 + around.start, from_fn(|_| weights.next().unwrap_or(0.0)))
}

fn read((first, weights): &Cubic, line: &[f64]) -> f64 {
    weights.iter().zip(&line[*first..]).map(|(weight, value)| weight * value).sum()
}
