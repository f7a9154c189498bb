//! Today's value along the spot, at today's variance: what is kept of a solve.

use std::ops::Range;

use stopline_math::interpolation::{lagrange_weights, polynomial, window};

use crate::{
    equation::Equation,
    grid::Grid,
    operator::Difference,
    sheet::{Sheet, Solved, at_least},
};

/// The put struck at 1 as a function of the log spot.
pub(crate) struct Profile {
    log_spots: Vec<f64>,
    /// The value less 1 - S, which is zero where the put is exercised.
    excess: Vec<f64>,
    values: Vec<f64>,
    at_zero_spot: f64,
    american: bool,
    exercises_today: bool,
    /// The rounding of a value, as a share of it, over the curvature that is typical at the money.
    graininess: f64,
    /// u_x and u_xx, if the scheme gave them.
    own_derivatives: Option<[Vec<f64>; 2]>,
}

/// The points of an interpolation. Its error must fall faster than that of an extrapolated solve.
const POINTS: usize = 6;

impl Profile {
    pub(crate) fn new(equation: &Equation, grid: &Grid, solved: &Solved) -> Self {
        let (lines, scales) = (grid.lines_today(equation), grid.scales(equation.expiry));
        // Interpolating the spots as the values are keeps cash and the asset exact.
        let shift = lines.iter().map(|&(line, weight)| weight * scales[line]).sum::<f64>().ln();
        let at_row =
            |sheet: &Sheet, row: usize| lines.iter().map(|&(line, weight)| weight * sheet.line(line)[row]).sum::<f64>();
        let along = |sheet: &Sheet| (1..grid.rows()).map(|row| at_row(sheet, row)).collect::<Vec<f64>>();
        let log_spots: Vec<f64> = grid.log_spots[1..].iter().map(|y| y + shift).collect();
        let values = along(&solved.values);
        Self {
            excess: values.iter().zip(&log_spots).map(|(value, x)| value + x.exp_m1()).collect(),
            log_spots,
            values,
            at_zero_spot: at_row(&solved.values, 0),
            american: equation.is_american(),
            exercises_today: equation.exercises_today(),
            graininess: if grid.is_single {
                f64::from(f32::EPSILON) * equation.deviation().min(1.0) / 0.4
            } else {
                0.0
            },
            own_derivatives: solved.derivatives.as_ref().map(|sheets| sheets.each_ref().map(along)),
        }
    }

    /// The nodes.
    pub(crate) fn log_spots(&self) -> &[f64] {
        &self.log_spots
    }

    /// The irregular error at a spot beside the exercise boundary.
    ///
    /// A grid puts the boundary on its nearest node, which lowers the values around it by up to an eighth of the
    /// second difference there. Successive grids can happen to miss the boundary by the same distance.
    pub(crate) fn boundary_error(&self, log_spot: f64) -> f64 {
        const REACH: usize = 4;
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        let nodes = above.saturating_sub(REACH).max(2)..(above + 1).min(self.excess.len() - 2);
        let edges = nodes.filter(|&node| self.is_exercised(node) && !self.is_exercised(node + 1));
        let bend = |node: usize| (self.excess[node + 2] - 2.0 * self.excess[node + 1]).abs();
        edges.map(|node| bend(node) / 8.0 / (above - node).max(1) as f64).fold(0.0, f64::max)
    }

    /// Whether the put is exercised for more than a cell on either side.
    pub(crate) fn is_surely_exercised(&self, log_spot: f64) -> bool {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        above >= 2 && above + 2 < self.excess.len() && (above - 2..=above + 2).all(|node| self.is_exercised(node))
    }

    /// The time value as far outside the exercise region as an exercised `log_spot` is inside. Only an error of about
    /// that size could move the boundary past the spot.
    pub(crate) fn mirrored_time_value(&self, log_spot: f64) -> f64 {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        let is_held = |node: &usize| !self.is_exercised(*node);
        let edges = [(0..above).rev().find(is_held), (above..self.excess.len()).find(is_held)];
        let mirrored = edges.into_iter().flatten().map(|edge| 2.0 * self.log_spots[edge] - log_spot);
        mirrored.map(|x| self.at(x) + x.exp_m1()).fold(f64::INFINITY, f64::min)
    }

