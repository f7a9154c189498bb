//! The jump term ∫ (u(x + y) - u(x)) ν(dy) on a grid.
//!
//! The integral is the exact expectation of an interpolant that is a parabola in √S on each cell, so it holds for any
//! jump law and for jumps much smaller or larger than a cell. It is as smooth as the jump density, so where the nodes
//! are closer than that it is formed at a few target nodes and interpolated to the rest.

mod expectation;

use std::{array::from_fn, sync::Arc};

use fearless_simd::{dispatch, prelude::*};
use stopline_math::{
    interpolation::{lagrange_weights, window},
    lanes::{Lanes, Pack, Real, WIDTH, level},
};
use stopline_models::JumpMeasure;

use self::expectation::Expectation;
use super::{nodes::Grid, values::GridValues};
use crate::equation::Equation;

/// The points of the interpolation from targets to nodes.
const POINTS: usize = 8;

/// A tail of the weights is left out if it sums to less than this share of the intensity.
const NEGLIGIBLE: f64 = 1e-14;

/// The jump term as the product of two matrices: `bands` takes the values to the integrals at the targets, and
/// `interpolations` takes those back to the rows.
#[derive(Clone)]
pub(crate) struct JumpIntegral<P: Pack = Lanes> {
    intensity: P::Real,
    bands: Arc<[Band<P::Real>]>,
    /// For each row but the lowest and the top, the first target that it interpolates from, and the weights from there.
    interpolations: Arc<[(usize, [P::Real; POINTS])]>,
    /// Scratch space for the integrals at the targets, on a vector of lines at once.
    at_targets: Vec<P>,
    /// The same for a single line.
    on_line: Vec<P::Real>,
}

/// The weights of a run of rows in the integrals at eight targets.
struct Band<T: Real> {
    first_row: usize,
    weights: Vec<Lanes<T>>,
}

impl<T: Real> Band<T> {
    /// Sets `COUNT` of the band's `results`, from its target `first` on.
    #[inline(always)]
    fn integrate<S: Simd, P: Pack<Real = T>, const COUNT: usize>(
        &self,
        simd: S,
        first: usize,
        values: &[P],
        results: &mut [P],
    ) {
        let mut totals = [P::splat(simd, 0.0); COUNT];
        for (weights, value) in self.weights.iter().zip(&values[self.first_row..]) {
            let value = value.load(simd);
            for (total, &weight) in totals.iter_mut().zip(&weights[first..]) {
                *total = value.mul_add(weight, *total);
            }
        }
        for (result, total) in results[first..].iter_mut().zip(totals) {
            result.store(total);
        }
    }
}

impl JumpIntegral {
    /// The largest gap between targets on an axis of `rows` nodes. The error goes as the gap's eighth power, and the
    /// gap as the power -3/8 of `rows`, so the error falls at third order: faster than that of the grid.
    fn target_gap(measure: &dyn JumpMeasure, rows: usize) -> f64 {
        measure.smooth_scale().min(0.3) * 0.75 * (64.0 / rows as f64).powf(0.375)
    }

    /// About how many multiplications the jump term costs a node, on an axis of `rows` nodes, of length `span` and with
    /// a least gap `step`.
    pub(crate) fn products_per_node(measure: &dyn JumpMeasure, rows: usize, span: f64, step: f64) -> f64 {
        let least_gap = 0.5 * Self::target_gap(measure, rows);
        let targets = (span / least_gap).max(4.0 * POINTS as f64).min(rows as f64);
        let is_beyond_every_jump = |&reach: &f64| {
            let mut cells = [0.0; 3];
            measure.add_moments(0.0, &[f64::NEG_INFINITY, -reach, reach, f64::INFINITY], &mut cells);
            reach > span || cells[0] + cells[2] <= NEGLIGIBLE * cells[1]
        };
        let reach =
            std::iter::successors(Some(step), |reach| Some(1.5 * reach)).find(is_beyond_every_jump).unwrap_or(span);
        // However closely the nodes gather, each one counts only at the targets within its reach.
        let within_reach = 2.0 * reach / least_gap.max(step) + WIDTH as f64;
        (targets * ((2.0 * reach / step + WIDTH as f64) / rows as f64).min(1.0)).min(within_reach)
    }

