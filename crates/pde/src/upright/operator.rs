//! The right-hand side of the equation on an upright grid.

use fearless_simd::Simd;

use super::{jumps::Jumps, shape::Mesh, terms::Terms};
use crate::{
    equation::Equation,
    grid::differences::{Difference, VarianceRow, variance_rows},
};

/// The weights of each row's neighbours, kept apart so that a loop along a line fills vector lanes.
#[derive(Clone)]
pub(super) struct Weights {
    pub(super) below: Vec<f64>,
    pub(super) above: Vec<f64>,
}

impl Weights {
    fn zeros(count: usize) -> Self {
        Self { below: vec![0.0; count], above: vec![0.0; count] }
    }

    /// Adds `scale` times the difference of `line` to `sums`. The weights of that line start at `first`.
    #[inline(always)]
    fn add(&self, first: usize, scale: f64, line: &[f64], sums: &mut [f64]) {
        let rows = line.len();
        let (below, above, sums) = (&self.below[first..][..rows], &self.above[first..][..rows], &mut sums[..rows]);
        let neighbours = line.iter().zip(&line[1..]).zip(&line[2..]);
        for (((sum, below), above), ((lower, here), upper)) in
            sums[1..].iter_mut().zip(&below[1..]).zip(&above[1..]).zip(neighbours)
        {
            *sum += scale * (below * (lower - here) + above * (upper - here));
        }
        sums[0] += scale * above[0] * (line[1] - line[0]);
        sums[rows - 1] += scale * below[rows - 1] * (line[rows - 2] - line[rows - 1]);
    }
}

/// A = A₀ + A₁ + A₂, as in [`Adi`](crate::Adi).
pub(super) struct Operator<'a> {
    mesh: &'a Mesh,
    /// u_x and (u_xx - u_x) / 2 at each row. At an end the value is linear in the spot.
    slope: Weights,
    diffusion: Weights,
    /// The share of upwinding at each row, where the drift outweighs the diffusion.
    upwinding: Vec<f64>,
    /// The whole variance on each line.
    variances: Vec<f64>,
    /// What the jumps take from the drift.
    compensator: f64,
    /// The interest rate and the yield of the present step, and A₁ + r at each node under them.
    pub(super) rates: [f64; 2],
    pub(super) in_spot: Weights,
    pub(super) factors: Vec<Vec<VarianceRow>>,
    jumps: Option<Jumps>,
    /// Scratch space for one line.
    mixed: Vec<f64>,
}

impl<'a> Operator<'a> {
    pub(super) fn new(equation: &Equation, terms: &Terms, mesh: &'a Mesh) -> Self {
        let (logs, spots, rows) = (&mesh.nodes.logs, &mesh.nodes.spots, mesh.rows());
        let (mut slope, mut diffusion) = (Weights::zeros(rows), Weights::zeros(rows));
        for (row, y) in (1..).zip(logs.windows(3)) {
            for (weights, found) in
                [&mut slope, &mut diffusion].into_iter().zip(Difference::in_log_spot(y[0] - y[1], y[2] - y[1]))
            {
                (weights.below[row], weights.above[row]) = (found.below, found.above);
            }
        }
        slope.above[0] = spots[0] / (spots[1] - spots[0]);
        slope.below[rows - 1] = -spots[rows - 1] / (spots[rows - 1] - spots[rows - 2]);

        // Where a variance is near zero, the drift may carry the value to a given one that differs. Central differences
        // would then send a sawtooth across the grid. Upwinding on all those lines would be of first order, so it is kept
        // to the rows beside each level.
        let levels = terms.levels().chain(terms.pays_at_a_touch.then(|| terms.payoff.strike()));
        let level_rows: Vec<usize> = levels.filter_map(|level| spots.iter().position(|&spot| spot == level)).collect();
        let upwinding = |row: usize| match level_rows.iter().map(|level| level.abs_diff(row).max(1)).min() {
            _ if equation.factors.is_empty() => 1.0,
            nearest => nearest.map_or(0.0, |nearest| 0.3 * (nearest as f64).powi(-2)),
        };
        let variance = |line: usize| {
            let of_factors = mesh.variances.iter().enumerate().map(|(factor, nodes)| nodes[mesh.node(factor, line)]);
            equation.constant_variance + of_factors.sum::<f64>()
        };
        Self {
            mesh,
            slope,
            diffusion,
            upwinding: (0..rows).map(upwinding).collect(),
            variances: (0..mesh.lines()).map(variance).collect(),
            compensator: equation.carry() - equation.drift(),
            rates: [f64::NAN; 2],
            in_spot: Weights::zeros(rows * mesh.lines()),
            factors: equation
                .factors
                .iter()
                .zip(&mesh.variances)
                .map(|(factor, nodes)| variance_rows(factor, nodes))
                .collect(),
            jumps: equation.jumps().map(|measure| Jumps::new(measure, &mesh.nodes)),
            mixed: vec![0.0; rows],
        }
    }