    /// The log spots a cell to either side.
    pub(crate) fn neighbours(&self, log_spot: f64) -> [f64; 2] {
        let cell = window(&self.log_spots, log_spot, 2);
        let width = self.log_spots[cell.start + 1] - self.log_spots[cell.start];
        [log_spot - width, log_spot + width]
    }

    fn is_exercised(&self, node: usize) -> bool {
        self.american && self.excess[node] < 1e-14
    }

    /// The value.
    pub(crate) fn at(&self, log_spot: f64) -> f64 {
        let (held, payoff) = (self.held(log_spot), -log_spot.exp_m1());
        if self.exercises_today && !self.american { at_least(held, payoff) } else { held }
    }

    fn held(&self, log_spot: f64) -> f64 {
        if log_spot < self.log_spots[0] {
            return self.at_zero_spot + (self.values[0] - self.at_zero_spot) * (log_spot - self.log_spots[0]).exp();
        }
        if log_spot >= self.log_spots[self.log_spots.len() - 1] {
            return 0.0;
        }
        let Some(rows) = self.stencil(log_spot) else { return -log_spot.exp_m1() };
        let nodes = &self.log_spots[rows.clone()];
        // Each side interpolates what tends to a constant there.
        if log_spot < 0.0 && nodes[nodes.len() - 1] < 1.0 {
            polynomial(nodes, &self.excess[rows], log_spot) - log_spot.exp_m1()
        } else {
            polynomial(nodes, &self.values[rows], log_spot)
        }
    }

    /// The derivatives of the value of holding on: u_x, u_xx - u_x, and each of the `slopes`, which are given at every
    /// row. An empty one gives NaN.
    ///
    /// They are continued a few cells past an American's boundary, so that grids which differ on where that lies can
    /// still be compared. Deeper in there are none.
    pub(crate) fn derivatives(&self, log_spot: f64, slopes: &[Vec<f64>]) -> Option<Held> {
        let (x, last, value) = (&self.log_spots, self.log_spots.len() - 1, self.held(log_spot));
        let held = |side: f64, in_spot: [f64; 2], read: &dyn Fn(&[f64]) -> f64| {
            let others = slopes.iter().map(|slopes| if slopes.is_empty() { f64::NAN } else { read(slopes) });
            Some(Held { terms: [value].into_iter().chain(in_spot).chain(others).collect(), side })
        };
        if log_spot >= x[last - 1] {
            return held(0.0, [0.0; 2], &|_| 0.0);
        } else if log_spot < x[1] {
            let share = (log_spot - x[0]).exp();
            let linear = |slopes: &[f64]| slopes[0] + (slopes[1] - slopes[0]) * share;
            return held(0.0, [value - self.at_zero_spot, 0.0], &linear).filter(|_| !self.is_exercised(0));
        }
        let (nodes, side) = self.held_nodes(log_spot, 1)?;
        let weights: Vec<_> = nodes.iter().copied().zip(self.weights(&nodes, log_spot)).collect();
        // Below the strike it is the slope of the excess that tends to a constant.
        let of_payoff = |x: f64| if log_spot < 0.0 { x.exp() } else { 0.0 };
        let slopes_of_excess =
            weights.iter().map(|&(node, weight)| weight * (self.differences(node, 1)[0] + of_payoff(x[node])));
        // A second difference magnifies rounding, so it spans enough cells to keep that to a five-hundredth.
        let least_gap = (750.0 * self.graininess * value.abs()).sqrt();
        let stride = (least_gap / (x[nodes[0] + 1] - x[nodes[0]])).ceil().clamp(1.0, 8.0) as usize;
        let wider = if stride == 1 { None } else { self.held_nodes(log_spot, stride) };
        let (spread, stride) = wider.map_or((nodes, 1), |(spread, _)| (spread, stride));
        let convexities = spread
            .iter()
            .zip(self.weights(&spread, log_spot))
            .map(|(&node, weight)| weight * self.differences(node, stride)[1]);
        let in_spot = [slopes_of_excess.sum::<f64>() - of_payoff(log_spot), convexities.sum()];
        held(side, in_spot, &|slopes| weights.iter().map(|&(node, weight)| weight * slopes[node + 1]).sum())
    }

