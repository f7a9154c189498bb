//! The exercise surface: the boundary at every time and variance, recorded during a solve.

use stopline_core::SurfaceNodes;

use super::{
    boundary::{EdgeSearch, FAR, NEAR, NO_REGION},
    nodes::Grid,
};
use crate::equation::{Equation, Style};

/// Collects the edges of the exercise region on every line, step by step.
pub(crate) struct Recorder {
    search: EdgeSearch,
    exercises_today: bool,
    times_to_expiry: Vec<f64>,
    /// By time, and then by line.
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

    /// Notes the region at the time `index`, from the `value` at each row and line. For a Bermudan those are the values
    /// of holding on, before exercise. A scheme that locates the edges itself gives them through `own`, by line and in
    /// the grid's own log spot.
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
            // With constant rates the true region only shrinks as the time to expiry grows. Enforcing that removes the
            // grid's jitter just before expiry.
            for index in lines..self.edges.len() {
                let (later, [near, far]) = (self.edges[index - lines], self.edges[index]);
                let is_gone = near.is_nan() || later[NEAR].is_nan();
                self.edges[index] = if is_gone { NO_REGION } else { [near.min(later[NEAR]), far.max(later[FAR])] };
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
