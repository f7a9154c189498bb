//! A price, and how good it is.

mod greeks;
mod outputs;
mod several;
mod surface;

use self::outputs::Details;
pub use self::{
    greeks::{Greeks, MultiGreeks, Sensitivity},
    outputs::{Output, Outputs, Split},
    several::{ExerciseMap, IssuerRisk, SeriesTerms},
    surface::{ExerciseSurface, Region, SurfaceNodes},
};
use crate::{Bounds, Error, MethodName, Result};

/// A price with its error estimate, the method that ran and the work that it took.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    price: f64,
    error_estimate: f64,
    method: MethodName,
    work: Work,
    level: Option<u8>,
    breach: f32,
    details: Option<Box<Details>>,
}

impl Solution {
    /// For authors of methods: a price held to the no-arbitrage `bounds`.
    ///
    /// The true price lies within the bounds, so the estimate grows to cover any distance by which `price` broke
    /// them, and never exceeds the distance to the farther one. If the method broke down and gave no number, the
    /// bounds are all that is known.
    pub fn new(method: MethodName, price: f64, error_estimate: f64, bounds: Bounds) -> Self {
        let (lower, upper) = (bounds.lower(), bounds.upper());
        let (held, estimate) = if price.is_finite() && error_estimate.is_finite() {
            let held = price.max(lower).min(upper);
            (held, error_estimate.max((held - price).abs()))
        } else {
            (if price.is_finite() { price.max(lower).min(upper) } else { lower }, f64::INFINITY)
        };
        let breach =
            if price.is_finite() { ((held - price).abs() - error_estimate).max(0.0) as f32 } else { f32::INFINITY };
        let error_estimate = estimate.min((held - lower).max(upper - held) + f64::EPSILON * upper);
        // Adding zero turns -0 into 0.
        Self { price: held + 0.0, error_estimate, method, work: Work::default(), level: None, breach, details: None }
    }

    /// Records the work that the price took.
    #[must_use]
    pub fn with_work(self, work: Work) -> Self {
        Self { work, ..self }
    }

    /// Records the level at which refinement stopped, for [`Request::frozen_as`](crate::Request::frozen_as).
    #[must_use]
    pub fn with_level(self, level: usize) -> Self {
        Self { level: level.try_into().ok(), ..self }
    }

    /// The level at which refinement stopped, for a method that climbs a ladder.
    pub fn level(&self) -> Option<usize> {
        self.level.map(usize::from)
    }

    /// [`Solution::held_to`] an absolute error.
    pub fn within(self, tolerance: f64) -> Result<Self> {
        if self.error_estimate <= tolerance {
            Ok(self)
        } else {
            Err(Error::ToleranceNotMet { tolerance, best: Box::new(self) })
        }
    }

    /// The price, in the units of the spot.
    pub fn price(&self) -> f64 {
        self.price
    }

    /// An estimate of the absolute error in the price, built to cover the true error at least 95% of the time.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// How far the method's own figure lay outside the bounds, beyond its own estimate. It is infinite if that was no
    /// number. It serves the workspace only.
    #[doc(hidden)]
    pub fn breach(&self) -> f64 {
        self.breach.into()
    }

    /// The method that ran.
    pub fn method(&self) -> MethodName {
        self.method
    }

    /// Whether the method has a bias that the error estimate does not cover.
    pub fn is_approximation(&self) -> bool {
        self.method.is_approximation()
    }

    /// The work that this price needs on its own. A plan shares it among its requests.
    pub fn work(&self) -> Work {
        self.work
    }
}

/// Counts of work that do not depend on the machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Grid nodes times time steps, summed over the grids.
    pub node_steps: u64,
    /// Evaluations of a characteristic function or a formula.
    pub evaluations: u64,
    /// Simulated paths.
    pub paths: u64,
    /// Sweeps of an iterative solver, summed over any time steps and levels.
    pub iterations: u64,
}

impl Work {
    /// The node-steps, evaluations and paths together.
    pub fn total(&self) -> u64 {
        self.node_steps + self.evaluations + self.paths
    }

    /// Work on grids.
    pub fn node_steps(node_steps: u64) -> Self {
        Self { node_steps, ..Self::default() }
    }

    /// Work on a simulation.
    pub fn paths(paths: u64) -> Self {
        Self { paths, ..Self::default() }
    }

    /// Work on a transform.
    pub fn evaluations(evaluations: u64) -> Self {
        Self { evaluations, ..Self::default() }
    }

    /// The same work, in this many iterations.
    #[must_use]
    pub fn with_iterations(self, iterations: u64) -> Self {
        Self { iterations, ..self }
    }
}

impl std::iter::Sum for Work {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            node_steps: sum.node_steps + part.node_steps,
            evaluations: sum.evaluations + part.evaluations,
            paths: sum.paths + part.paths,
            iterations: sum.iterations + part.iterations,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Payoff;

    fn held(price: f64, estimate: f64) -> (f64, f64) {
        let between_20_and_100 = Bounds::european(Payoff::put(100.0).unwrap(), 80.0, 1.0);
        let solution = Solution::new(MethodName::Adi, price, estimate, between_20_and_100);
        (solution.price(), (solution.error_estimate() * 1e6).round() / 1e6)
    }

    #[test]
    fn a_price_inside_the_bounds_is_untouched() {
        assert_eq!(held(25.0, 0.5), (25.0, 0.5));
    }

    #[test]
    fn a_breach_of_the_bounds_shows_in_the_estimate() {
        assert_eq!(held(18.0, 0.5), (20.0, 2.0));
    }

    #[test]
    fn what_the_bounds_hide_is_kept() {
        let breach = |price| Solution::new(MethodName::Adi, price, 0.5, Bounds::new(20.0, 100.0)).breach();
        assert_eq!([25.0, 19.75, 18.0, f64::NAN].map(breach), [0.0, 0.0, 1.5, f64::INFINITY]);
    }

    #[test]
    fn a_breakdown_leaves_only_the_bounds() {
        assert_eq!(held(f64::NAN, 0.0), (20.0, 80.0));
        assert_eq!(held(30.0, f64::NAN), (30.0, 70.0));
    }
}
