//! Newton's method on the coefficients of the edges.

use std::sync::OnceLock;

use smallvec::{SmallVec, smallvec};
use stopline_core::Work;
use stopline_math::{lanes::WIDTH, linear, reals::Reals};
use stopline_models::UnitPut;

use super::{
    boundary::{Boundary, Edge},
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

/// Each quadrature point's step, its weight, and the coordinate of the time left after it.
type Point<V> = (Step<V>, V, V);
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

impl<V: Reals> Nodes<V> {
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
        let mut missed = [-to_expiry.cash + 1.0, -to_expiry.asset + 1.0];
        for &(s, weight) in rule {
            let [elapsed, left, pace] = elapse(time, bend, zero.splat(s));
            let (step, weight) = (Step::new(put, elapsed), pace * weight);
            missed = [missed[0] - weight * step.cash * put.rate, missed[1] - weight * step.asset * put.dividend_yield];
            points.push((step, weight, boundary.coordinates(left)));
        }
        // With no bend the quadrature misses only rounding, which would swamp the residuals just before expiry.
        let mut makes_up = [zero; 2];
        for (makes_up, lean) in makes_up.iter_mut().zip([-0.5, 0.5]) {
            let ends_held = boundary.edges.len() > 1 || put.carry() + lean * put.constant_variance > 0.0;
            *makes_up = bend.gate(zero + f64::from(ends_held));
        }
        Self { coordinates, to_expiry, missed: [makes_up[0].gate(missed[0]), makes_up[1].gate(missed[1])], makes_up }
    }

    /// The price less the payoff on the `own` edge. If there is a `jacobian`, its derivatives in every coefficient are
    /// added to that.
    #[inline(always)]
    fn residuals(
        &self,
        points: &[Point<V>],
        put: &UnitPut,
        edges: &[Edge],
        own: usize,
        mut jacobian: Option<&mut [V]>,
    ) -> V {
        let own_depth = edges[own].depths(self.coordinates);
        let offset = own_depth * -edges[own].side;
        let (log_spot, count) = (offset + edges[own].limit, edges[own].coefficients.len());
        let (spot, call) = (log_spot.exp(), self.to_expiry.beyond(log_spot, 1.0));
        // The residual is S asset - cash: a call, and the flows that are given up wherever the put is held.
        let (mut cash, mut asset, mut slope) = (call.cash + self.missed[0], call.asset + self.missed[1], spot * 0.0);
        for (index, edge) in edges.iter().enumerate() {
            for &(step, weight, z) in points {
                let depth = edge.depths(z);
                let held = step.beyond(depth.mul_add(edge.side, offset) + (edges[own].limit - edge.limit), edge.side);
                cash = cash + weight * held.cash * put.rate;
                asset = asset + weight * held.asset * put.dividend_yield;
                if let Some(jacobian) = &mut jacobian {
                    let flow = weight * (held.cash_density * put.rate - spot * held.asset_density * put.dividend_yield);
                    slope = slope - flow * edge.side;
                    let softened = depth.mul_add(depth, own_depth * own_depth * 1e-4 + V::TINY);
                    add_basis(-flow * depth / softened, z, &mut jacobian[index * count..][..count]);
                }
            }
        }
        if let Some(jacobian) = jacobian {
            add_basis(
                spot.mul_add(asset, slope) * -edges[own].side / own_depth,
                self.coordinates,
                &mut jacobian[own * count..][..count],
            );
        }
        spot * asset - cash
    }
}

/// Adds `scale` times half the derivative of the squared depth at `z` in each coefficient.
#[inline(always)]
pub(super) fn add_basis<V: Reals>(scale: V, z: V, columns: &mut [V]) {
    let (twice, mut current) = (z.mul_add(4.0, -2.0), scale * z * 0.5);
    let mut previous = current * twice * 0.5;
    for column in columns {
        *column = *column + current;
        (previous, current) = (current, twice.mul_add(current, -previous));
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

/// Solves for the edges of `boundary` from a `guess` at their depths, and sets its error and work.
#[inline(always)]
pub(super) fn collocate<V: Reals>(
    zero: V,
    put: &UnitPut,
    boundary: &mut Boundary,
    resolution: Resolution,
    guess: &dyn Fn(&Edge, f64) -> f64,
) {
    const MOST_STEPS: u64 = 40;
    let (tables, count) = (Tables::of(resolution), resolution.nodes);
    let [nodes, between] = &tables.coordinates;
    let (unknowns, mut groups) = (count * boundary.edges.len(), SmallVec::<[_; 1]>::new());
    let mut points = Points::new();
    points.reserve(count / WIDTH * tables.rules[0].len());
    for coordinates in nodes.chunks(WIDTH) {
        groups.push(Nodes::new(zero, put, boundary, coordinates, &tables.rules[0], &mut points));
    }
    let mut squares: SmallVec<[f64; WIDTH]> = smallvec![0.0; unknowns];
    let mut step = squares.clone();
    let (squares, step) = (&mut squares[..], &mut step[..]);
    // The derivatives in the coefficients for one group of nodes, and in the squares for all.
    let mut columns: SmallVec<[V; WIDTH]> = smallvec![zero; unknowns];
    let mut jacobian: SmallVec<[V; WIDTH]> = smallvec![zero; unknowns * unknowns / WIDTH];
    for (index, square) in squares.iter_mut().enumerate() {
        *square = guess(
            &boundary.edges[usize::from(index >= count)],
            boundary.axis.time(nodes[index.checked_sub(count).unwrap_or(index)]),
        )
        .powi(2)
        .max(1e-200);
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
            columns.fill(zero);
            let (edge, group) = if first < count { (0, first / WIDTH) } else { (1, (first - count) / WIDTH) };
            let points = &points[group * resolution.points..][..resolution.points];
            let residuals = groups[group].residuals(points, put, &boundary.edges, edge, Some(&mut columns));
            step[first..][..WIDTH].copy_from_slice(&residuals.to_array());
            for (node, column) in jacobian.chunks_exact_mut(unknowns / WIDTH).enumerate() {
                let (own, node) = if node < count { (0, node) } else { (count, node - count) };
                let mut entries = zero;
                for (by_coefficient, &share) in
                    columns[own..].iter().zip(&tables.to_coefficients[node * count..][..count])
                {
                    entries = by_coefficient.mul_add(share, entries);
                }
                column[first / WIDTH] = entries;
            }
        }
        // Where the boundary is so shallow that the residuals are lost in rounding, any depth will do.
        if step.iter().all(|residual| residual.abs() < 1e-15) {
            break;
        }
        if !advance_eight(squares, &jacobian, step) {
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