    /// Adds `scale` times the jump term of `values` to `sums`.
    pub(crate) fn add_to_all_lines(&mut self, scale: f64, values: &GridValues, sums: &mut GridValues) {
        for (values, sums) in values.lines().zip(sums.lines_mut()) {
            dispatch!(level(), simd => {
                self.on_one_line(simd, values, |&value| value, |row, term| sums[row] += scale * term)
            });
        }
    }
}

impl<T: Real, P: Pack<Real = T>> JumpIntegral<P> {
    /// The jump term of `equation`, if it has one.
    pub(crate) fn on(equation: &Equation, grid: &Grid) -> Option<Self> {
        equation.jumps().map(|jumps| Self::new(jumps, &grid.log_spots, 1.0))
    }

    /// The term on these nodes, with targets that are `gap_share` times the usual gap apart.
    pub(crate) fn new(measure: &dyn JumpMeasure, log_spots: &[f64], gap_share: f64) -> Self {
        let (rows, intensity) = (log_spots.len(), measure.moment(0.0));
        let targets = choose_targets(log_spots, gap_share * JumpIntegral::target_gap(measure, rows));
        let mut expectation = Expectation::new(measure, log_spots);
        let (mut weights, mut own) = (vec![[0.0; WIDTH]; rows], vec![0.0; rows]);
        let band = |group: &[usize]| {
            weights.fill([0.0; WIDTH]);
            for (lane, &target) in group.iter().enumerate() {
                expectation.set_weights(target, &mut own);
                weights.iter_mut().zip(&own).for_each(|(row, &weight)| row[lane] = weight);
            }
            let negligible = NEGLIGIBLE.max(0.1 * T::EPSILON) * intensity;
            let first_row = rows_within(weights.iter(), negligible).min(rows - 1);
            let end = (rows - rows_within(weights.iter().rev(), negligible)).max(first_row + 1);
            Band {
                first_row,
                weights: weights[first_row..end].iter().map(|row| Lanes::from_fn(|lane| row[lane])).collect(),
            }
        };
        let bands: Arc<[_]> = targets.chunks(WIDTH).map(band).collect();

        let places: Vec<f64> = targets.iter().map(|&row| log_spots[row]).collect();
        let interpolation_at = |&y: &f64| {
            let around = window(&places, y, POINTS);
            let mut weights = lagrange_weights(&places[around.clone()], y);
            (around.start, from_fn(|_| T::of(weights.next().unwrap_or(0.0))))
        };
        let interpolations = log_spots[1..rows - 1].iter().map(interpolation_at).collect();
        Self {
            intensity: T::of(intensity),
            at_targets: vec![P::default(); WIDTH * bands.len()],
            on_line: vec![T::default(); WIDTH * bands.len()],
            bands,
            interpolations,
        }
    }

    /// Adds `scale` times the jump term of `values` to `sums`. Each is a column: one vector for each row, whose lanes
    /// are neighbouring lines.
    #[inline(always)]
    pub(crate) fn add<S: Simd>(&mut self, simd: S, scale: f64, values: &[P], sums: &mut [P]) {
        for (band, results) in self.bands.iter().zip(self.at_targets.as_chunks_mut::<WIDTH>().0) {
            // Where a vector takes several registers, eight totals would not fit in them.
            if size_of::<P>() > size_of::<S::u8s>() {
                band.integrate::<S, P, 4>(simd, 0, values, results);
                band.integrate::<S, P, 4>(simd, 4, values, results);
            } else {
                band.integrate::<S, P, WIDTH>(simd, 0, values, results);
            }
        }
        for (((first, weights), value), sum) in self.interpolations.iter().zip(&values[1..]).zip(&mut sums[1..]) {
            let mut term = value.load(simd) * -self.intensity;
            for (target, &weight) in self.at_targets[*first..][..POINTS].iter().zip(weights) {
                term = target.load(simd).mul_add(weight, term);
            }
            sum.store(term.mul_add(T::of(scale), sum.load(simd)));
        }
    }

    /// [`Self::add`] for a constant variance, where there is one line and the other lanes are idle.
    #[inline(always)]
    pub(crate) fn add_to_first_lane<S: Simd>(&mut self, simd: S, scale: f64, values: &[P], sums: &mut [P]) {
        self.on_one_line(
            simd,
            values,
            |cell| cell.lanes()[0],
            |row, term| sums[row].lanes_mut()[0] += T::of(scale) * term,
        );
    }

