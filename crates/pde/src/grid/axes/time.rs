//! The time steps.

use super::{Layout, variance::VarianceAxis};
use crate::equation::Equation;

/// The periods between the times at which the values or the boundary jump, and how to divide each.
#[derive(Clone)]
pub(crate) struct TimeAxis {
    periods: Vec<Period>,
    /// Whether the steps grow as the square of the resolution.
    has_squared_steps: bool,
    /// The constant c in τ = s² (1 + c (1 - s)), which maps even shares s of a period to its times. It shortens the
    /// steps towards the end of the period, and at 2 the last would vanish beside the others.
    end_shortening: f64,
}

#[derive(Clone, Copy)]
struct Period {
    /// The time to expiry at which it ends. It starts where the one before ends.
    end: f64,
    steps_per_resolution: f64,
}

/// How finely to divide a [`TimeAxis`]. Each period's steps are rounded at a `base` resolution and then multiplied by
/// `scale`, so that a grid twice as fine has exactly twice as many.
#[derive(Clone, Copy)]
pub(crate) struct StepDensity {
    base: f64,
    scale: f64,
}

impl StepDensity {
    fn steps(self, steps_per_resolution: f64) -> usize {
        (((steps_per_resolution * self.base).round() * self.scale).round() as usize).max(1)
    }
}

impl TimeAxis {
    pub(crate) fn new(equation: &Equation, layout: Layout, variances: &[VarianceAxis]) -> Self {
        let expiry = equation.expiry;
        // An ADI step is unstable if it drifts across several cells of both factors, with no diffusion to damp it.
        let rates = variances.iter().zip(&equation.factors).map(|(axis, factor)| axis.crossing_rate(factor));
        let crossings =
            if variances.len() > 1 { (0.7 * rates.product::<f64>().sqrt()).min(60.0 / expiry) } else { 0.0 };
        // The jump integral is explicit, so the longest step of the coarsest grid should see about one jump.
        let least_rate = equation.intensity().max(crossings);
        // The faster a variance reverts, the further a leaning grid moves through the solution in a step.
        let reversion = equation.factors.iter().map(|factor| factor.beta() * expiry).fold(0.0, f64::max).min(30.0);
        let total_steps = (1.0 + reversion).powf(0.25) * if equation.has_dates() { 2.1 } else { 2.5 };
        // Each period takes steps in proportion to the square root of its length.
        let period = |ends: &[f64]| {
            let length = ends[1] - ends[0];
            let share = (length / expiry).sqrt();
            // With under one step per unit of resolution, two successive levels could round to the same count. They
            // would then share their error in time, and comparing them would not show it.
            let steps = if layout.leans { total_steps * share } else { (4.0 * share).round() }.max(1.0);
            Period { end: ends[1], steps_per_resolution: steps.max((least_rate * length).ceil()) }
        };
        Self {
            periods: equation.period_ends().windows(2).map(period).collect(),
            has_squared_steps: layout.is_first_order_in_time && equation.is_american(),
            end_shortening: if layout.leans { 1.8 } else { 1.0 },
        }
    }

    /// The same periods with `factor` times the steps.
    pub(crate) fn refined(mut self, factor: f64) -> Self {
        self.periods.iter_mut().for_each(|period| period.steps_per_resolution *= factor);
        self
    }

    /// The same counts of steps, for an equation whose dates have moved a little.
    pub(crate) fn moved_to(mut self, equation: &Equation) -> Option<Self> {
        let ends = equation.period_ends();
        (ends.len() == self.periods.len() + 1).then_some(())?;
        self.periods.iter_mut().zip(&ends[1..]).for_each(|(period, &end)| period.end = end);
        Some(self)
    }

    /// The density for one level of refinement, whose `resolution` is 2 or 3 times a power of 2.
    pub(crate) fn density(&self, resolution: usize) -> StepDensity {
        let (base, resolution) = (if resolution.is_multiple_of(3) { 3.0 } else { 2.0 }, resolution as f64);
        StepDensity { base, scale: if self.has_squared_steps { 0.5 * resolution } else { 1.0 } * resolution / base }
    }

    /// The density that gives about `steps` in all.
    pub(crate) fn density_for(&self, steps: usize) -> StepDensity {
        let base = 2.0;
        StepDensity { base, scale: steps as f64 / self.steps(StepDensity { base, scale: 1.0 }) as f64 }
    }

    pub(crate) fn steps(&self, density: StepDensity) -> usize {
        self.periods.iter().map(|period| density.steps(period.steps_per_resolution)).sum()
    }

    /// The times to expiry, from 0.
    pub(crate) fn nodes(&self, density: StepDensity) -> Vec<f64> {
        let mut times = vec![0.0];
        for &Period { end, steps_per_resolution } in &self.periods {
            // The steps start even in √τ, which follows the boundary's fast start and damps the payoff's kink. They
            // shorten again at the end, where an error has no time left to diffuse.
            let (start, steps) = (times[times.len() - 1], density.steps(steps_per_resolution));
            let shares = (1..steps).map(|step| step as f64 / steps as f64);
            times.extend(
                shares.map(|s| start + (end - start) * s * s * (1.0 + self.end_shortening * (1.0 - s))).chain([end]),
            );
        }
        times
    }
}
