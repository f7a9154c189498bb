//! The weights of the nodes in the jump integral at one of them.

use std::array::from_fn;

use stopline_math::interpolation::parabola_derivatives;
use stopline_models::JumpMeasure;

/// Integrates the interpolant against the jump measure, one target at a time.
pub(super) struct Expectation<'a> {
    measure: &'a dyn JumpMeasure,
    log_spots: &'a [f64],
    roots: Vec<f64>,
    /// Half the second derivative in √S at each row, as weights of the rows around it.
    curvatures: Vec<[f64; 3]>,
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
        Self { measure, log_spots, roots, curvatures, edges: log_spots.to_vec(), moments }
    }

    /// Reports each row's weight in the integral at `target`, in several parts. Above the top row the value is zero.
    pub(super) fn add_weights(&mut self, target: usize, mut add: impl FnMut(usize, f64)) {
        for (edge, y) in self.edges.iter_mut().zip(self.log_spots) {
            *edge = y - self.log_spots[target];
        }
        for (cells, power) in self.moments.iter_mut().zip([0.0, 0.5, 1.0]) {
            cells.fill(0.0);
            self.measure.add_moments(power, &self.edges, cells);
        }
        let (unit, last_cell) = (self.roots[target], self.roots.len() - 2);
        for cell in 0..=last_cell {
            let [mass, root, spot] = [0, 1, 2].map(|power| self.moments[power][cell] * unit.powi(power as i32));
            if mass == 0.0 {
                continue;
            }
            let (left, right) = (self.roots[cell], self.roots[cell + 1]);
            // The cell that reaches a spot of zero is linear in S.
            let share = if cell == 0 { spot / (right * right) } else { (root - left * mass) / (right - left) };
            add(cell, mass - share);
            add(cell + 1, share);
            if cell > 0 {
                let bulge = spot - (left + right) * root + left * right * mass;
                for centre in [cell.max(2), (cell + 1).min(last_cell)] {
                    for (row, weight) in (centre - 1..).zip(self.curvatures[centre - 1]) {
                        add(row, 0.5 * bulge * weight);
                    }
                }
            }
        }
    }
}
