//! The value and its derivatives at today's spot and variances, from the values on a grid.

use std::ops::Range;

use stopline_math::{interpolation::window, lanes::Pack};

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

pub(super) struct Reader<'a> {
    mesh: &'a Mesh,
    /// The lines around today's variances, each as its node of either factor, with its weights in the value and in vega.
    lines: Vec<([usize; 2], [f64; 2])>,
    has_vega: bool,
}

impl<'a> Reader<'a> {
    pub(super) fn new(equation: &Equation, mesh: &'a Mesh) -> Self {
        let root = equation.factors.iter().map(|factor| factor.v0()).sum::<f64>().sqrt();
        let mut lines = vec![([0; 2], [1.0, 0.0])];
        for (index, (factor, nodes)) in equation.factors.iter().zip(&mesh.variances).enumerate() {
            // As the root grows, each factor keeps its share of the total.
            let speed = if root > 0.0 { 2.0 * factor.v0() / root } else { 0.0 };
            let (near, weights) = stencil(nodes, factor.v0());
            let spread = |&(mut line, [value, vega]): &([usize; 2], [f64; 2])| {
                near.clone().zip(weights).map(move |(node, [own, slope, _])| {
                    line[index] = node;
                    (line, [value * own, vega * own + value * slope * speed])
                })
            };
            lines = lines.iter().flat_map(spread).collect();
        }
        Self { mesh, lines, has_vega: !equation.factors.is_empty() && equation.constant_variance == 0.0 }
    }

    /// The value and its first two derivatives at `spot`. With a `kind` of 1, the same of vega.
    fn at(&self, layer: &Layer<impl Pack>, spot: f64, kind: usize) -> [f64; 3] {
        let smooth = layer.smooth_rows();
        let spots = &self.mesh.nodes.spots[smooth.clone()];
        let (near, weights) = stencil(spots, spot.max(spots[0]).min(spots[spots.len() - 1]));
        let today = |row: usize| {
            self.lines.iter().map(|&(line, weights)| weights[kind] * layer.value(smooth.start + row, line)).sum::<f64>()
        };
        near.map(today)
            .zip(weights)
            .fold([0.0; 3], |sums, (value, own)| [0, 1, 2].map(|order| sums[order] + own[order] * value))
    }

    pub(super) fn value(&self, layer: &Layer<impl Pack>, spot: f64) -> f64 {
        self.at(layer, spot, 0)[0]
    }

    /// All but theta.
    pub(super) fn read(&self, layer: &Layer<impl Pack>, spot: f64, nudge: f64) -> Reading {
        let [value, delta, gamma] = self.at(layer, spot, 0);
        let neighbours = [-nudge, nudge].map(|nudge| self.value(layer, spot * nudge.exp()));
        let vega = self.has_vega.then(|| self.at(layer, spot, 1)[0]);
        Reading { value, neighbours, delta, gamma, vega, ..Reading::default() }
    }
}

/// The [`POINTS`] `nodes` around `x`, with the weight of each in their polynomial and in its first two derivatives there.
fn stencil(nodes: &[f64], x: f64) -> (Range<usize>, [[f64; 3]; POINTS]) {
    let (near, mut weights) = (window(nodes, x, POINTS), [[0.0; 3]; POINTS]);
    for (own, weights) in near.clone().zip(&mut weights) {
        // The product rule, one factor of Lagrange's polynomial at a time.
        *weights = near.clone().filter(|&other| other != own).fold([1.0, 0.0, 0.0], |[value, first, second], other| {
            let slope = (nodes[own] - nodes[other]).recip();
            let factor = (x - nodes[other]) * slope;
            [value * factor, first * factor + value * slope, second * factor + 2.0 * first * slope]
        });
    }
    (near, weights)
}
