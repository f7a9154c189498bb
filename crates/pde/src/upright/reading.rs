//! The value and its derivatives at today's spot and variances, from the values on a grid.

use std::ops::Range;

use stopline_math::{
    interpolation::{lagrange_weights, window},
    lanes::Pack,
};

use super::{layer::Layer, shape::Mesh};
use crate::equation::Equation;

/// The points of an interpolation. Its error varies irregularly from grid to grid, so even in gamma it must fall much
/// faster than that of the grids themselves.
const POINTS: usize = 7;

/// What one grid says.
#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    pub(super) value: f64,
    /// The values a little below and above the spot.
    pub(super) neighbours: [f64; 2],
    pub(super) delta: f64,
    pub(super) gamma: f64,
    pub(super) theta: f64,
    /// The slope in the root of today's total random variance, if there is any.
    pub(super) vega: Option<f64>,
    /// Whether upwinding has smeared the values around the spot.
    pub(super) is_smeared: bool,
    /// The rounding of single precision, if it was used, as a share of the size of the values.
    pub(super) rounding: f64,
}

/// A line, as its node of either factor, and its weight in a sum.
type WeightedLine = ([usize; 2], f64);

pub(super) struct Reader<'a> {
    mesh: &'a Mesh,
    /// The lines that give the value at today's variances. There is one if those are nodes.
    of_value: Vec<WeightedLine>,
    /// Those that give vega, if there is one.
    of_vega: Option<Vec<WeightedLine>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(equation: &Equation, mesh: &'a Mesh) -> Self {
        let root = equation.factors.iter().map(|factor| factor.v0()).sum::<f64>().sqrt();
        let (mut of_value, mut of_vega) = (vec![([0; 2], 1.0)], Vec::new());
        for (index, (factor, nodes)) in equation.factors.iter().zip(&mesh.variances).enumerate() {
            // As the root grows, each factor keeps its share of the total.
            let speed = if root > 0.0 { 2.0 * factor.v0() / root } else { 0.0 };
            let near = window(nodes, factor.v0(), POINTS);
            let weights = derivative_weights(&nodes[near.clone()], factor.v0());
            let spread = |lines: &[WeightedLine], order: usize, scale: f64, into: &mut Vec<WeightedLine>| {
                for &(mut line, weight) in lines {
                    for (node, own) in near.clone().zip(weights).filter(|(_, own)| own[order] != 0.0) {
                        line[index] = node;
                        into.push((line, weight * own[order] * scale));
                    }
                }
            };
            let (value_so_far, vega_so_far) = (std::mem::take(&mut of_value), std::mem::take(&mut of_vega));
            spread(&value_so_far, 0, 1.0, &mut of_value);
            spread(&vega_so_far, 0, 1.0, &mut of_vega);
            spread(&value_so_far, 1, speed, &mut of_vega);
        }
        let has_vega = !equation.factors.is_empty() && equation.constant_variance == 0.0;
        Self { mesh, of_value, of_vega: has_vega.then_some(of_vega) }
    }

    /// The rows from which to interpolate at `spot`, and the point nearest to it at which the values are smooth.
    fn near(&self, layer: &Layer<impl Pack>, spot: f64) -> (Range<usize>, f64) {
        let smooth = layer.smooth_rows();
        let spots = &self.mesh.nodes.spots[smooth.clone()];
        let spot = spot.max(spots[0]).min(spots[spots.len() - 1]);
        let near = window(spots, spot, POINTS);
        (smooth.start + near.start..smooth.start + near.end, spot)
    }

    /// The sum over some `lines` at `spot`.
    fn sum_at(&self, layer: &Layer<impl Pack>, lines: &[WeightedLine], spot: f64) -> f64 {
        let (rows, spot) = self.near(layer, spot);
        let weights = lagrange_weights(&self.mesh.nodes.spots[rows.clone()], spot);
        rows.zip(weights).map(|(row, weight)| weight * sum_on(layer, lines, row)).sum()
    }

    pub(super) fn value(&self, layer: &Layer<impl Pack>, spot: f64) -> f64 {
        self.sum_at(layer, &self.of_value, spot)
    }

    /// All but theta.
    pub(super) fn read(&self, layer: &Layer<impl Pack>, spot: f64, nudge: f64) -> Reading {
        let (rows, nearest) = self.near(layer, spot);
        let weights = derivative_weights(&self.mesh.nodes.spots[rows.clone()], nearest);
        let [value, delta, gamma] = rows.zip(weights).fold([0.0; 3], |sums, (row, own)| {
            let value = sum_on(layer, &self.of_value, row);
            std::array::from_fn(|order| sums[order] + own[order] * value)
        });
        let neighbours = [-nudge, nudge].map(|nudge| self.value(layer, spot * nudge.exp()));
        let vega = self.of_vega.as_ref().map(|lines| self.sum_at(layer, lines, spot));
        Reading { value, neighbours, delta, gamma, vega, ..Reading::default() }
    }
}

/// The sum over some `lines` on one `row`.
fn sum_on(layer: &Layer<impl Pack>, lines: &[WeightedLine], row: usize) -> f64 {
    lines.iter().map(|&(line, weight)| weight * layer.value(row, line)).sum()
}

/// The weight of each of up to [`POINTS`] `nodes` in their polynomial at `x`, and in its first two derivatives there.
fn derivative_weights(nodes: &[f64], x: f64) -> [[f64; 3]; POINTS] {
    let mut weights = [[0.0; 3]; POINTS];
    for (index, (own, weights)) in nodes.iter().zip(&mut weights).enumerate() {
        // The product rule, one factor of Lagrange's polynomial at a time.
        let ([mut value, mut first, mut second], mut at_own) = ([1.0, 0.0, 0.0], 1.0);
        for other in nodes[..index].iter().chain(&nodes[index + 1..]) {
            let factor = x - other;
            [value, first, second] = [value * factor, first * factor + value, second * factor + 2.0 * first];
            at_own *= own - other;
        }
        *weights = [value / at_own, first / at_own, second / at_own];
    }
    weights
}
