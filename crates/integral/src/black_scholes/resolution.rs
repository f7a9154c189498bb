//! The levels of refinement, and the tables that each needs.

use std::sync::OnceLock;

use stopline_math::linear;

use crate::time::{gauss, lobatto};

/// The sizes of one level.
#[derive(Clone, Copy)]
pub(super) struct Resolution {
    level: usize,
    /// The collocation nodes of each edge. They fill whole vectors.
    pub(super) nodes: usize,
    /// The quadrature points for the integral at each node.
    pub(super) points: usize,
    /// Newton's method stops after a step that moves no node by more than this share of its depth. Nodes near expiry
    /// count for less, in proportion to their coordinate.
    pub(super) settled: f64,
}

const fn resolution(level: usize, nodes: usize, points: usize, settled: f64) -> Resolution {
    Resolution { level, nodes, points, settled }
}

pub(super) const RESOLUTIONS: [Resolution; 6] = [
    resolution(0, 8, 7, 2.5e-2),
    resolution(1, 16, 13, 4e-3),
    resolution(2, 24, 28, 3e-4),
    resolution(3, 40, 52, 3e-5),
    resolution(4, 64, 96, 1e-5),
    resolution(5, 96, 160, 1e-5),
];

/// Times to expiry at which the equation is evaluated, and the rule for its integral.
pub(super) struct Stations {
    pub(super) coordinates: Vec<f64>,
    /// The points and weights of a Gauss rule on [0, 1].
    pub(super) rule: Vec<(f64, f64)>,
}

/// The parts of a resolution that are the same for every problem. They are computed once, on first use.
pub(super) struct Tables {
    /// Where the equation is solved.
    pub(super) nodes: Stations,
    /// Where its error is measured: halfway between the nodes, by a finer rule.
    pub(super) midpoints: Stations,
    /// The matrix, held by columns, that turns the squared depths at the nodes into the coefficients.
    pub(super) to_coefficients: Vec<f64>,
}

impl Tables {
    pub(super) fn of(Resolution { level, nodes, points, .. }: Resolution) -> &'static Self {
        static TABLES: [OnceLock<Tables>; RESOLUTIONS.len()] = [const { OnceLock::new() }; RESOLUTIONS.len()];
        TABLES[level].get_or_init(|| {
            let coordinates =
                |shift: f64| (1..=nodes).map(|node| lobatto(node as f64 - shift, nodes)).collect::<Vec<f64>>();
            let basis =
                |k: usize| coordinates(0.0).into_iter().map(move |z| z * (k as f64 * (2.0 * z - 1.0).acos()).cos());
            let to_squares: Vec<f64> = (0..nodes).flat_map(basis).collect();
            let inverse = |column: usize| {
                let mut unit: Vec<f64> = (0..nodes).map(|row| f64::from(row == column)).collect();
                linear::solve(&mut to_squares.clone(), &mut unit);
                unit
            };
            Self {
                nodes: Stations { coordinates: coordinates(0.0), rule: gauss(points) },
                midpoints: Stations { coordinates: coordinates(0.5), rule: gauss(points + points / 4) },
                to_coefficients: (0..nodes).flat_map(inverse).collect(),
            }
        })
    }
}
