//! Theta and the derivatives in the parameters, at every row of today's spot axis.
//!
//! Theta comes from the last steps of the solve. The derivative in a [direction](crate::equation::direction) is its
//! tangent, plus the slope across the lines times any change in today's variance. The nodes move with time and with the
//! variance, so both are corrected to hold the spot fixed.

use stopline_math::interpolation::window;

use crate::{
    equation::{Equation, direction::Direction},
    grid::{Grid, differences::Difference, values::GridValues},
    schemes::solved::Solved,
};

/// Theta, and then the derivative in each direction, at every row. One whose source was not solved for is empty.
pub(crate) fn along_spot(equation: &Equation, grid: &Grid, solved: &Solved, directions: &[Direction]) -> Vec<Vec<f64>> {
    let today = Today::new(equation, grid, &solved.values);
    let by_variance: Vec<_> = (0..equation.factors.len()).map(|factor| today.across_lines(factor)).collect();
    let mut tangents = solved.tangents.iter();
    let of_direction = |direction: &Direction| {
        let mut slopes = match direction.source.as_ref().map(|_| tangents.next()) {
            None => vec![0.0; grid.rows()],
            Some(Some(tangent)) => tangent.blend(&today.lines),
            Some(None) => return Vec::new(),
        };
        for (across, change) in by_variance.iter().zip(direction.variances) {
            slopes.iter_mut().zip(across).for_each(|(slope, across)| *slope += change * across);
        }
        slopes
    };
    [today.theta(&solved.earlier)].into_iter().chain(directions.iter().map(of_direction)).collect()
}

/// Today's values, at today's variances.
struct Today<'t> {
    equation: &'t Equation<'t>,
    grid: &'t Grid,
    on_grid: &'t GridValues,
    /// What multiplies the spots of each line.
    scales: Vec<f64>,
    /// The lines around today's variances, with their weights.
    lines: Vec<(usize, f64)>,
    /// What multiplies the spots at today's variances.
    scale: f64,
    values: Vec<f64>,
    /// u_x.
    slopes: Vec<f64>,
}

impl<'t> Today<'t> {
    fn new(equation: &'t Equation<'t>, grid: &'t Grid, on_grid: &'t GridValues) -> Self {
        let (lines, scales) = (grid.lines_today(equation), grid.scales(equation.expiry));
        let (values, y) = (on_grid.blend(&lines), &grid.log_spots);
        let inner = (2..grid.rows() - 1).map(|row| {
            let [slope, _] = Difference::in_log_spot(y[row - 1] - y[row], y[row + 1] - y[row]);
            slope.below * (values[row - 1] - values[row]) + slope.above * (values[row + 1] - values[row])
        });
        let slopes = [0.0, values[1] - values[0]].into_iter().chain(inner).chain([0.0]).collect();
        Self { equation, grid, on_grid, scale: blended_scale(&scales, &lines), scales, lines, values, slopes }
    }

    /// Theta at every row, from the values at one or two `earlier` steps. It is empty if there are none.
    ///
    /// Each gives a chord in time, with two corrections. The nodes were at other spots then, which u_x undoes. And the
    /// chord saw the mean rates over its steps, where theta needs today's.
    fn theta(&self, earlier: &[(f64, GridValues)]) -> Vec<f64> {
        let (equation, expiry) = (self.equation, self.equation.expiry);
        let [rate_today, yield_today] = equation.rates(expiry * (1.0 - 1e-9), expiry);
        let mut thetas = vec![0.0; if earlier.is_empty() { 0 } else { self.grid.rows() }];
        for (index, (time, on_grid)) in earlier.iter().enumerate() {
            // Two chords extrapolate to the slope at their common end.
            let share = earlier.get(1 - index).map_or(1.0, |(other, _)| (expiry - other) / (time - other));
            let (values, growth) =
                (on_grid.blend(&self.lines), blended_scale(&self.grid.scales(*time), &self.lines) / self.scale - 1.0);
            let [rate, dividend_yield] = equation.rates(*time, expiry);
            let (rate_gap, yield_gap) = (rate_today - rate, yield_today - dividend_yield);
            for (row, theta) in thetas.iter_mut().enumerate() {
                let (value, slope) = (self.values[row], self.slopes[row]);
                let chord = (values[row] - growth * slope - value) / (expiry - time);
                *theta += share * (chord - rate_gap * (slope - value) + yield_gap * slope);
            }
        }
        thetas
    }

    /// The slope in one factor's variance, at a fixed spot.
    ///
    /// The second derivative jumps at the exercise boundary, so each row takes it from lines on which it is held.
    fn across_lines(&self, factor: usize) -> Vec<f64> {
        const POINTS: usize = 5;
        let (grid, nodes, today) = (self.grid, &self.grid.variances[factor], self.equation.factors[factor].v0());
        let nearby = window(nodes, today, 2 * POINTS);
        let line_at = |node: usize| {
            let lines = grid.lines_at(self.equation, Some((factor, node)));
            (self.on_grid.blend(&lines), blended_scale(&self.scales, &lines))
        };
        let (lines, nodes): (Vec<_>, _) = (nearby.clone().map(line_at).collect(), &nodes[nearby]);
        let own = (0..nodes.len())
            .min_by(|&a, &b| (nodes[a] - today).abs().total_cmp(&(nodes[b] - today).abs()))
            .unwrap_or(0);
        let (mut last_stencil, mut weights) = (0..0, Vec::new());
        let at_row = |row: usize| {
            let is_exercised = |&line: &usize| {
                let (values, scale) = &lines[line];
                self.equation.is_american() && values[row] - 1.0 + scale * grid.spots[row] < 1e-14
            };
            let first = (0..own).rfind(is_exercised).map_or(0, |line| line + 1);
            let end = (own + 1..nodes.len()).find(is_exercised).unwrap_or(nodes.len());
            // Up to two held lines on each side, or three if the other side has none.
            let (below, above) = (own - first, end - own - 1);
            let [below, above] =
                [(below, above), (above, below)].map(|(own, other)| own.min(POINTS / 2 + usize::from(other == 0)));
            let stencil = own - below..own + above + 1;
            if stencil != last_stencil {
                (last_stencil, weights) = (stencil.clone(), slope_weights(&nodes[stencil.clone()], today));
            }
            let at_fixed_spot = |(values, scale): &(Vec<f64>, f64)| values[row] - self.slopes[row] * scale / self.scale;
            lines[stencil].iter().zip(&weights).map(|(line, weight)| weight * at_fixed_spot(line)).sum()
        };
        (0..grid.rows()).map(at_row).collect()
    }
}

/// What multiplies the spots of a weighted sum of `lines`.
fn blended_scale(scales: &[f64], lines: &[(usize, f64)]) -> f64 {
    lines.iter().map(|&(line, weight)| weight * scales[line]).sum()
}

/// The weight of each node's value in the slope at `x` of the polynomial through them all.
fn slope_weights(nodes: &[f64], x: f64) -> Vec<f64> {
    let weight = |own: usize| {
        let others = nodes.iter().enumerate().filter(|&(other, _)| other != own);
        let grow = |(value, slope): (f64, f64), (_, node): (usize, &f64)| {
            (value * (x - node) / (nodes[own] - node), (slope * (x - node) + value) / (nodes[own] - node))
        };
        others.fold((1.0, 0.0), grow).1
    };
    (0..nodes.len()).map(weight).collect()
}
