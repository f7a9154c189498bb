//! The exercise surface, from the values on a grid.

use stopline_core::SurfaceNodes;
use stopline_math::interpolation::parabola_derivatives;

use crate::{
    equation::{Equation, Style},
    grid::Grid,
};

/// The edges of no region at all.
pub(crate) const NO_REGION: [f64; 2] = [f64::NAN; 2];

/// Finds the edges of the exercise region on one line.
pub(crate) struct EdgeSearch {
    is_american: bool,
    two_boundaries: bool,
}

impl EdgeSearch {
    pub(crate) fn new(equation: &Equation) -> Self {
        Self {
            is_american: equation.is_american(),
            two_boundaries: equation.rate < 0.0 || equation.has_two_boundaries(),
        }
    }

    /// The near and far edges in the grid's own log spot, from the `value` at each row of a line whose spots are
    /// multiplied by `scale`.
    pub(crate) fn edges(&self, grid: &Grid, scale: f64, value: impl Fn(usize) -> f64) -> [f64; 2] {
        let mut payoff = vec![0.0; grid.rows()];
        grid.fill_obstacle(scale, &mut payoff);
        let excess = |row: usize| value(row) - payoff[row];
        let rows = 1..payoff.partition_point(|&payoff| payoff > 0.0).min(grid.rows() - 3);
        let is_exercised = |row: &usize| excess(*row) < 1e-13;
        let (Some(first), Some(last)) = (rows.clone().find(is_exercised), rows.clone().rfind(is_exercised)) else {
            return NO_REGION;
        };
        let edge = |outward: [usize; 3]| {
            let (y, excess) = (outward.map(|row| grid.log_spots[row]), outward.map(excess));
            if !self.is_american {
                return y[0] + (y[1] - y[0]) * excess[0] / (excess[0] - excess[1]);
            }
            // Smooth pasting makes the boundary the vertex of the excess, which unlike its root does not feel where in
            // the cell the grid has put it.
            let [slope, curvature] =
                parabola_derivatives(y, y[0]).map(|weights| (0..3).map(|k| weights[k] * excess[k]).sum::<f64>());
            let cell = (y[1] - y[0]).abs();
            if curvature > 0.0 { y[0] - (slope / curvature).clamp(-cell, cell) } else { y[0] }
        };
        let far =
            if self.two_boundaries && first > 2 { edge([first, first - 1, first - 2]) } else { f64::NEG_INFINITY };
        [edge([last, last + 1, last + 2]), far]
    }
}

/// Collects the edges of the exercise region on every line, step by step.
pub(crate) struct Recorder {
    search: EdgeSearch,
    exercises_today: bool,
    times_to_expiry: Vec<f64>,
    edges: Vec<[f64; 2]>,
}

impl Recorder {
    pub(crate) fn new(equation: &Equation, grid: &Grid) -> Self {
        let is_american = equation.is_american();
        // At expiry itself, a Bermudan is exercised wherever it pays.
        let mut at_expiry = stopline_models::UnitPut::clone(equation);
        [at_expiry.rate, at_expiry.dividend_yield] = equation.rates(0.0, 1e-9 * equation.expiry);
        let limit = if is_american { at_expiry.region_at_expiry() } else { [0.0, f64::NEG_INFINITY] };
        Self {
            search: EdgeSearch::new(equation),
            exercises_today: equation.exercises_today(),
            times_to_expiry: vec![0.0],
            edges: vec![limit; grid.lines()],
        }
    }

    /// Notes the region at time `index`. For a Bermudan the values are those of holding. `own` gives the edges on a
    /// line, in the grid's frame, if the scheme has located them.
    pub(crate) fn record(
        &mut self,
        grid: &Grid,
        index: usize,
        value: impl Fn(usize, usize) -> f64,
        own: impl Fn(usize) -> Option<[f64; 2]>,
    ) {
        let (time, is_today) = (grid.times[index], index + 1 == grid.times.len());
        if !(self.search.is_american || grid.is_date(index) || is_today) {
            return;
        }
        self.times_to_expiry.push(time);
        for (line, scale) in grid.scales(time).into_iter().enumerate() {
            let edges = match own(line).filter(|_| self.search.is_american) {
                _ if is_today && !self.exercises_today => NO_REGION,
                Some(edges) => edges,
                None => self.search.edges(grid, scale, |row| value(row, line)),
            };
            self.edges.push(edges.map(|edge| (edge + scale.ln()).clamp(f64::NEG_INFINITY, 0.0)));
        }
    }

    /// The surface on the lines that each factor is likely to reach. Nearer the ends of the grid it is not accurate.
    pub(crate) fn finish(mut self, equation: &Equation, grid: &Grid) -> SurfaceNodes {
        const DEVIATIONS: f64 = 3.0;
        let lines = grid.lines();
        if equation.style == Style::American && equation.is_flat() {
            // The region only shrinks as the time to expiry grows. That removes the grid's jitter just before expiry.
            for index in lines..self.edges.len() {
                let (later, [near, far]) = (self.edges[index - lines], self.edges[index]);
                let is_gone = near.is_nan() || later[0].is_nan();
                self.edges[index] = if is_gone { NO_REGION } else { [near.min(later[0]), far.max(later[1])] };
            }
        }
        let likely = equation.factors.iter().zip(&grid.variances).map(|(factor, nodes)| {
            let (least, most) = factor.range(equation.expiry, DEVIATIONS);
            nodes.partition_point(|&v| v <= least).saturating_sub(1)
                ..(nodes.partition_point(|&v| v < most) + 1).min(nodes.len())
        });
        let likely: Vec<_> = likely.collect();
        let is_likely = |line: usize| grid.indices(line).zip(&likely).all(|(index, kept)| kept.contains(&index));
        let factors = equation.factors.iter().zip(&grid.variances).zip(&likely);
        SurfaceNodes {
            times_to_expiry: self.times_to_expiry,
            is_continuous: self.search.is_american,
            factors: factors.map(|((factor, nodes), kept)| (factor.v0(), nodes[kept.clone()].to_vec())).collect(),
            edges: self
                .edges
                .into_iter()
                .enumerate()
                .filter(|(index, _)| is_likely(index % lines))
                .map(|(_, edges)| edges)
                .collect(),
        }
    }
}
