//! What one variance factor adds to the equation on each of its lines, during one step.
//!
//! On a line whose spots are multiplied by E(v, τ), the factor's terms in the grid's own log spot y are
//!
//! ```text
//! v (1 - 2ρσ + σ²) (u_yy - u_y) / 2 + ξ v (ρ - σ) u_yv + A u + (E_τ - A E - ξ v (ρ - σ) E_v) u_y / E,
//! ```
//!
//! where A is the factor's own operator and σ = ξ E_v / E. The derivatives of E are taken by the same differences as
//! those of u, so the asset itself solves the discrete equation whatever the lean.

use stopline_math::lanes::Real;
use stopline_models::Variance;

use crate::grid::{
    axes::Lean,
    differences::{Difference, VarianceRow, neighbours, variance_rows},
};

pub(super) struct FactorTerms<T> {
    factor: Variance,
    lean: Option<Lean>,
    nodes: Vec<f64>,
    pub(super) rows: Vec<VarianceRow>,
    /// E on each line, at the end of the step.
    scales: Vec<f64>,
    /// E in the middle of the step.
    mean_scales: Vec<f64>,
    pub(super) terms: Terms<Vec<T>>,
}

/// The coefficients on some lines: `V` holds a number for one line, for a vector of them, or for all.
#[derive(Clone, Copy)]
pub(super) struct Terms<V> {
    /// The coefficient of (u_yy - u_y) / 2.
    pub(super) variance: V,
    /// The same for the implicit solve along the spot, raised to where any upward drift takes the variance.
    ///
    /// The variance sweeps come first, and carry the stiff terms of higher lines down to lines with almost no
    /// diffusion. Unless those damp them in turn, long steps are unstable. The change is of the order of the splitting
    /// error.
    pub(super) damping_variance: V,
    /// The coefficient of u_y.
    pub(super) drift: V,
    /// E - 1 at the end of the step.
    pub(super) growth: V,
    /// The factor's own operator.
    pub(super) generator: Difference<V>,
    /// ξ v (ρ - σ) u_v, whose slope in y is the mixed term.
    pub(super) mixed: Difference<V>,
}

impl<V> Terms<V> {
    #[inline(always)]
    pub(super) fn map<W>(&self, change: impl Fn(&V) -> W) -> Terms<W> {
        Terms {
            variance: change(&self.variance),
            damping_variance: change(&self.damping_variance),
            drift: change(&self.drift),
            growth: change(&self.growth),
            generator: Difference { below: change(&self.generator.below), above: change(&self.generator.above) },
            mixed: Difference { below: change(&self.mixed.below), above: change(&self.mixed.above) },
        }
    }

    /// The same value for every term.
    #[inline(always)]
    pub(super) fn all(value: V) -> Self
    where
        V: Clone,
    {
        let pair = Difference { below: (), above: () };
        Terms { variance: (), damping_variance: (), drift: (), growth: (), generator: pair, mixed: pair }
            .map(|()| value.clone())
    }
}

impl<T: Real> FactorTerms<T> {
    /// The terms are padded with zeros to a multiple of `width` lines.
    pub(super) fn new(factor: Variance, lean: Option<Lean>, nodes: &[f64], width: usize) -> Self {
        let rows = variance_rows(&factor, nodes);
        let mut terms = Terms::all(vec![T::default(); nodes.len().next_multiple_of(width)]);
        for (line, row) in rows.iter().enumerate() {
            (terms.generator.below[line], terms.generator.above[line]) =
                (T::of(row.generator.below), T::of(row.generator.above));
        }
        let ones = vec![1.0; nodes.len()];
        Self { factor, lean, nodes: nodes.to_vec(), rows, scales: ones.clone(), mean_scales: ones, terms }
    }

    /// Moves on to a step of length `dt` that ends with `time` left to expiry. Its implicit terms have this `weight`.
    #[inline(always)]
    pub(super) fn advance(&mut self, time: f64, dt: f64, weight: f64) {
        let Self { factor, nodes, rows, scales, mean_scales, terms, .. } = self;
        if let Some(scale_at) = self.lean.map(|lean| lean.at(time)) {
            for ((scale, mean), &variance) in scales.iter_mut().zip(mean_scales.iter_mut()).zip(nodes.iter()) {
                let before = std::mem::replace(scale, scale_at(variance));
                *mean = 0.5 * (before + *scale);
            }
        }
        // The damping variance is where the drift takes v in half the implicit weight. The whole weight would be no
        // more stable, and less accurate.
        let weight = 0.5 * weight;
        let (alpha, beta, rho, per_half_step) = (factor.alpha(), factor.beta(), factor.rho(), 2.0 / dt);
        let lookahead = weight / (1.0 + weight * beta.max(0.0));
        for (line, (row, &v)) in rows.iter().zip(nodes.iter()).enumerate() {
            let inverse = mean_scales[line].recip();
            let [below, above] =
                neighbours(line, nodes.len()).map(|other| (mean_scales[other] - mean_scales[line]) * inverse);
            let of_scale = |weights: Difference| weights.below * below + weights.above * above;
            let sigma = of_scale(row.noise);
            let (mixed, variance_scale) = (row.noise.times(v * (rho - sigma)), 1.0 + sigma * (sigma - 2.0 * rho));
            let speed = per_half_step * (scales[line] - mean_scales[line]) * inverse;
            terms.variance[line] = T::of(variance_scale * v);
            terms.damping_variance[line] = T::of(variance_scale * (v + lookahead * (alpha - beta * v).max(0.0)));
            terms.drift[line] = T::of(speed - of_scale(row.generator) - of_scale(mixed));
            terms.growth[line] = T::of(scales[line] - 1.0);
            (terms.mixed.below[line], terms.mixed.above[line]) = (T::of(mixed.below), T::of(mixed.above));
        }
    }
}
