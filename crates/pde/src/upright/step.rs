//! One step of the modified Craig-Sneyd scheme, with early exercise by the splitting of Ikonen & Toivanen (2009).

use fearless_simd::Simd;

use super::{layer::Layer, operator::Operator, shape::Mesh};
use crate::schemes::factorization::Factorization;

/// The weight of the implicit terms, as on the leaning grid.
const THETA: f64 = 1.0 / 3.0;

/// Each row of a solve in the spot waits for the last, so this many lines are solved side by side.
const ABREAST: usize = 4;

/// The matrices and the scratch space of a step.
pub(super) struct Stepper<'a> {
    mesh: &'a Mesh,
    pub(super) operator: Operator<'a>,
    /// What exercise pays at each row.
    payoffs: Vec<f64>,
    /// The value past a wall.
    rebate: f64,
    factorizations: Vec<Factorization>,
    /// At each node, the inverse pivot of the solve in the spot.
    pivots: Vec<f64>,
    /// The right-hand sides of the two stages, each of which becomes its change in the values.
    stages: [Vec<f64>; 2],
}

impl<'a> Stepper<'a> {
    pub(super) fn new(mesh: &'a Mesh, operator: Operator<'a>, payoffs: Vec<f64>, rebate: f64) -> Self {
        let zeros = || vec![0.0; mesh.rows() * mesh.lines()];
        let factorizations = mesh.variances.iter().map(|nodes| Factorization::new(nodes.len())).collect();
        Self { mesh, operator, payoffs, rebate, factorizations, pivots: zeros(), stages: [zeros(), zeros()] }
    }

