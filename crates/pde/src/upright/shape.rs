//! The family of grids for one request, and one grid of it.

use stopline_core::{Error, Result};
use stopline_math::lanes::Pack;
use stopline_models::Variance;

use super::{
    axis::{Axis, Nodes},
    terms::Terms,
};
use crate::{
    equation::Equation,
    grid::{
        axes::{Layout, VarianceAxis},
        size::GridSize,
    },
    schemes::adi::field::Field,
};

/// Grids that differ only in how fine they are, which is what lets their results be extrapolated.
pub(super) struct Shape {
    pub(super) axis: Axis,
    variances: Vec<VarianceAxis>,
    /// The steps of each period, at a resolution of 1.
    steps: Vec<f64>,
    layers: f64,
    has_jumps: bool,
    is_american: bool,
}

/// How finely to divide a [`Shape`]: the resolutions in the spot and in time, and the nodes of each factor.
#[derive(Clone, Copy)]
pub(super) struct Fineness {
    spot: f64,
    time: f64,
    lines: usize,
}

impl Fineness {
    pub(super) fn at(resolution: usize) -> Self {
        Self { spot: resolution as f64, time: resolution as f64, lines: 4 * resolution }
    }
}

/// One grid.
pub(super) struct Mesh {
    pub(super) nodes: Nodes,
    /// The nodes of each factor.
    pub(super) variances: Vec<Vec<f64>>,
    /// The steps of each period.
    pub(super) steps: Vec<usize>,
}

impl Mesh {
    pub(super) fn rows(&self) -> usize {
        self.nodes.spots.len()
    }

    /// The nodes of each factor. One that is absent has none.
    pub(super) fn lines_by_factor(&self) -> [usize; 2] {
        [0, 1].map(|factor| self.variances.get(factor).map_or(0, Vec::len))
    }

    /// Whether its lines fill vector lanes, and its spots and the weights of its cells lie well within the range of `f32`.
    pub(super) fn suits_single_precision(&self) -> bool {
        !self.variances.is_empty()
            && self.nodes.spots.iter().all(|spot| (1e-9..1e12).contains(spot))
            && self.nodes.logs.windows(2).all(|cell| cell[1] - cell[0] > 1e-5)
    }

    /// A zero at each node, in a field for each plane.
    pub(super) fn zeros<P: Pack>(&self) -> Vec<Field<P>> {
        let [lines, planes] = self.lines_by_factor();
        vec![Field::zeros(self.rows(), lines.max(1)); planes.max(1)]
    }
}

impl Shape {
    pub(super) fn new(equation: &Equation, terms: &Terms, chance: f64) -> Self {
        let layout = Layout { leans: false, is_first_order_in_time: false, for_surface: false };
        let expiry = equation.expiry;
        let variances: Vec<_> =
            equation.factors.iter().map(|factor| VarianceAxis::new(factor, expiry, layout)).collect();
        // The explicit jumps, and a drift across the cells of two factors at once, are stable only over short steps.
        let rates = variances.iter().zip(&equation.factors).map(|(axis, factor)| axis.crossing_rate(factor));
        let crossings =
            if variances.len() > 1 { (0.7 * rates.product::<f64>().sqrt()).min(60.0 / expiry) } else { 0.0 };
        let least_rate = equation.intensity().max(crossings);
        let axis = Axis::new(equation, terms, chance);
        let held = usual_steps(equation) + corner_steps(equation, terms, &axis);
        let steps = |[from, to]: [f64; 2]| {
            // The solve along a variance blurs the exercise boundary, by an error of order 3/2 that extrapolation leaves.
            let in_all = if terms.may_exercise_from(to) { held.max(5.0) } else { held };
            (in_all * ((from - to) / expiry).sqrt()).round().max((least_rate * (from - to)).ceil()).max(1.0)
        };
        Self {
            axis,
            variances,
            steps: terms.periods().map(steps).collect(),
            layers: 1.0 + f64::from(terms.knocks_in()),
            has_jumps: equation.jumps().is_some(),
            is_american: terms.may_exercise_from(equation.expiry),
        }
    }

