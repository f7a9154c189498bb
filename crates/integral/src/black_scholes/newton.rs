//! Newton's method on the edges. The unknowns are the squared depths at the nodes.

use smallvec::{SmallVec, smallvec};
use stopline_core::Work;
use stopline_math::{lanes::WIDTH, reals::Rows};
use stopline_models::UnitPut;

use super::{
    boundary::{Boundary, Edge},
    equation::{BATCH, Nodes, Points},
    resolution::{Resolution, Stations, Tables},
};
use crate::step::{advance, advance_eight};

/// Sets `result` to a square `matrix`, held by columns, times `vector`.
#[inline(always)]
fn multiply(matrix: &[f64], vector: &[f64], result: &mut [f64]) {
    for (block, sums) in result.chunks_exact_mut(WIDTH).enumerate() {
        let mut totals = [0.0; WIDTH];
        for (index, factor) in vector.iter().enumerate() {
            let entries = &matrix[index * vector.len() + block * WIDTH..][..WIDTH];
            totals.iter_mut().zip(entries).for_each(|(total, entry)| *total += factor * entry);
        }
        sums.copy_from_slice(&totals);
    }
}

/// Given an edge and the coordinates of its nodes, sets a first guess at their depths.
type Guess<'a> = &'a dyn Fn(&Edge, &[f64], &mut [f64]);

/// Solves for the edges of `boundary` from a `guess` at their depths, and sets its error and work.
#[inline(always)]
pub(super) fn collocate<V: Rows>(
    zero: V,
    put: &UnitPut,
    boundary: &mut Boundary,
    resolution: Resolution,
    guess: Guess,
) {
    const MOST_STEPS: u64 = 40;
    let (tables, count) = (Tables::of(resolution), resolution.nodes);
    let nodes = &tables.nodes.coordinates;
    let (unknowns, mut groups) = (count * boundary.edges.len(), SmallVec::<[_; 1]>::new());
    let (mut points, per_group) = (Points::<V>::new(), resolution.points.next_multiple_of(BATCH * V::ROWS) / V::ROWS);
    points.reserve(count / WIDTH * per_group);
    for coordinates in nodes.chunks(WIDTH) {
        groups.push(Nodes::new(zero, put, boundary, coordinates, &tables.nodes.rule, &mut points));
    }
    let mut squares: SmallVec<[f64; WIDTH]> = smallvec![0.0; unknowns];
    let mut step = squares.clone();
    let (squares, step) = (&mut squares[..], &mut step[..]);
    // For one group of eight nodes, `by_row` takes the derivatives in the coefficients and `columns` their sums over
    // the rows. `jacobian` has the derivatives of every residual in the squared depths.
    let mut by_row: SmallVec<[V::Wide; WIDTH]> = smallvec![zero.in_every_row(); unknowns];
    let mut columns: SmallVec<[V; WIDTH]> = smallvec![zero; unknowns];
    let mut jacobian: SmallVec<[V; WIDTH]> = smallvec![zero; unknowns * unknowns / WIDTH];
    let (by_row, columns, jacobian) = (&mut by_row[..], &mut columns[..], &mut jacobian[..]);
    for (edge, squares) in boundary.edges.iter().zip(squares.chunks_mut(count)) {
        guess(edge, nodes, squares);
        squares.iter_mut().for_each(|depth| *depth = depth.powi(2).max(1e-200));
    }
    let (mut steps, mut is_settled) = (0, false);
    loop {
        for (edge, squares) in boundary.edges.iter_mut().zip(squares.chunks(count)) {
            edge.coefficients.resize(count, 0.0);
            multiply(&tables.to_coefficients, squares, &mut edge.coefficients);
        }
        if is_settled || steps == MOST_STEPS {
            break;
        }
        for first in (0..unknowns).step_by(WIDTH) {
            by_row.fill(zero.in_every_row());
            let (edge, group) = if first < count { (0, first / WIDTH) } else { (1, (first - count) / WIDTH) };
            let points = &points[group * per_group..][..per_group];
            let residuals = groups[group].residuals(points, put, &boundary.edges, edge, Some(by_row));
            for (column, &rows) in columns.iter_mut().zip(&*by_row) {
                *column = V::sum_rows(rows);
            }
            step[first..][..WIDTH].copy_from_slice(&residuals.to_array());
            // The chain rule, from the coefficients to the squared depths.
            for (node, column) in jacobian.chunks_exact_mut(unknowns / WIDTH).enumerate() {
                let (own, node) = if node < count { (0, node) } else { (count, node - count) };
                let mut entries = zero;
                let shares = tables.to_coefficients[node * count..][..count].as_chunks::<WIDTH>().0;
                for (by_coefficients, shares) in columns[own..].as_chunks::<WIDTH>().0.iter().zip(shares) {
                    let shares = zero.load(shares);
                    for (lane, by_coefficient) in by_coefficients.iter().enumerate() {
                        entries = by_coefficient.mul_add(shares.spread(lane), entries);
                    }
                }
                column[first / WIDTH] = entries;
            }
        }
        // Where the boundary is so shallow that the residuals are lost in rounding, any depth will do.
        if step.iter().all(|residual| residual.abs() < 1e-15) {
            break;
        }
        if !advance_eight(squares, jacobian, step) {
            let mut matrix: Vec<f64> = jacobian.iter().flat_map(|entries| entries.to_array()).collect();
            advance(squares, &[], &mut matrix, step);
        }
        is_settled = step.iter().zip(nodes.iter().cycle()).all(|(share, z)| 0.5 * share.abs() * z < resolution.settled);
        steps += 1;
    }

    let largest = largest_residual(zero, put, boundary, &tables.midpoints, &mut points);
    // Under a negative rate, discounting makes an error grow on its way back to today.
    let growth = (-put.rate.min(0.0) * put.expiry).exp();
    boundary.error = growth * (1.5 * largest + 4.0 * V::EPSILON);
    boundary.work = Work::evaluations((steps + 1) * (unknowns * resolution.points) as u64).with_iterations(steps);
}

/// The largest residual at the `midpoints`, with `points` as scratch space. Each is weighted by the root of its
/// coordinate, since one just before expiry reaches few of today's paths.
#[inline(always)]
fn largest_residual<V: Rows>(
    zero: V,
    put: &UnitPut,
    boundary: &Boundary,
    midpoints: &Stations,
    points: &mut Points<V>,
) -> f64 {
    let mut largest = 0.0_f64;
    for coordinates in midpoints.coordinates.chunks(WIDTH) {
        points.clear();
        let group = Nodes::new(zero, put, boundary, coordinates, &midpoints.rule, points);
        for own in 0..boundary.edges.len() {
            let residuals = group.residuals(points, put, &boundary.edges, own, None) * group.coordinates.sqrt();
            for residual in residuals.to_array() {
                largest = if residual.is_nan() { f64::INFINITY } else { largest.max(residual.abs()) };
            }
        }
    }
    largest
}