    /// Takes `layer` back by `dt`. Its given rows stay as they are, or become those of a layer that it `follows`.
    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, dt: f64, layer: &mut Layer, follows: Option<&Layer>) {
        for (factorization, rows) in self.factorizations.iter_mut().zip(&self.operator.factors) {
            factorization.set(rows.iter().map(|row| row.generator), THETA * dt);
        }
        let [mut first, mut second] = std::mem::take(&mut self.stages);
        first.fill(0.0);
        first.iter_mut().zip(&layer.multiplier).for_each(|(sum, multiplier)| *sum = dt * multiplier);
        self.operator.add(simd, [dt, dt], &layer.values, self.rebate, &mut first);
        second.copy_from_slice(&first);
        self.solve::<true>(THETA * dt, layer, follows, &mut first);
        self.operator.add(simd, [0.5 * dt, (0.5 - THETA) * dt], &first, 0.0, &mut second);
        self.solve::<false>(THETA * dt, layer, follows, &mut second);

        layer.values.iter_mut().zip(&second).for_each(|(value, change)| *value += change);
        let (rows, solved, per_time) = (self.mesh.rows(), layer.solved.clone(), dt.recip());
        for (values, multipliers) in layer.values.chunks_exact_mut(rows).zip(layer.multiplier.chunks_exact_mut(rows)) {
            let nodes = values[solved.clone()].iter_mut().zip(&mut multipliers[solved.clone()]);
            for ((value, multiplier), &payoff) in nodes.zip(&self.payoffs[solved.clone()]) {
                let held = *value - dt * *multiplier;
                // A broken solve must stay NaN, which `max` would hide.
                *value = if held < payoff { payoff } else { held };
                *multiplier = (*value - held) * per_time;
            }
        }
        self.stages = [first, second];
    }

    /// Solves (1 - `weight` A₁)(1 - `weight` A₂) d = `sums` in place. The spot must go first. Otherwise the variance would
    /// spread a ripple to its line at zero, where nothing damps it.
    #[inline(always)]
    fn solve<const FACTORS: bool>(&mut self, weight: f64, layer: &Layer, follows: Option<&Layer>, sums: &mut [f64]) {
        let (rows, lines, solved) = (self.mesh.rows(), self.mesh.lines(), layer.solved.clone());
        let given = |node: usize| follows.map_or(0.0, |other| other.values[node] - layer.values[node]);
        for row in solved.start.checked_sub(1).into_iter().chain((solved.end < rows).then_some(solved.end)) {
            let mut column: Vec<f64> = (0..lines).map(|line| given(line * rows + row)).collect();
            if follows.is_some() {
                self.undo_variances(weight, &mut column);
            }
            column.into_iter().enumerate().for_each(|(line, value)| sums[line * rows + row] = value);
        }
        let together = lines - lines % ABREAST;
        for line in (0..together).step_by(ABREAST) {
            self.along_spot::<ABREAST, FACTORS>(weight, layer, line, sums);
        }
        for line in together..lines {
            self.along_spot::<1, FACTORS>(weight, layer, line, sums);
        }
        for (factor, factorization) in self.factorizations.iter().enumerate() {
            let length = self.mesh.stride(factor) * rows;
            for block in sums.chunks_exact_mut(length * factorization.nodes.len()) {
                along_variance(factorization, length, block);
            }
        }
        for first in (0..lines).map(|line| line * rows) {
            (first..first + solved.start)
                .chain(first + solved.end..first + rows)
                .for_each(|node| sums[node] = given(node));
        }
    }

    /// Multiplies a `column` of one value for each line by 1 - `weight` A₂.
    fn undo_variances(&self, weight: f64, column: &mut Vec<f64>) {
        for (factor, rows) in self.operator.factors.iter().enumerate() {
            let product = |(line, here): (usize, &f64)| {
                let generator = rows[self.mesh.node(factor, line)].generator;
                let [lower, upper] = self.mesh.neighbours(factor, line).map(|other| column[other] - here);
                here - weight * (generator.below * lower + generator.above * upper)
            };
            *column = column.iter().enumerate().map(product).collect();
        }
    }

    /// The tridiagonal solves of `COUNT` lines from `line` on. If it `FACTORS`, it finds the pivots as it goes.
    #[inline(always)]
    fn along_spot<const COUNT: usize, const FACTORS: bool>(
        &mut self,
        weight: f64,
        layer: &Layer,
        line: usize,
        sums: &mut [f64],
    ) {
        let (rows, solved) = (self.mesh.rows(), layer.solved.clone());
        let block = line * rows..(line + COUNT) * rows;
        let (below, above) = (&self.operator.in_spot.below[block.clone()], &self.operator.in_spot.above[block.clone()]);
        let (pivots, sums) = (&mut self.pivots[block.clone()], &mut sums[block]);
        let diagonal = 1.0 + weight * self.operator.rates[0];
        let given = |sums: &[f64], row: Option<usize>| {
            std::array::from_fn(|lane| row.map_or(0.0, |row| sums[lane * rows + row]))
        };

        let (mut carried, mut fill): ([f64; COUNT], _) = (given(sums, solved.start.checked_sub(1)), [0.0; COUNT]);
        for row in solved.clone() {
            for lane in 0..COUNT {
                let node = lane * rows + row;
                let from_below = weight * below[node];
                if FACTORS {
                    let from_above = weight * above[node];
                    pivots[node] = (diagonal + from_below + from_above - from_below * fill[lane]).recip();
                    fill[lane] = from_above * pivots[node];
                }
                carried[lane] = (sums[node] + from_below * carried[lane]) * pivots[node];
                sums[node] = carried[lane];
            }
        }
        carried = given(sums, Some(solved.end).filter(|&row| row < rows));
        for row in solved.rev() {
            for (lane, carried) in carried.iter_mut().enumerate() {
                let node = lane * rows + row;
                *carried = sums[node] + weight * above[node] * pivots[node] * *carried;
                sums[node] = *carried;
            }
        }
    }
}

/// The two passes of `factorization` on a `block` that has `length` values at each node of the variance.
#[inline(always)]
fn along_variance(factorization: &Factorization, length: usize, block: &mut [f64]) {
    #[inline(always)]
    fn add(weight: f64, from: &[f64], to: &mut [f64]) {
        to.iter_mut().zip(from).for_each(|(to, from)| *to += weight * from);
    }
    for (node, row) in factorization.nodes.iter().enumerate().rev() {
        let (own, higher) = block[node * length..].split_at_mut(length);
        own.iter_mut().for_each(|value| *value *= row.inverse_pivot);
        add(row.from_above, higher, own);
        if node == 0 {
            add(factorization.from_two_above, &higher[length..], own);
        }
    }
    for (node, row) in factorization.nodes.iter().enumerate().skip(1) {
        let (lower, own) = block[..(node + 1) * length].split_at_mut(node * length);
        add(row.from_below, &lower[(node - 1) * length..], own);
        if node + 1 == factorization.nodes.len() {
            add(row.from_two_below, &lower[(node - 2) * length..], own);
        }
    }
}