    /// Whether it can serve a problem that is a small step from its own.
    pub(super) fn suits(&self, equation: &Equation, terms: &Terms) -> bool {
        self.variances.len() == equation.factors.len() && self.steps.len() == terms.dates.len()
    }

    /// The fineness that gives about `size`, if that is within the limits.
    pub(super) fn fineness_for(&self, size: GridSize) -> Result<Fineness> {
        let fineness = Fineness {
            spot: size.spot_points as f64 / self.axis.cells(),
            time: size.time_steps as f64 / self.steps.iter().sum::<f64>(),
            lines: size.variance_lines,
        };
        if self.cost(fineness) > 20_000_000_000 {
            let requirement =
                "be smaller: at most 3e6 nodes and 2e10 nodes times steps, fewer with jumps or a knock-in";
            return Err(Error::invalid("the grid", format!("{size:?}"), requirement));
        }
        Ok(fineness)
    }

    fn steps(&self, fineness: Fineness) -> impl Iterator<Item = usize> {
        self.steps.iter().map(move |steps| (steps * fineness.time).round().max(2.0) as usize)
    }

    fn nodes(&self, fineness: Fineness) -> f64 {
        (self.axis.cells() * fineness.spot + 1.0) * (fineness.lines as f64).powi(self.variances.len() as i32)
    }

    pub(super) fn node_steps(&self, fineness: Fineness) -> f64 {
        self.nodes(fineness) * self.steps(fineness).map(|steps| steps as f64).sum::<f64>()
    }

    /// The work of one grid, in the units of the budget. One that would not fit in memory costs the most.
    pub(super) fn cost(&self, fineness: Fineness) -> u64 {
        // The jump integral is a dense matrix on the rows.
        let rows = self.axis.cells() * fineness.spot;
        if self.nodes(fineness) > 3e6 || self.has_jumps && rows > 4000.0 {
            return u64::MAX;
        }
        let per_node = self.layers * if self.has_jumps { 2.0 + rows / 100.0 } else { 1.0 };
        (per_node * self.node_steps(fineness)) as u64
    }

    /// The same, less what is saved by lines that share vector lanes, and with the passes for early exercise.
    pub(super) fn weighted_cost(&self, fineness: Fineness) -> u64 {
        let weight = if self.variances.is_empty() { 1.0 } else { 0.4 } * if self.is_american { 1.5 } else { 1.0 };
        match self.cost(fineness) {
            u64::MAX => u64::MAX,
            cost => (weight * cost as f64) as u64,
        }
    }

    pub(super) fn mesh(&self, terms: &Terms, fineness: Fineness) -> Mesh {
        Mesh {
            nodes: self.axis.nodes(terms, fineness.spot),
            variances: self.variances.iter().map(|axis| axis.nodes(fineness.lines)).collect(),
            steps: self.steps(fineness).collect(),
        }
    }
}

/// The steps over the whole life, at a resolution of 1. The counts gave the least work to a tolerance over seeded
/// market-like options.
fn usual_steps(equation: &Equation) -> f64 {
    match equation.factors.len() {
        0 => 6.0,
        1 => 3.0,
        // Memory limits these grids before work does, so more steps reach a tighter tolerance.
        _ => 4.0,
    }
}

/// The further steps for a level above the spot under a negative ρ, or below it under a positive one. The spot nears such
/// a level as its variance falls, so paths crowd into a corner of the grid, where the error of splitting a step by
/// directions falls slowly. The form and its constants were fitted to the dearest of seeded market-like options.
fn corner_steps(equation: &Equation, terms: &Terms, axis: &Axis) -> f64 {
    let of_factor = |factor: &Variance| {
        let is_crowded =
            terms.fixed_levels().any(|level| axis.reaches(level) && (level - terms.spot) * factor.rho() < 0.0);
        let noise = factor.xi() * equation.expiry / factor.mean_integral(equation.expiry).max(1e-12).sqrt();
        if is_crowded { (1.5 * factor.rho().powi(6) * noise).min(12.0) } else { 0.0 }
    };
    equation.factors.iter().map(of_factor).fold(0.0, f64::max)
}
