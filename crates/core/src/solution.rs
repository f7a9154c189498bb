//! A price, and how good it is.

use crate::{
    Bounds, Error, ExerciseMap, ExerciseSurface, Greeks, IssuerRisk, MethodName, MultiGreeks, Request, Result,
    Sensitivity, SeriesTerms, risk::Risks,
};

/// A price with its error estimate, the method that ran and the work that it took.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    price: f64,
    error_estimate: f64,
    method: MethodName,
    work: Work,
    level: Option<u8>,
    details: Option<Box<Details>>,
}

/// What only some solutions have.
#[derive(Clone, Debug, Default, PartialEq)]
struct Details {
    greeks: Option<Greeks>,
    greek_estimates: Option<Greeks>,
    /// The values and the estimates.
    multi_greeks: Option<Box<[MultiGreeks; 2]>>,
    sensitivities: Option<Vec<Sensitivity>>,
    split: Option<Split>,
    surface: Option<ExerciseSurface>,
    deltas: Option<Vec<f64>>,
    exercise_map: Option<ExerciseMap>,
    issuer_risk: Option<IssuerRisk>,
    series_terms: Option<SeriesTerms>,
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
        let error_estimate = estimate.min((held - lower).max(upper - held) + f64::EPSILON * upper);
        // Adding zero turns -0 into 0.
        Self { price: held + 0.0, error_estimate, method, work: Work::default(), level: None, details: None }
    }

    /// Records the work that the price took.
    #[must_use]
    pub fn with_work(self, work: Work) -> Self {
        Self { work, ..self }
    }

    /// Records the level at which refinement stopped, for [`Request::frozen_as`].
    #[must_use]
    pub fn with_level(self, level: usize) -> Self {
        Self { level: level.try_into().ok(), ..self }
    }

    /// The level at which refinement stopped, for a method that climbs a ladder.
    pub fn level(&self) -> Option<usize> {
        self.level.map(usize::from)
    }

    /// Adds the Greeks.
    #[must_use]
    pub fn with_greeks(self, greeks: Option<Greeks>) -> Self {
        self.with_detail(greeks, |details| &mut details.greeks)
    }

    /// Adds an error estimate for each Greek.
    #[must_use]
    pub fn with_greek_estimates(self, estimates: Option<Greeks>) -> Self {
        self.with_detail(estimates, |details| &mut details.greek_estimates)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_risks(self, risks: Option<Risks>) -> Self {
        let [greeks, estimates] = risks.map_or([None; 2], |risks| risks.split().map(Some));
        self.with_greeks(greeks).with_greek_estimates(estimates)
    }

    #[doc(hidden)]
    pub fn risks(&self) -> Option<Risks> {
        Some(Risks::joined(self.greeks()?, self.greek_estimates()?))
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_multi_greeks(self, greeks: MultiGreeks, estimates: MultiGreeks) -> Self {
        self.with_deltas(Some(greeks.deltas.clone()))
            .with_detail(Some(Box::new([greeks, estimates])), |details| &mut details.multi_greeks)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_sensitivities(self, sensitivities: Option<Vec<Sensitivity>>) -> Self {
        self.with_detail(sensitivities, |details| &mut details.sensitivities)
    }

    /// Adds the split of the price.
    #[must_use]
    pub fn with_split(self, split: Option<Split>) -> Self {
        self.with_detail(split, |details| &mut details.split)
    }

    /// Adds the exercise surface.
    #[must_use]
    pub fn with_surface(self, surface: Option<ExerciseSurface>) -> Self {
        self.with_detail(surface, |details| &mut details.surface)
    }

    /// Adds the delta of each asset.
    #[must_use]
    pub fn with_deltas(self, deltas: Option<Vec<f64>>) -> Self {
        self.with_detail(deltas, |details| &mut details.deltas)
    }

    /// Adds the exercise region of two assets.
    #[must_use]
    pub fn with_exercise_map(self, map: Option<ExerciseMap>) -> Self {
        self.with_detail(map, |details| &mut details.exercise_map)
    }

    /// Adds the terms of a perturbation series.
    #[must_use]
    pub fn with_series_terms(self, terms: Option<SeriesTerms>) -> Self {
        self.with_detail(terms, |details| &mut details.series_terms)
    }

    pub(crate) fn with_issuer_risk(self, risk: IssuerRisk) -> Self {
        self.with_detail(Some(risk), |details| &mut details.issuer_risk)
    }

    fn with_detail<T>(mut self, value: Option<T>, slot: impl Fn(&mut Details) -> &mut Option<T>) -> Self {
        if value.is_some() || self.details.is_some() {
            *slot(self.details.get_or_insert_default()) = value;
        }
        self
    }

    /// Passes the solution on if it is as good as `request` asks, and otherwise wraps it in
    /// [`Error::ToleranceNotMet`].
    pub fn held_to(self, request: &Request) -> Result<Self> {
        self.within(request.allowed_error())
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

    /// The method that ran.
    pub fn method(&self) -> MethodName {
        self.method
    }

    /// Whether the method has a bias that the error estimate does not cover.
    pub fn is_approximation(&self) -> bool {
        self.method.is_approximation()
    }

    /// The Greeks, if they were [asked for](Request::with_delta_gamma) and the method gives them.
    pub fn greeks(&self) -> Option<Greeks> {
        self.details.as_ref()?.greeks
    }

    /// An estimate of the absolute error in each of the [Greeks](Self::greeks), if the method gives them. A job always
    /// has them with its Greeks.
    pub fn greek_estimates(&self) -> Option<Greeks> {
        self.details.as_ref()?.greek_estimates
    }

    /// With several assets, the Greeks that a job asked for.
    pub fn multi_greeks(&self) -> Option<&MultiGreeks> {
        Some(&self.details.as_ref()?.multi_greeks.as_ref()?[0])
    }

    /// An estimate of the absolute error in each of [those](Self::multi_greeks).
    pub fn multi_greek_estimates(&self) -> Option<&MultiGreeks> {
        Some(&self.details.as_ref()?.multi_greeks.as_ref()?[1])
    }

    /// The derivative in each of the model's parameters, if a job asked for them.
    pub fn sensitivities(&self) -> Option<&[Sensitivity]> {
        self.details.as_ref()?.sensitivities.as_deref()
    }

    /// The parts of an American price, if they were [asked for](Request::with_split) and the method gives them.
    pub fn split(&self) -> Option<Split> {
        self.details.as_ref()?.split
    }

    /// Where to exercise, if that was [asked for](Request::with_surface) and the method gives it.
    pub fn exercise_surface(&self) -> Option<&ExerciseSurface> {
        self.details.as_ref()?.surface.as_ref()
    }

    /// With several assets, the delta of each, if they were [asked for](crate::MultiRequest::with_deltas).
    pub fn deltas(&self) -> Option<&[f64]> {
        self.details.as_ref()?.deltas.as_deref()
    }

    /// With two assets, where to exercise, if that was [asked for](crate::MultiRequest::with_exercise_map).
    pub fn exercise_map(&self) -> Option<&ExerciseMap> {
        self.details.as_ref()?.exercise_map.as_ref()
    }

    /// For a certificate, what the issuer's default does to it.
    pub fn issuer_risk(&self) -> Option<IssuerRisk> {
        self.details.as_ref()?.issuer_risk
    }

    /// For a perturbation series, its terms.
    pub fn series_terms(&self) -> Option<SeriesTerms> {
        self.details.as_ref()?.series_terms
    }

    /// The work that this price needs on its own. A plan shares it among its requests.
    pub fn work(&self) -> Work {
        self.work
    }
}

/// An American price as `european` + `flow` - `rebalancing_cost`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Split {
    /// The European option.
    pub european: f64,
    /// The dividends and interest that exercise earns, net, while the spot is in the exercise region.
    pub flow: f64,
    /// What jumps out of that region cost the holder who has exercised.
    pub rebalancing_cost: f64,
}

impl Split {
    /// The three parts.
    pub fn new(european: f64, flow: f64, rebalancing_cost: f64) -> Self {
        Self { european, flow, rebalancing_cost }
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
    fn a_breakdown_leaves_only_the_bounds() {
        assert_eq!(held(f64::NAN, 0.0), (20.0, 80.0));
        assert_eq!(held(30.0, f64::NAN), (30.0, 70.0));
    }
}
