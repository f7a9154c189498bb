//! The derivatives of the price in the variance, the rate and the yield, from the integral equation itself.
//!
//! Let w be one such derivative. With the boundary fixed, it comes from differentiating the price's formula term by
//! term. But the parameter also moves the boundary b, which adds
//!
//! ```text
//! ∫ exp(-ru) p(x → b(τ - u), u) ψ(τ - u) du,
//! ```
//!
//! where p is the density of the log spot and ψ is the flow at the boundary times its move. The price pastes smoothly
//! onto the payoff, so w is zero on the boundary. That is one linear system for ψ, on the nodes of the boundary itself.
//! As for the price, the error is estimated from how far w is from zero halfway between the nodes.

use smallvec::{SmallVec, smallvec};
use stopline_math::{
    lanes::WIDTH,
    linear,
    reals::{Reals, Rows},
};
use stopline_models::UnitPut;

use super::{
    boundary::Boundary,
    chebyshev::{add_basis, series},
    equation::{Nodes, Point, Points},
    resolution::{Resolution, Tables},
};

/// What the boundary's move adds to the three derivatives.
#[derive(Clone)]
pub(super) struct Tangent {
    /// Each ψ is z / 2 times a Chebyshev series in the time's coordinate z. These are its coefficients, edge after
    /// edge.
    coefficients: [SmallVec<[f64; WIDTH]>; 3],
    /// The number of coefficients for each edge.
    count: usize,
    /// An estimate of the error that it leaves in each derivative, if the boundary is right.
    pub(super) errors: [f64; 3],
}

impl Tangent {
    /// The tangent of a `boundary` that was solved at this `resolution` and whose horizon reaches today.
    #[inline(always)]
    pub(super) fn solve<V: Rows>(zero: V, put: &UnitPut, boundary: &Boundary, resolution: Resolution) -> Self {
        let (tables, count) = (Tables::of(resolution), resolution.nodes);
        let (unknowns, mut points) = (count * boundary.edges.len(), Points::<V>::new());
        let mut matrix: SmallVec<[f64; WIDTH * WIDTH]> = smallvec![0.0; unknowns * unknowns];
        let mut columns: SmallVec<[V::Wide; WIDTH]> = smallvec![zero.in_every_row(); unknowns];
        let mut tangent = Self { coefficients: [(); 3].map(|()| smallvec![0.0; unknowns]), count, errors: [0.0; 3] };
        for (group, coordinates) in tables.nodes.coordinates.chunks(WIDTH).enumerate() {
            points.clear();
            let nodes = Nodes::new(zero, put, boundary, coordinates, &tables.nodes.rule, &mut points);
            for own in 0..boundary.edges.len() {
                let (first, at_fixed_boundary) =
                    (own * count + group * WIDTH, at_fixed_boundary(&nodes, &points, put, boundary, own, &mut columns));
                for (column, entries) in matrix.chunks_exact_mut(unknowns).zip(&columns) {
                    column[first..][..WIDTH].copy_from_slice(&V::sum_rows(*entries).to_array());
                }
                for (values, slopes) in tangent.coefficients.iter_mut().zip(at_fixed_boundary) {
                    values[first..][..WIDTH].copy_from_slice(&(-slopes).to_array());
                }
            }
        }
        linear::solve_each(&mut matrix, tangent.coefficients.each_mut().map(|values| &mut values[..]));

        let growth = (-put.rate.min(0.0) * put.expiry).exp();
        for coordinates in tables.midpoints.coordinates.chunks(WIDTH) {
            points.clear();
            let nodes = Nodes::new(zero, put, boundary, coordinates, &tables.midpoints.rule, &mut points);
            for own in 0..boundary.edges.len() {
                let at_fixed_boundary = at_fixed_boundary(&nodes, &points, put, boundary, own, &mut columns);
                for ((error, coefficients), mut missed) in
                    tangent.errors.iter_mut().zip(&tangent.coefficients).zip(at_fixed_boundary)
                {
                    for (column, &coefficient) in columns.iter().zip(coefficients) {
                        missed = V::sum_rows(*column).mul_add(coefficient, missed);
                    }
                    for missed in (missed * nodes.coordinates.sqrt()).to_array() {
                        *error = if missed.is_nan() { f64::INFINITY } else { error.max(1.5 * growth * missed.abs()) };
                    }
                }
            }
        }
        tangent
    }

    /// The three ψ on one `edge` today, where z and every Chebyshev polynomial are 1.
    pub(super) fn today(&self, edge: usize) -> [f64; 3] {
        self.coefficients.each_ref().map(|all| 0.5 * all[edge * self.count..][..self.count].iter().sum::<f64>())
    }

    /// The three ψ on one `edge`, at the coordinates `z`.
    #[inline(always)]
    pub(super) fn at<V: Reals>(&self, edge: usize, z: V) -> [V; 3] {
        let mut moves = [z; 3];
        for (own, coefficients) in moves.iter_mut().zip(&self.coefficients) {
            *own = series(&coefficients[edge * self.count..][..self.count], z) * 0.5;
        }
        moves
    }
}

/// The three derivatives of the price at `nodes` on the edge with index `own`, with the boundary fixed. It also sets
/// `columns` to what a unit of each coefficient of ψ adds there, as rows that the caller must still sum.
#[inline(always)]
fn at_fixed_boundary<V: Rows>(
    nodes: &Nodes<V>,
    points: &Points<V>,
    put: &UnitPut,
    boundary: &Boundary,
    own: usize,
    columns: &mut [V::Wide],
) -> [V; 3] {
    let (edges, end) = (&boundary.edges, &nodes.to_expiry);
    let offset = edges[own].depths(nodes.coordinates) * -edges[own].side;
    let (log_spot, count) = (offset + edges[own].limit, edges[own].coefficients.len());
    let (spot, zero) = (log_spot.exp(), (offset * 0.0).in_every_row());
    columns.fill(zero);
    // The price less the payoff is a call, less the flows that are given up wherever the put is held.
    let mut flows = [zero; 3];
    for (index, edge) in edges.iter().enumerate() {
        let above_limit = (offset + (edges[own].limit - edge.limit)).in_every_row();
        for &Point { step, weight, coordinate: z } in points {
            let held = step.beyond(edge.depths(z).mul_add(edge.side, above_limit), edge.side);
            for (sum, slope) in flows.iter_mut().zip(step.slopes_of_flow(put, &held, spot.in_every_row(), edge.side)) {
                *sum = weight.mul_add(slope, *sum);
            }
            add_basis([weight * held.cash_density], [z], &mut columns[index * count..][..count]);
        }
    }
    let mut given_up = end.slopes(put, &end.beyond(log_spot, 1.0), spot, 1.0, [1.0; 2]);
    for (sum, flow) in given_up.iter_mut().zip(flows) {
        *sum = *sum + V::sum_rows(flow);
    }
    // The price corrects its quadrature by two integrals that are known exactly, so the derivatives need the same
    // correction.
    let mut summed = [zero; 2];
    for &Point { step, weight, .. } in points {
        summed[0] = summed[0] + weight * step.cash * step.time.mul_add(-put.rate, 1.0);
        summed[1] = summed[1] + weight * step.asset * step.time.mul_add(-put.dividend_yield, 1.0);
    }
    let missed = [end.time * end.cash - V::sum_rows(summed[0]), end.time * end.asset - V::sum_rows(summed[1])];
    [-given_up[0], -given_up[1] - missed[0] * nodes.corrects[0], spot * missed[1] * nodes.corrects[1] - given_up[2]]
}
