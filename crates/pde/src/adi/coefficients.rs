//! The operator, packed for vector lanes.

use std::array::from_fn;

use fearless_simd::prelude::*;
use stopline_math::lanes::{Lanes, Real, WIDTH};

use crate::{
    equation::Equation,
    grid::Grid,
    operator::{Difference, SpotRow, VarianceRow, spot_rows, variance_rows},
};

/// Everything about the differential operator that does not depend on the time step.
pub(super) struct Coefficients<T: Real> {
    pub(super) rate: f64,
    pub(super) rows: Vec<SpotRow<T>>,
    /// The rows of the first factor, and the same by column. There are none if it is absent.
    pub(super) lines: Vec<VarianceRow>,
    pub(super) columns: Vec<Column<T>>,
    /// The rows of the second factor, if there is one.
    pub(super) planes: Vec<VarianceRow>,
    /// Each factor's nodes, padded with zeros, with its alpha and beta. The first's include the constant variance.
    variances: [(Vec<T>, f64, f64); 2],
}

/// The first factor's terms on the eight lines of one column.
pub(super) struct Column<T: Real> {
    pub(super) generator: Difference<Lanes<T>>,
    pub(super) mixed: Difference<Lanes<T>>,
}

impl<T: Real> Coefficients<T> {
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let rows_of = |index: usize| {
            equation.factors.get(index).map_or(Vec::new(), |factor| variance_rows(factor, &grid.variances[index]))
        };
        let lines = rows_of(0);
        let column = |index: usize| {
            let line = |lane: usize| lines.get(WIDTH * index + lane).copied().unwrap_or_default();
            let difference = |part: fn(VarianceRow) -> Difference| Difference {
                below: Lanes::from_fn(|lane| part(line(lane)).below),
                above: Lanes::from_fn(|lane| part(line(lane)).above),
            };
            Column { generator: difference(|line| line.generator), mixed: difference(|line| line.mixed) }
        };
        let variances = [equation.constant_variance, 0.0].into_iter().enumerate().map(|(index, constant)| {
            let mut nodes = grid.variances.get(index).cloned().unwrap_or(vec![0.0]);
            nodes.resize(nodes.len().next_multiple_of(WIDTH), 0.0);
            let (alpha, beta) =
                equation.factors.get(index).map_or((0.0, 0.0), |factor| (factor.alpha(), factor.beta()));
            (nodes.into_iter().map(|v| T::of(v + constant)).collect(), alpha + beta * constant, beta)
        });
        let mut variances = variances.into_iter();
        Self {
            rate: equation.rate,
            rows: spot_rows(equation, grid).into_iter().map(SpotRow::rounded).collect(),
            columns: (0..lines.len().div_ceil(WIDTH).max(1)).map(column).collect(),
            lines,
            planes: rows_of(1),
            variances: from_fn(|_| variances.next().unwrap_or_default()),
        }
    }

    /// Sets the rate, and the drift less the speed of the frame.
    pub(super) fn set_rates(&mut self, rate: f64, drift: f64) {
        self.rate = rate;
        let drift = T::of(drift);
        for SpotRow { drift: weights, slope, .. } in &mut self.rows {
            *weights = Difference { below: slope.below * drift, above: slope.above * drift };
        }
        self.rows[1].drift.below = -drift;
    }

    /// The whole variance on a column, raised to what any upward drift reaches in `weight` years.
    ///
    /// The implicit spot solve needs that rise. The variance sweeps come first and carry the stiff terms of higher
    /// lines down to lines with almost no diffusion. Unless those damp them in turn, long steps are unstable. The
    /// change is of the order of the splitting error.
    #[inline(always)]
    pub(super) fn variance<S: Simd>(&self, simd: S, plane: usize, column: usize, weight: f64) -> T::Vector<S> {
        let [first, second] = &self.variances;
        let nodes =
            [T::Vector::from_slice(simd, &first.0[WIDTH * column..][..WIDTH]), T::Vector::splat(simd, second.0[plane])];
        let mut total = T::splat(simd, 0.0);
        for (v, &(_, alpha, beta)) in nodes.into_iter().zip(&self.variances) {
            let drift = v.mul_add(T::of(-beta), T::of(alpha)).max(T::default());
            total += drift.mul_add(T::of(weight / (1.0 + weight * beta.max(0.0))), v);
        }
        total
    }
}

impl<T: Real> SpotRow<T> {
    /// The weights of the rows below and above, on lines with the given variances.
    #[inline(always)]
    pub(super) fn along<S: Simd>(&self, variance: T::Vector<S>) -> (T::Vector<S>, T::Vector<S>) {
        (
            variance.mul_add(self.diffusion.below, self.drift.below),
            variance.mul_add(self.diffusion.above, self.drift.above),
        )
    }
}
