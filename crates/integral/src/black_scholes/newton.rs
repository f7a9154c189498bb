//! Newton's method on the coefficients of the edges.

use std::sync::OnceLock;

use smallvec::{SmallVec, smallvec};
use stopline_core::Work;
use stopline_math::{
    lanes::WIDTH,
    linear,
    reals::{Reals, Rows},
};
use stopline_models::UnitPut;

use super::{
    boundary::{Boundary, Edge, series_each},
    kernel::{Step, elapse},
};
use crate::{
    step::{advance, advance_eight},
    time::{gauss, lobatto},
};

/// The nodes of an edge and the points of each one's quadrature, by level.
#[derive(Clone, Copy)]
pub(super) struct Resolution {
    level: usize,
    pub(super) nodes: usize,
    points: usize,
    /// Newton's method stops after a step that moves no node by more than this share of its depth.
    settled: f64,
}

const fn resolution(level: usize, nodes: usize, points: usize, settled: f64) -> Resolution {
    Resolution { level, nodes, points, settled }
}

pub(super) const RESOLUTIONS: [Resolution; 6] = [
    resolution(0, 8, 7, 2.5e-2),
    resolution(1, 16, 13, 4e-3),
    resolution(2, 24, 28, 3e-4),
    resolution(3, 40, 52, 3e-5),
    resolution(4, 64, 96, 1e-5),
    resolution(5, 96, 160, 1e-5),
];

/// How many vectors of quadrature points go through the kernel together.
const BATCH: usize = 4;

/// What a resolution needs that no problem changes.
pub(super) struct Tables {
    /// The coordinates of the nodes and of the points between them, and the quadrature for each.
    pub(super) coordinates: [Vec<f64>; 2],
    pub(super) rules: [Vec<(f64, f64)>; 2],
    /// By columns, the matrix from the squared depths at the nodes to the coefficients.
    to_coefficients: Vec<f64>,
}

impl Tables {
    pub(super) fn of(Resolution { level, nodes, points, .. }: Resolution) -> &'static Self {
        static TABLES: [OnceLock<Tables>; RESOLUTIONS.len()] = [const { OnceLock::new() }; RESOLUTIONS.len()];
        TABLES[level].get_or_init(|| {
            let coordinates =
                |shift: f64| (1..=nodes).map(|node| lobatto(node as f64 - shift, nodes)).collect::<Vec<f64>>();
            let basis =
                |k: usize| coordinates(0.0).into_iter().map(move |z| z * (k as f64 * (2.0 * z - 1.0).acos()).cos());
            let to_squares: Vec<f64> = (0..nodes).flat_map(basis).collect();
            let inverse = |column: usize| {
                let mut unit: Vec<f64> = (0..nodes).map(|row| f64::from(row == column)).collect();
                linear::solve(&mut to_squares.clone(), &mut unit);
                unit
            };
            Self {
                coordinates: [0.0, 0.5].map(coordinates),
                rules: [points, points + points / 4].map(gauss),
                to_coefficients: (0..nodes).flat_map(inverse).collect(),
            }
        })
    }
}

/// A quadrature point's step, its weight, and the coordinate of the time left after it. Each row of the vectors holds
/// one point for all eight nodes.
type Point<V> = (Step<<V as Rows>::Wide>, <V as Rows>::Wide, <V as Rows>::Wide);
pub(super) type Points<V> = SmallVec<[Point<V>; 8]>;

/// Eight times to expiry at which the price is to match the payoff.
pub(super) struct Nodes<V: Reals> {
    pub(super) coordinates: V,
    pub(super) to_expiry: Step<V>,
    /// What the quadrature misses of the flows on cash and on the asset, where the put ends up held.
    missed: [V; 2],
    /// 1 where each of those is made up, and otherwise 0.
    pub(super) makes_up: [V; 2],
}

impl<V: Rows> Nodes<V> {
    /// Their quadrature is added to `points`.
    #[inline(always)]
    pub(super) fn new(
        zero: V,
        put: &UnitPut,
        boundary: &Boundary,
        coordinates: &[f64],
        rule: &[(f64, f64)],
        points: &mut Points<V>,
    ) -> Self {
        let (coordinates, axis) = (zero.load(coordinates), boundary.axis);
        let root = coordinates / (-coordinates + 1.0).mul_add(axis.bend, 1.0);
        let (time, bend) = (root * root * axis.horizon, root.mul_add(axis.bend, -0.5).max(0.0));
        let to_expiry = Step::new(put, time);
        let mut summed = [zero.in_every_row(); 2];
        // Points of no weight fill the last batch.
        let point = |index: usize| rule.get(index).copied().unwrap_or((0.5, 0.0));
        for first in (0..rule.len().next_multiple_of(BATCH * V::ROWS)).step_by(V::ROWS) {
            let [elapsed, left, pace] =
                elapse(time.in_every_row(), bend.in_every_row(), zero.by_row(|row| point(first + row).0));
            let (step, weight) = (Step::new(put, elapsed), pace * zero.by_row(|row| point(first + row).1));
            summed = [weight.mul_add(step.cash, summed[0]), weight.mul_add(step.asset, summed[1])];
            points.push((step, weight, boundary.coordinates(left)));
        }
        let missed = [
            -to_expiry.cash + 1.0 - V::sum_rows(summed[0]) * put.rate,
            -to_expiry.asset + 1.0 - V::sum_rows(summed[1]) * put.dividend_yield,
        ];
        // With no bend the quadrature misses only rounding, which would swamp the residuals just before expiry.
        let mut makes_up = [zero; 2];
        for (makes_up, lean) in makes_up.iter_mut().zip([-0.5, 0.5]) {
            let ends_held = boundary.edges.len() > 1 || put.carry() + lean * put.constant_variance > 0.0;
            *makes_up = bend.gate(zero + f64::from(ends_held));
        }
        Self { coordinates, to_expiry, missed: [makes_up[0].gate(missed[0]), makes_up[1].gate(missed[1])], makes_up }
    }

