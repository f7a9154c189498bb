//! The surface between its nodes.

use stopline_core::SurfaceNodes;
use stopline_math::interpolation::lagrange_weights;
use stopline_models::{UnitPut, Variance};

use super::sizes::Sizes;
use crate::time::{TimeAxis, lobatto};

/// The boundary's depth below its limit at expiry. Its square is a polynomial in the coordinates of time and variance,
/// times a [`scale`](Self::scale) that takes out most of its growth with the variance.
pub(super) struct Shape {
    constant_variance: f64,
    factor: Option<Variance>,
    /// The log boundary at expiry.
    pub(super) limit: f64,
    pub(super) axis: TimeAxis,
    pub(super) times: usize,
    /// The variance's coordinate is the asinh of √v / `width` to the `power`, and its nodes are Chebyshev-Gauss points.
    width: f64,
    power: f64,
    coordinates: Vec<f64>,
    /// The least and the greatest variance that the polynomial covers.
    range: (f64, f64),
    /// The polynomial at the nodes, by time and then by variance.
    pub(super) values: Vec<f64>,
}

impl Shape {
    pub(super) fn new(put: &UnitPut, Sizes { times, variances, power, .. }: Sizes) -> Self {
        let (least, most) =
            put.factors.first().map_or((0.0, 0.0), |factor| factor.range(put.expiry, 2.5 + 0.1 * variances as f64));
        let (width, range) = ((put.diffusion_variance() / put.expiry).sqrt(), (0.8 * least, 1.2 * most));
        let [low, high] = [range.0, range.1].map(|variance| (variance.sqrt() / width).powf(power).asinh());
        Self {
            limit: put.region_at_expiry()[0],
            axis: TimeAxis::new(put, put.expiry),
            times,
            width,
            power,
            coordinates: (0..variances)
                .map(|node| low + (high - low) * lobatto(node as f64 + 0.5, variances))
                .collect(),
            range,
            values: Vec::new(),
            constant_variance: put.constant_variance,
            factor: put.factors.first().copied(),
        }
    }

    pub(super) fn variances(&self) -> usize {
        self.coordinates.len()
    }

    pub(super) fn variance_nodes(&self) -> impl Iterator<Item = f64> {
        self.coordinates.iter().map(|coordinate| (self.width * coordinate.sinh().powf(self.power.recip())).powi(2))
    }

    /// The time to expiry and the variance of each node.
    pub(super) fn states(&self) -> Vec<(f64, f64)> {
        let at = |time: f64| self.variance_nodes().map(move |variance| (time, variance));
        self.axis.nodes(self.times).into_iter().flat_map(at).collect()
    }

    /// An upper limit on each value. The true depth grows with the time and with the variance, so a node should not be
    /// much deeper than its next neighbour in either. Without the limit, a node whose discrete equation has no solution
    /// would sink without end, and drag the polynomial along.
    pub(super) fn ceilings(&self) -> Vec<f64> {
        let (count, scales): (_, Vec<f64>) =
            (self.variances(), self.states().into_iter().map(|(time, variance)| self.scale(time, variance)).collect());
        let square = |node: usize| self.values.get(node).map_or(f64::INFINITY, |value| value * scales[node]);
        let ceiling = |node: usize| {
            let at_more_variance = if (node + 1).is_multiple_of(count) { f64::INFINITY } else { square(node + 1) };
            1.2 * at_more_variance.min(square(node + count)) / scales[node]
        };
        (0..scales.len()).map(ceiling).collect()
    }

    /// The mean variance over the `time` until expiry, when the factor starts at `variance`.
    pub(super) fn scale(&self, time: f64, variance: f64) -> f64 {
        let random = self.factor.map_or(0.0, |factor| factor.starting_at(variance).mean_integral(time));
        self.constant_variance + if time > 0.0 { random / time } else { variance }
    }

    /// The weights of the variance nodes. Outside their range the polynomial is held constant.
    pub(super) fn variance_weights(&self, variance: f64) -> Vec<f64> {
        let held = variance.clamp(self.range.0, self.range.1);
        lagrange_weights(&self.coordinates, (held.sqrt() / self.width).powf(self.power).asinh()).collect()
    }

    /// The polynomial at each variance node, from the weights of the time nodes.
    pub(super) fn section(&self, time_weights: &[f64]) -> Vec<f64> {
        let mut section = vec![0.0; self.variances()];
        for (weight, values) in time_weights.iter().zip(self.values.chunks(section.len())) {
            section.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
        section
    }

    pub(super) fn depth(&self, time: f64, variance: f64) -> f64 {
        let section = self.section(&self.axis.weights(time, self.times));
        depth(self.scale(time, variance), &self.variance_weights(variance), &section)
    }

    pub(super) fn surface(&self, put: &UnitPut) -> SurfaceNodes {
        sampled_surface(put, self.axis, |time, variances| {
            self.limit - self.depth(time, variances.first().copied().unwrap_or(0.0))
        })
    }
}

/// The depth from its scale, the weights of the variance nodes and the section through them.
pub(super) fn depth(scale: f64, weights: &[f64], section: &[f64]) -> f64 {
    (scale * weights.iter().zip(section).map(|(weight, value)| weight * value).sum::<f64>()).max(0.0).sqrt()
}

/// The exercise surface to report, from a function `edge` of the time to expiry and the variances that gives the log
/// boundary. Each factor is sampled evenly in √v over its likely range, and at its value today.
pub(crate) fn sampled_surface(put: &UnitPut, axis: TimeAxis, edge: impl Fn(f64, &[f64]) -> f64) -> SurfaceNodes {
    const POINTS: u32 = 32;
    let nodes = |factor: &Variance| {
        let (least, most) = factor.range(put.expiry, 3.0);
        let mut nodes: Vec<f64> = (0..=POINTS)
            .map(|node| (least.sqrt() + (most.sqrt() - least.sqrt()) * f64::from(node) / f64::from(POINTS)).powi(2))
            .collect();
        nodes.retain(|node| (node - factor.v0()).abs() > 1e-9 * most);
        nodes.dedup();
        nodes.insert(nodes.partition_point(|&node| node < factor.v0()), factor.v0());
        (factor.v0(), nodes)
    };
    let factors: Vec<(f64, Vec<f64>)> = put.factors.iter().map(nodes).collect();
    let states = factors.iter().fold(vec![Vec::new()], |states, (_, nodes)| {
        nodes
            .iter()
            .flat_map(|&node| states.iter().map(move |state: &Vec<f64>| [state.as_slice(), &[node]].concat()))
            .collect()
    });
    let times_to_expiry = axis.samples();
    let edges = times_to_expiry.iter().flat_map(|&time| states.iter().map(move |state| (time, state)));
    let edges = edges.map(|(time, state)| [edge(time, state), f64::NEG_INFINITY]).collect();
    SurfaceNodes { times_to_expiry, is_continuous: true, factors, edges }
}
