//! The weights of the nodes in the jump integral at one target node.
//!
//! On a cell from a to b in z = √S, the interpolant is the chord plus c (z - a)(z - b), where c is the mean of half the
//! second derivatives at its two ends. So its integral needs only those of 1, z and z² against the jump measure, which
//! the model gives exactly.

use std::array::from_fn;

use stopline_math::interpolation::parabola_derivatives;
use stopline_models::JumpMeasure;

/// Integrates the interpolant against the jump measure, one target at a time.
pub(super) struct Expectation<'a> {
    measure: &'a dyn JumpMeasure,
    log_spots: &'a [f64],
    /// √S at each row.
    roots: Vec<f64>,
    /// Half the second derivative in √S at each row, as weights of the rows around it.
    curvatures: Vec<[f64; 3]>,
    /// The integral of (z - a)(z - b) over each cell, shared out between the rows at its ends.
    bulges: Vec<f64>,
    /// The jump that leads from the target to each row.
    edges: Vec<f64>,
    /// The integrals of 1, √S and S over each cell, with S relative to the target.
    moments: [Vec<f64>; 3],
}

impl<'a> Expectation<'a> {
    pub(super) fn new(measure: &'a dyn JumpMeasure, log_spots: &'a [f64]) -> Self {
        let roots: Vec<f64> = log_spots.iter().map(|y| (0.5 * y).exp()).collect();
        let curvature = |s: &[f64]| parabola_derivatives([s[0], s[1], s[2]], s[1])[1].map(|weight| 0.5 * weight);
        let curvatures = roots.windows(3).map(curvature).collect();
        let moments = from_fn(|_| vec![0.0; log_spots.len() - 1]);
        Self {
            measure,
            log_spots,
            roots,
            curvatures,
            bulges: vec![0.0; log_spots.len()],
            edges: log_spots.to_vec(),
            moments,
        }
    }

    /// Sets each row's weight in the integral at `target`. Above the top row the value is zero.
    pub(super) fn set_weights(&mut self, target: usize, weights: &mut [f64]) {
        for (edge, y) in self.edges.iter_mut().zip(self.log_spots) {
            *edge = y - self.log_spots[target];
        }
        for (cells, power) in self.moments.iter_mut().zip([0.0, 0.5, 1.0]) {
            cells.fill(0.0);
            self.measure.add_moments(power, &self.edges, cells);
        }
        let (unit, cells) = (self.roots[target], self.roots.len() - 1);
        let [masses, roots, spots] = self.moments.each_ref().map(|moments| &moments[..cells]);
        weights.fill(0.0);
        self.bulges.fill(0.0);
        // The cell that reaches a spot of zero is linear in S.
        weights[1] = spots[0] * (unit / self.roots[1]).powi(2);
        weights[0] = masses[0] - weights[1];
        for cell in (1..cells).filter(|&cell| masses[cell] != 0.0) {
            let (mass, root, spot) = (masses[cell], roots[cell] * unit, spots[cell] * unit * unit);
            let (left, right) = (self.roots[cell], self.roots[cell + 1]);
            let (share, bulge) =
                ((root - left * mass) / (right - left), spot - (left + right) * root + left * right * mass);
            weights[cell] += mass - share;
            weights[cell + 1] += share;
            self.bulges[cell.max(2)] += 0.5 * bulge;
            self.bulges[(cell + 1).min(cells - 1)] += 0.5 * bulge;
        }
        for (centre, &bulge) in self.bulges.iter().enumerate().filter(|(_, bulge)| **bulge != 0.0) {
            for (weight, curvature) in weights[centre - 1..].iter_mut().zip(self.curvatures[centre - 1]) {
                *weight += bulge * curvature;
            }
        }
    }
}