    /// The price less the payoff on the `own` edge. If there is a `jacobian`, its derivatives in every coefficient are
    /// added to that, spread over its rows.
    #[inline(always)]
    fn residuals(
        &self,
        points: &[Point<V>],
        put: &UnitPut,
        edges: &[Edge],
        own: usize,
        mut jacobian: Option<&mut [V::Wide]>,
    ) -> V {
        let own_depth = edges[own].depths(self.coordinates);
        let offset = own_depth * -edges[own].side;
        let (log_spot, count) = (offset + edges[own].limit, edges[own].coefficients.len());
        let (spot, call) = (log_spot.exp(), self.to_expiry.beyond(log_spot, 1.0));
        // The residual is S asset - cash: a call, and the flows that are given up wherever the put is held.
        let [mut cash, mut asset, mut slope] = [(spot * 0.0).in_every_row(); 3];
        let (dividends, softening) =
            ((spot * put.dividend_yield).in_every_row(), (own_depth * own_depth * 1e-4 + V::TINY).in_every_row());
        for (index, edge) in edges.iter().enumerate() {
            let above_limit = (offset + (edges[own].limit - edge.limit)).in_every_row();
            // Each point is one long chain of dependent steps. Taking a few through each stage together lets the
            // processor overlap their chains.
            for points in points.as_chunks::<BATCH>().0 {
                let coordinates = points.each_ref().map(|point| point.2);
                let mut depths = series_each(&edge.coefficients, coordinates);
                for depth in &mut depths {
                    *depth = depth.max(0.0).sqrt();
                }
                let mut by_square = depths;
                for ((&(step, weight, _), depth), by_square) in points.iter().zip(depths).zip(&mut by_square) {
                    let held = step.beyond(depth.mul_add(edge.side, above_limit), edge.side);
                    (cash, asset) = (weight.mul_add(held.cash, cash), weight.mul_add(held.asset, asset));
                    if jacobian.is_some() {
                        let flow = weight * (held.cash_density * put.rate - held.asset_density * dividends);
                        slope = slope - flow * edge.side;
                        *by_square = -flow * depth / depth.mul_add(depth, softening);
                    }
                }
                if let Some(jacobian) = &mut jacobian {
                    add_basis(by_square, coordinates, &mut jacobian[index * count..][..count]);
                }
            }
        }
        let cash = V::sum_rows(cash).mul_add(put.rate, call.cash + self.missed[0]);
        let asset = V::sum_rows(asset).mul_add(put.dividend_yield, call.asset + self.missed[1]);
        if let Some(jacobian) = jacobian {
            let by_depth = spot.mul_add(asset, V::sum_rows(slope)) * (-edges[own].side / V::ROWS as f64) / own_depth;
            add_basis(
                [by_depth.in_every_row()],
                [self.coordinates.in_every_row()],
                &mut jacobian[own * count..][..count],
            );
        }
        spot * asset - cash
    }
}

/// Adds each of `scales` times half the derivative of the squared depth, at its own `z`, in each coefficient.
#[inline(always)]
pub(super) fn add_basis<V: Reals, const N: usize>(scales: [V; N], z: [V; N], columns: &mut [V]) {
    let (mut twice, mut current, mut previous) = (z, z, z);
    for k in 0..N {
        (twice[k], current[k]) = (z[k].mul_add(4.0, -2.0), scales[k] * z[k] * 0.5);
        previous[k] = current[k] * twice[k] * 0.5;
    }
    for column in columns {
        let mut sum = *column;
        for k in 0..N {
            sum = sum + current[k];
            (previous[k], current[k]) = (current[k], twice[k].mul_add(current[k], -previous[k]));
        }
        *column = sum;
    }
}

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
    let [nodes, between] = &tables.coordinates;
    let (unknowns, mut groups) = (count * boundary.edges.len(), SmallVec::<[_; 1]>::new());
    let (mut points, per_group) = (Points::<V>::new(), resolution.points.next_multiple_of(BATCH * V::ROWS) / V::ROWS);
    points.reserve(count / WIDTH * per_group);
    for coordinates in nodes.chunks(WIDTH) {
        groups.push(Nodes::new(zero, put, boundary, coordinates, &tables.rules[0], &mut points));
    }
    let mut squares: SmallVec<[f64; WIDTH]> = smallvec![0.0; unknowns];
    let mut step = squares.clone();
    let (squares, step) = (&mut squares[..], &mut step[..]);
    // The derivatives in the coefficients for one group of nodes, and in the squares for all.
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

    // A residual just before expiry reaches few of today's paths. Negative rates make it grow on the way.
    let mut largest = 0.0_f64;
    for coordinates in between.chunks(WIDTH) {
        points.clear();
        let group = Nodes::new(zero, put, boundary, coordinates, &tables.rules[1], &mut points);
        for own in 0..boundary.edges.len() {
            let residuals = group.residuals(&points, put, &boundary.edges, own, None) * group.coordinates.sqrt();
            for residual in residuals.to_array() {
                largest = if residual.is_nan() { f64::INFINITY } else { largest.max(residual.abs()) };
            }
        }
    }
    let growth = (-put.rate.min(0.0) * put.expiry).exp();
    boundary.error = growth * (1.5 * largest + 4.0 * V::EPSILON);
    boundary.work = Work::evaluations((steps + 1) * (unknowns * resolution.points) as u64).with_iterations(steps);
}
