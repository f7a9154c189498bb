//! One time step of the price, and of its derivatives.

use fearless_simd::{Level, dispatch};
use stopline_math::lanes::Pack;
use stopline_models::Variance;

use super::{field::Field, layer::Layer, step::Step, tangent::Tangent};
use crate::{
    equation::{Equation, direction::Source},
    grid::Grid,
};

/// The share of the multiplier's last change that the guess for the next step repeats.
///
/// The sweeps along the variance see only the guess, not the multiplier that the step goes on to find. Extrapolating
/// the guess cancels most of the error that this leaves, which is largest where the boundary runs across a leaning
/// grid. Under a strong negative correlation the boundary runs along the grid, and extrapolation would overshoot, so
/// the share falls. A variance that drifts with next to no noise damps nothing, and extrapolation would be unstable, so
/// the share is zero.
pub(super) fn trend_share(equation: &Equation) -> f64 {
    let is_drift_dominated =
        |factor: &Variance| factor.alpha().max(factor.beta().abs() * factor.v0()) > 30.0 * factor.xi().powi(2);
    if equation.factors.iter().any(is_drift_dominated) {
        return 0.0;
    }
    equation.factors.iter().map(|factor| (0.9 + equation.effective_correlation(factor)).min(0.95)).fold(0.0, f64::max)
}

/// The price and its tangents, as they stand between two steps.
pub(super) struct March<'a, P: Pack> {
    trend_share: f64,
    /// Whether the multiplier is zero at the start of the next step, as it is at expiry and after a dividend.
    is_fresh: bool,
    step: Step<P>,
    pub(super) price: Layer<P>,
    tangents: Vec<Tangent<'a, P>>,
    /// The values in the middle of the step, if there are tangents.
    middle: Vec<Field<P>>,
}

impl<'a, P: Pack> March<'a, P> {
    /// Starts from `payoff` on every line, with a tangent for each of the `sources`. The guess at the multiplier has
    /// this [`trend_share`].
    pub(super) fn new(
        level: Level,
        equation: &'a Equation<'a>,
        grid: &Grid,
        payoff: &[f64],
        trend_share: f64,
        sources: &[&'a Source<'a>],
    ) -> Self {
        let mut price = Layer::new(equation, grid);
        price.values.iter_mut().for_each(|field| field.fill(payoff));
        Self {
            trend_share,
            is_fresh: true,
            step: Step::new(level, equation, grid),
            middle: if sources.is_empty() { Vec::new() } else { price.values.clone() },
            price,
            tangents: sources.iter().map(|source| Tangent::new(level, equation, grid, source)).collect(),
        }
    }

    /// The price, and then each tangent.
    pub(super) fn layers(&mut self) -> impl Iterator<Item = &mut Layer<P>> {
        [&mut self.price].into_iter().chain(self.tangents.iter_mut().map(|tangent| &mut tangent.layer))
    }

    /// Forgets the rate at which exercise added value, which a dividend makes stale.
    pub(super) fn reset_multiplier(&mut self) {
        self.is_fresh = true;
        self.layers().for_each(|layer| layer.scale_multiplier(0.0));
    }

    /// The step that ends at the time `index`.
    pub(super) fn step(&mut self, equation: &Equation, grid: &Grid, index: usize) {
        let times = [grid.times[index - 1], grid.times[index]];
        let Self { step, price, tangents, middle, .. } = self;
        step.advance(equation, grid, times);
        let next_dt = grid.times.get(index + 1).map_or(0.0, |next| next - times[1]);
        step.trend = if self.is_fresh { 0.0 } else { self.trend_share * (next_dt / step.dt).min(1.0) };

        middle.iter_mut().zip(&price.values).for_each(|(middle, values)| middle.columns.clone_from(&values.columns));
        price.start(step);
        price.finish(step, None);
        if !tangents.is_empty() {
            price.factor_for_tangents(step);
            for (middle, values) in middle.iter_mut().zip(&price.values) {
                dispatch!(step.level, simd => middle.mix(simd, 0.5, values, 0.5));
            }
            tangents.iter_mut().for_each(|tangent| tangent.step(grid, times, step, price, middle));
        }
        // A step uses the mean of the multiplier at its two ends. So one that starts from zero ends at twice the true
        // rate, which would make the multiplier oscillate over the next steps.
        if std::mem::take(&mut self.is_fresh) {
            self.layers().for_each(|layer| layer.scale_multiplier(0.5));
        }
    }
}