    fn weights(&self, nodes: &[usize], log_spot: f64) -> Vec<f64> {
        lagrange_weights(&nodes.iter().map(|&node| self.log_spots[node]).collect::<Vec<_>>(), log_spot).collect()
    }

    /// u_x and u_xx - u_x at `node`, from the nodes a `stride` to either side.
    fn differences(&self, node: usize, stride: usize) -> [f64; 2] {
        if let Some([slopes, curvatures]) = &self.own_derivatives {
            return [slopes[node], curvatures[node] - slopes[node]];
        }
        let [below, above] = [node - stride, node + stride];
        let [slope, diffusion] = Difference::in_log_spot(
            self.log_spots[below] - self.log_spots[node],
            self.log_spots[above] - self.log_spots[node],
        );
        let [below, above] = [below, above].map(|other| self.values[other] - self.values[node]);
        [slope, diffusion.times(2.0)].map(|weights| weights.below * below + weights.above * above)
    }

    /// Nodes a `stride` apart to take derivatives from, none of whose differences reach past the boundary, and the
    /// [side](Held::side) of any that cuts them short.
    fn held_nodes(&self, log_spot: f64, stride: usize) -> Option<(Vec<usize>, f64)> {
        const REACH: usize = 3;
        let (above, last) = (self.log_spots.partition_point(|&x| x <= log_spot), self.log_spots.len() - 1);
        let by_distance = (0..REACH).flat_map(|cells| [above + cells, above.wrapping_sub(cells + 1)]);
        let start = by_distance.filter(|node| (1..last).contains(node)).find(|&node| !self.is_exercised(node))?;
        let nearest = [
            (start.saturating_sub(2 * stride)..start).rfind(|&node| self.is_exercised(node)),
            (start + 1..(start + 2 * stride + 1).min(last)).find(|&node| self.is_exercised(node)),
        ];
        let allowed = nearest[0].unwrap_or(0) + stride..=nearest[1].unwrap_or(last).checked_sub(stride)?;
        let centre = (!allowed.is_empty()).then(|| start.clamp(*allowed.start(), *allowed.end()))?;
        let around = (-2..=2).filter_map(|strides| centre.checked_add_signed(strides * stride as isize));
        let mut nodes: Vec<usize> = around.filter(|node| allowed.contains(node)).collect();
        nodes.sort_by(|&a, &b| (self.log_spots[a] - log_spot).abs().total_cmp(&(self.log_spots[b] - log_spot).abs()));
        // Beside the boundary a longer stencil would only magnify the noise.
        nodes.truncate(if nearest == [None; 2] { 4 } else { 2 });
        Some((nodes, f64::from(nearest[0].is_some()) - f64::from(nearest[1].is_some())))
    }

    /// The nodes to interpolate from, or `None` inside the exercise region.
    ///
    /// The second derivative jumps at the boundary, so they stay on one side of it.
    fn stencil(&self, log_spot: f64) -> Option<Range<usize>> {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        let exercised = |node: &usize| self.is_exercised(*node);
        if exercised(&(above - 1)) && exercised(&above) {
            return None;
        }
        let nearby = window(&self.log_spots, log_spot, 2 * POINTS);
        let first = (nearby.start..above).rfind(exercised).unwrap_or(nearby.start);
        let end = ((above..nearby.end).find(exercised).unwrap_or(nearby.end - 1) + 1).max(first);
        let around = window(&self.log_spots[first..end], log_spot, POINTS);
        Some(first + around.start..first + around.end)
    }
}

/// What one grid says of holding on at a spot.
pub(crate) struct Held {
    /// u, u_x, u_xx - u_x, and then any slopes.
    pub(crate) terms: Vec<f64>,
    /// 1 if an American's boundary is near and the put is held above it, -1 if below it, and otherwise 0.
    pub(crate) side: f64,
}
