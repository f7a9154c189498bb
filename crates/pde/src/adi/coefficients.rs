//! The operator, packed for vector lanes.

use fearless_simd::{f64x8, prelude::*};
use stopline_math::lanes::{Lanes, WIDTH};

use crate::{
    equation::Equation,
    field::pack,
    grid::Grid,
    operator::{Difference, SpotRow, VarianceRow, spot_rows, variance_rows},
};

/// Everything about the differential operator that does not depend on the time step.
pub(super) struct Coefficients {
    pub(super) rate: f64,
    pub(super) rows: Vec<SpotRow>,
    pub(super) columns: Vec<Column>,
    /// The rows of the variance axis, padded with zeros. Empty if the variance is constant.
    pub(super) lines: Vec<VarianceRow>,
}

/// The eight lines of one column.
pub(super) struct Column {
    /// The whole variance of the asset.
    pub(super) variance: Lanes,
    /// The drift of the variance where it is upward.
    inflow: Lanes,
    /// The speed of mean reversion, if positive.
    reversion: f64,
    pub(super) generator: Difference<Lanes>,
    pub(super) mixed: Difference<Lanes>,
}

impl Coefficients {
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let nodes = grid.variances.first().map_or(&[0.0][..], Vec::as_slice);
        let mut lines = equation.factors.first().map_or(Vec::new(), |factor| variance_rows(factor, nodes));
        lines.resize(lines.len().next_multiple_of(WIDTH), VarianceRow::default());
        let (alpha, beta) = equation.factors.first().map_or((0.0, 0.0), |factor| (factor.alpha(), factor.beta()));
        let column = |(index, (variance, inflow)): (usize, (Lanes, Lanes))| {
            let lanes = |weight: &dyn Fn(&VarianceRow) -> f64| {
                Lanes(std::array::from_fn(|lane| lines.get(WIDTH * index + lane).map_or(0.0, weight)))
            };
            let difference = |part: fn(&VarianceRow) -> Difference| Difference {
                below: lanes(&|line| part(line).below),
                above: lanes(&|line| part(line).above),
            };
            Column {
                variance,
                inflow,
                reversion: beta.max(0.0),
                generator: difference(|line| line.generator),
                mixed: difference(|line| line.mixed),
            }
        };
        let variances = pack(nodes.iter().map(|v| v + equation.constant_variance));
        let inflows = pack(nodes.iter().map(|v| (alpha - beta * v).max(0.0)));
        let columns = variances.into_iter().zip(inflows).enumerate().map(column).collect();
        Self { rate: equation.rate, rows: spot_rows(equation, grid), columns, lines }
    }
}

impl Column {
    /// The variance in the implicit spot solve: that which the drift reaches in `weight` years.
    ///
    /// The variance sweep comes first and carries the stiff terms of higher lines down to lines with almost no
    /// diffusion. Unless those damp them in turn, long steps are unstable. The change is of the order of the
    /// splitting error.
    #[inline(always)]
    pub(super) fn implicit_variance<S: Simd>(&self, simd: S, weight: f64) -> f64x8<S> {
        self.inflow.load(simd).mul_add(weight / (1.0 + weight * self.reversion), self.variance.load(simd))
    }
}

impl SpotRow {
    /// The weights of the rows below and above, on lines with the given variances.
    #[inline(always)]
    pub(super) fn along<S: Simd>(&self, variance: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        (
            variance.mul_add(self.diffusion.below, self.drift.below),
            variance.mul_add(self.diffusion.above, self.drift.above),
        )
    }
}
