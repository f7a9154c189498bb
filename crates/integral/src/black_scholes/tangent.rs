//! The derivatives of the price in the variance, the rate and the yield, from the integral equation itself.
//!
//! With the boundary held still, a derivative w is that of the price's formula, term by term. Moving the boundary adds
//!
//! ```text
//! ∫ exp(-ru) p(x → b(τ - u), u) ψ(τ - u) du,
//! ```
//!
//! where p is the density of the log spot and ψ is the flow at the boundary times its move. The price pastes smoothly
//! onto the payoff, so w is zero on the boundary. That is one linear system for ψ, on the nodes of the boundary itself.
//! As for the price, what w misses halfway between the nodes bounds its error.

use smallvec::{SmallVec, smallvec};
use stopline_math::{
    lanes::WIDTH,
    linear,
    reals::{Reals, Rows},
};
use stopline_models::UnitPut;

use super::{
    boundary::Boundary,
    newton::{Nodes, Points, Resolution, Tables, add_basis},
};

/// What the boundary's move adds to the three derivatives.
#[derive(Clone)]
pub(super) struct Tangent {
    /// Each ψ is z / 2 times a Chebyshev series in the time's coordinate z. These are its coefficients, edge after
    /// edge.
    coefficients: [SmallVec<[f64; WIDTH]>; 3],
    count: usize,
    /// An estimate of the error that it leaves in each derivative, if the boundary is right.
    pub(super) errors: [f64; 3],
}

impl Tangent {
    /// `boundary` was solved at this `resolution`, all the way to today.
    #[inline(always)]
    pub(super) fn solve<V: Rows>(zero: V, put: &UnitPut, boundary: &Boundary, resolution: Resolution) -> Self {
        let (tables, count) = (Tables::of(resolution), resolution.nodes);
        let (unknowns, mut points) = (count * boundary.edges.len(), Points::<V>::new());
        let mut matrix: SmallVec<[f64; WIDTH * WIDTH]> = smallvec![0.0; unknowns * unknowns];
        let mut columns: SmallVec<[V::Wide; WIDTH]> = smallvec![zero.in_every_row(); unknowns];
        let mut tangent = Self { coefficients: [(); 3].map(|()| smallvec![0.0; unknowns]), count, errors: [0.0; 3] };
        for (group, coordinates) in tables.coordinates[0].chunks(WIDTH).enumerate() {
            points.clear();
            let nodes = Nodes::new(zero, put, boundary, coordinates, &tables.rules[0], &mut points);
            for own in 0..boundary.edges.len() {
                let (first, held_still) =
                    (own * count + group * WIDTH, held_still(&nodes, &points, put, boundary, own, &mut columns));
                for (column, entries) in matrix.chunks_exact_mut(unknowns).zip(&columns) {
                    column[first..][..WIDTH].copy_from_slice(&V::sum_rows(*entries).to_array());
                }
                for (values, slopes) in tangent.coefficients.iter_mut().zip(held_still) {
                    values[first..][..WIDTH].copy_from_slice(&(-slopes).to_array());
                }
            }
        }
        linear::solve_each(&mut matrix, tangent.coefficients.each_mut().map(|values| &mut values[..]));

        let growth = (-put.rate.min(0.0) * put.expiry).exp();
        for coordinates in tables.coordinates[1].chunks(WIDTH) {
            points.clear();
            let nodes = Nodes::new(zero, put, boundary, coordinates, &tables.rules[1], &mut points);
            for own in 0..boundary.edges.len() {
                let held_still = held_still(&nodes, &points, put, boundary, own, &mut columns);
                for ((error, coefficients), mut missed) in
                    tangent.errors.iter_mut().zip(&tangent.coefficients).zip(held_still)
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
            *own = super::boundary::series(&coefficients[edge * self.count..][..self.count], z) * 0.5;
        }
        moves
    }
}

/// The derivatives of the price at `nodes` on the `own` edge, with the boundary held still. It sets `columns` to what
/// each coefficient of a ψ adds there, spread over its rows.
#[inline(always)]
fn held_still<V: Rows>(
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
        for &(step, weight, z) in points {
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
    // What the quadrature misses of the flows is made up here as it is in the price.
    let mut summed = [zero; 2];
    for &(step, weight, _) in points {
        summed[0] = summed[0] + weight * step.cash * step.time.mul_add(-put.rate, 1.0);
        summed[1] = summed[1] + weight * step.asset * step.time.mul_add(-put.dividend_yield, 1.0);
    }
    let missed = [end.time * end.cash - V::sum_rows(summed[0]), end.time * end.asset - V::sum_rows(summed[1])];
    [-given_up[0], -given_up[1] - missed[0] * nodes.makes_up[0], spot * missed[1] * nodes.makes_up[1] - given_up[2]]
}