    /// Reports the jump term at each row of one line. The lanes run over the targets.
    #[inline(always)]
    pub(crate) fn on_one_line<S: Simd, C>(
        &mut self,
        simd: S,
        cells: &[C],
        value: impl Fn(&C) -> T,
        mut report: impl FnMut(usize, T),
    ) {
        for (band, results) in self.bands.iter().zip(self.on_line.chunks_exact_mut(WIDTH)) {
            // Rotating through four totals keeps four products in flight.
            let mut totals = [T::splat(simd, 0.0); 4];
            for (weights, cell) in band.weights.iter().zip(&cells[band.first_row..]) {
                totals = [totals[1], totals[2], totals[3], Lanes::load(weights, simd).mul_add(value(cell), totals[0])];
            }
            (totals[0] + totals[1] + totals[2] + totals[3]).store_slice(results);
        }
        for (row, (first, weights)) in (1..).zip(self.interpolations.iter()) {
            let integral = (T::Vector::from_slice(simd, &self.on_line[*first..][..POINTS])
                * T::Vector::load_array_ref(simd, weights))
            .reduce_sum();
            report(row, integral - self.intensity * value(&cells[row]));
        }
    }
}

/// How many of the first `rows` of weights sum to no more than `total`. On a fine grid a long tail matters even though
/// each of its weights is tiny.
fn rows_within<'w>(rows: impl Iterator<Item = &'w [f64; WIDTH]>, total: f64) -> usize {
    let sums = rows.scan(0.0, |sum, row| {
        *sum += row.iter().fold(0.0, |most, weight| weight.abs().max(most));
        Some(*sum)
    });
    sums.take_while(|&sum| sum <= total).count()
}

/// The fewest rows, from the lowest positive spot to the top, that leave no gap wider than `gap` or than a cell.
fn choose_targets(log_spots: &[f64], gap: f64) -> Vec<usize> {
    let gap = gap.min((log_spots[log_spots.len() - 1] - log_spots[1]) / (2 * POINTS) as f64);
    let next = |&row: &usize| {
        let within = log_spots.partition_point(|&y| y <= log_spots[row] + gap) - 1;
        (row + 1 < log_spots.len()).then_some(within.max(row + 1))
    };
    std::iter::successors(Some(1), next).collect()
}

#[cfg(test)]
mod tests {
    use fearless_simd::Level;
    use stopline_math::{lanes::available_levels, normal};
    use stopline_models::{LognormalJumpParams, LognormalJumps};

    use super::*;

    /// The worst error on a bell curve, whose convolution with a normal law is another bell curve.
    fn worst_error(level: Level, std_dev: f64, per_unit: i32) -> f64 {
        let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 2.0, mean: -0.1, std_dev }).unwrap();
        let inner = (-3 * per_unit..=3 * per_unit).map(|k| 0.25 * (f64::from(k) / f64::from(per_unit)).sinh());
        let log_spots: Vec<f64> = [f64::NEG_INFINITY].into_iter().chain(inner).collect();
        let bell = |x: f64, width: f64| 0.2 * normal::pdf(x / width) / width;
        let values: Vec<Lanes> = log_spots.iter().map(|&y| Lanes::from_fn(|lane| lane as f64 * bell(y, 0.2))).collect();
        let (mut integral, mut sums) =
            (JumpIntegral::new(&jumps, &log_spots, 1.0), vec![Lanes::default(); values.len()]);
        dispatch!(level, simd => integral.add(simd, 0.5, &values, &mut sums));
        let mut alone = vec![Lanes::default(); values.len()];
        let last_lane: Vec<Lanes> = values.iter().map(|cell| Lanes::from_fn(|_| cell[7])).collect();
        dispatch!(level, simd => integral.add_to_first_lane(simd, 0.5, &last_lane, &mut alone));
        assert!(alone.iter().zip(&sums).all(|(alone, sum)| (alone[0] - sum[7]).abs() < 1e-13));
        let exact = |y: f64| bell(y - 0.1, std_dev.hypot(0.2)) - bell(y, 0.2);
        log_spots.iter().zip(&sums).map(|(&y, sum)| (sum[7] / 7.0 - exact(y)).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn converges_faster_than_the_grid_for_jumps_of_any_size() {
        for level in available_levels() {
            for std_dev in [0.0, 0.003, 0.1, 0.4] {
                let [coarse, fine] = [12, 48].map(|per_unit| worst_error(level, std_dev, per_unit));
                assert!(coarse < 1e-4 && fine < coarse / 16.0, "{std_dev}: {coarse:e}, {fine:e}");
            }
        }
    }
}