    /// The least variance at which central differences at `row` give neither neighbour a negative weight.
    fn least_variance(&self, row: usize) -> f64 {
        let (drift, Self { slope, diffusion, .. }) = (self.rates[0] - self.rates[1] - self.compensator, self);
        (-drift * slope.below[row] / diffusion.below[row]).max(-drift * slope.above[row] / diffusion.above[row])
    }

    /// Whether a constant variance had to be raised at `row`, which makes the error of lower order.
    pub(super) fn is_smeared_at(&self, row: usize) -> bool {
        self.factors.is_empty() && self.least_variance(row.clamp(1, self.mesh.rows() - 2)) > self.variances[0]
    }

    pub(super) fn set_rates(&mut self, rates: [f64; 2]) {
        if std::mem::replace(&mut self.rates, rates) == rates {
            return;
        }
        let (rows, carry) = (self.mesh.rows(), rates[0] - rates[1]);
        for row in 0..rows {
            // For a value that is linear in the spot, the jumps cancel their compensator.
            let is_end = row == 0 || row + 1 == rows;
            let (drift, least) =
                if is_end { (carry, 0.0) } else { (carry - self.compensator, self.least_variance(row)) };
            for (line, &variance) in self.variances.iter().enumerate() {
                let (node, variance) =
                    (line * rows + row, variance + self.upwinding[row] * (least - variance).max(0.0));
                self.in_spot.below[node] = variance * self.diffusion.below[row] + drift * self.slope.below[row];
                self.in_spot.above[node] = variance * self.diffusion.above[row] + drift * self.slope.above[row];
            }
        }
    }

    /// Adds `explicit` A₀ u + `implicit` (A₁ + A₂) u to `sums`. A jump past a wall finds the value `beyond`.
    #[inline(always)]
    pub(super) fn add<S: Simd>(
        &mut self,
        simd: S,
        [explicit, implicit]: [f64; 2],
        values: &[f64],
        beyond: f64,
        sums: &mut [f64],
    ) {
        let (mesh, rows) = (self.mesh, self.mesh.rows());
        for (line, (own, sums)) in values.chunks_exact(rows).zip(sums.chunks_exact_mut(rows)).enumerate() {
            let discount = implicit * self.rates[0];
            sums.iter_mut().zip(own).for_each(|(sum, value)| *sum -= discount * value);
            self.in_spot.add(line * rows, implicit, own, sums);
            for (factor, variance_rows) in self.factors.iter().enumerate() {
                let node = mesh.node(factor, line);
                let [lower, upper] = mesh.neighbours(factor, line).map(|other| &values[other * rows..][..rows]);
                let (generator, mixed) = (variance_rows[node].generator.times(implicit), variance_rows[node].mixed);
                for (((sum, slot), here), (lower, upper)) in
                    sums.iter_mut().zip(&mut self.mixed).zip(own).zip(lower.iter().zip(upper))
                {
                    *sum += generator.below * (lower - here) + generator.above * (upper - here);
                    *slot = mixed.below * (lower - here) + mixed.above * (upper - here);
                }
                // With no diffusion in the spot at its ends, a mixed term there would be unstable.
                let ends = [sums[0], sums[rows - 1]];
                self.slope.add(0, explicit, &self.mixed, sums);
                [sums[0], sums[rows - 1]] = ends;
            }
            if let Some(jumps) = &mut self.jumps {
                jumps.add(simd, explicit, own, beyond, sums);
            }
        }
    }
}
