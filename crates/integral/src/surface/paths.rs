//! The paths from one time and variance that have no jump, and the premium that they earn.
//!
//! They are grouped by the time u that has passed (a [`Step`]) and then by the variance w at that time (an [`End`]).
//! Each group keeps the law of its log return, so a new boundary needs only that law read at a new point.

use num_complex::Complex64;
use stopline_math::normal;
use stopline_models::{Transition, UnitPut, Variance};

use super::{
    quadrature::Quadrature,
    shape::{Shape, depth},
};
use crate::{
    distribution::{Detail, Distribution},
    time::elapsed,
};

/// The paths from one time and variance.
pub(super) struct Paths {
    pub(super) time: f64,
    pub(super) variance: f64,
    pub(super) steps: Vec<Step>,
    pub(super) evaluations: u64,
}

/// Those paths after one time u.
pub(super) struct Step {
    pub(super) elapsed: f64,
    /// The weight in u, discounted and times the chance of no jump.
    pub(super) weight: f64,
    /// The weights of the boundary's time nodes, at the time to expiry that is left after u.
    pub(super) time_weights: Vec<f64>,
    pub(super) ends: Vec<End>,
    jumped: Jumped,
}

/// A rough picture of the paths that have jumped. It improves the Jacobian, and has no part in the residual.
#[derive(Clone, Copy, Default)]
struct Jumped {
    /// The probability of at least one jump, over that of none.
    odds: f64,
    /// A normal fit to their log return.
    mean: f64,
    deviation: f64,
}

/// What an exercised put earns a year: `cash` - `asset` S.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub(super) cash: f64,
    pub(super) asset: f64,
}

impl Flow {
    /// r - qS, the flow with no jumps.
    pub(super) fn plain(put: &UnitPut) -> Self {
        Self { cash: put.rate, asset: put.dividend_yield }
    }
}

/// Those paths that end at one variance w.
pub(super) struct End {
    pub(super) chance: f64,
    pub(super) variance_weights: Vec<f64>,
    /// [`Shape::scale`] at this time and variance.
    scale: f64,
    /// The law of the log return, and its transform at the frequencies of the jumps, as far as it matters.
    pub(super) law: Distribution,
    pub(super) transform: Vec<Complex64>,
    /// With jumps, this matches the flow less the rebalancing cost beside the boundary.
    pub(super) flow: Flow,
}

impl End {
    /// The boundary's depth, from the section of the shape at this time.
    pub(super) fn depth(&self, section: &[f64]) -> f64 {
        depth(self.scale, &self.variance_weights, section)
    }
}

impl Paths {
    pub(super) fn new(
        put: &UnitPut,
        shape: &Shape,
        quadrature: &Quadrature,
        frequencies: &[f64],
        time: f64,
        variance: f64,
    ) -> Self {
        let (drift, constant) = (put.drift() - 0.5 * put.constant_variance, put.constant_variance);
        let step = |(u, weight): (f64, f64)| {
            let end = |chance: f64, end: f64, law: Distribution, transform: &dyn Fn(usize) -> Complex64| {
                let (variance_weights, scale) = (shape.variance_weights(end), shape.scale(time - u, end));
                let negligible = quadrature.detail.negligible.max(1e-13) / chance;
                let transform =
                    (0..frequencies.len()).map(transform).take_while(|value| value.l1_norm() > negligible).collect();
                End { chance, variance_weights, scale, law, transform, flow: Flow::plain(put) }
            };
            let of_constant =
                |frequency: f64| (Complex64::new(-0.5 * constant * frequency, drift) * (frequency * u)).exp();
            let ends = match put.factors.first().map(|factor| factor.starting_at(variance)) {
                None => vec![end(
                    1.0,
                    0.0,
                    Distribution::Normal { mean: drift * u, deviation: (constant * u).sqrt() },
                    &|k| of_constant(frequencies[k]),
                )],
                Some(factor) => {
                    let transition = |frequency: f64| factor.transition(Complex64::new(0.0, frequency), u);
                    let joint = |transition: Option<Transition>, root: f64| {
                        transition.map_or(Complex64::ZERO, |law| law.in_log_variance(variance, 2.0 * root.ln()))
                    };
                    let (roots, at_rest, tails) = (quadrature.roots(&factor, u), transition(0.0), tails(&factor, u));
                    let masses =
                        roots.iter().map(|&(root, weight)| (root, joint(at_rest, root).re, 2.0 * weight / root));
                    let total: f64 = masses.clone().map(|(_, density, weight)| density * weight).sum();
                    let of_jumps: Vec<_> = frequencies.iter().map(|&frequency| transition(frequency)).collect();
                    let likely = masses
                        .filter(|(_, density, weight)| density * weight > 0.01 * quadrature.detail.negligible * total);
                    let given = likely.map(|(root, density, weight)| {
                        let (chance, conditional) = (density * weight / total, |frequency: f64, law| {
                            joint(law, root) / density * of_constant(frequency)
                        });
                        let (mean, deviation) = bridge(&factor, root * root, u);
                        let detail = Detail {
                            negligible: (0.1 * quadrature.detail.negligible / chance).min(1e-2),
                            ..quadrature.detail
                        };
                        let guess = (mean + drift * u, deviation.hypot((constant * u).sqrt()));
                        let law = Distribution::new(
                            |frequency| conditional(frequency, transition(frequency)),
                            guess,
                            tails,
                            detail,
                        );
                        end(chance, root * root, law, &|k| conditional(frequencies[k], of_jumps[k]))
                    });
                    given.collect()
                }
            };
            Step {
                elapsed: u,
                weight: weight * (-(put.rate + put.intensity()) * u).exp(),
                time_weights: shape.axis.weights(time - u, shape.times),
                ends,
                jumped: jumped(put, u, (u * shape.scale(u, variance)).sqrt()),
            }
        };
        let steps: Vec<Step> = elapsed(time, &quadrature.in_time).map(step).collect();
        let evaluations =
            steps.iter().flat_map(|step| &step.ends).map(|end| (end.law.terms() + end.transform.len()) as u64).sum();
        Self { time, variance, steps, evaluations }
    }

    /// The premium that these paths earn from a log spot, and its slope there. A `flow`, if given, replaces that of
    /// every end. If there is a `gradient`, the premium's derivatives in the shape's values are added to it.
    pub(super) fn premium(
        &self,
        shape: &Shape,
        log_spot: f64,
        flow: Option<Flow>,
        mut gradient: Option<&mut [f64]>,
    ) -> [f64; 2] {
        let (spot, mut total, mut by_variance) = (log_spot.exp(), [0.0; 2], vec![0.0; shape.variances()]);
        // The gradient divides by the depth, which vanishes at expiry. The softening keeps that quotient finite.
        let softening = 1e-2 * (shape.limit - log_spot);
        for step in &self.steps {
            let section = shape.section(&step.time_weights);
            by_variance.fill(0.0);
            for end in &step.ends {
                let (depth, weight, Flow { cash, asset }) =
                    (end.depth(&section), step.weight * end.chance, flow.unwrap_or(end.flow));
                let below = end.law.below(shape.limit - depth - log_spot);
                let (dividends, at_edge) = (asset * spot * below.growth, cash - asset * (shape.limit - depth).exp());
                total[0] += weight * (cash * below.chance - dividends);
                total[1] -= weight * (dividends + at_edge * below.density);
                let Jumped { odds, mean, deviation } = step.jumped;
                let jumped = if odds > 0.0 {
                    odds * normal::pdf((shape.limit - depth - log_spot - mean) / deviation) / deviation
                } else {
                    0.0
                };
                let scale = -weight * at_edge * (below.density + jumped) * 0.5 * end.scale * depth
                    / (depth * depth + softening * softening);
                by_variance.iter_mut().zip(&end.variance_weights).for_each(|(sum, share)| *sum += scale * share);
            }
            let Some(gradient) = &mut gradient else { continue };
            for (entries, share) in gradient.chunks_mut(section.len()).zip(&step.time_weights) {
                entries.iter_mut().zip(&by_variance).for_each(|(entry, sum)| *entry += share * sum);
            }
        }
        total
    }
}

/// Guesses at the mean and the deviation of a factor's log return over `time`, given that the variance ends at `end`.
fn bridge(factor: &Variance, end: f64, time: f64) -> (f64, f64) {
    let (xi, rho, beta) = (factor.xi(), factor.rho(), factor.beta());
    // The end pulls on the integral of the variance for about this long.
    let pull = factor.memory(time) / (1.0 + (-beta * time).exp());
    let surprise = end - factor.mean(time);
    let integral = (factor.mean_integral(time) + pull * surprise).max(0.1 * factor.mean_integral(time));
    let mean = rho / xi * surprise * (1.0 + beta * pull) - 0.5 * integral;
    let unexplained = 1.0 - rho * rho * (2.0 * pull / time).min(1.0);
    (mean, (integral * unexplained.max(1e-3)).sqrt())
}

/// The lengths over which the lower and the upper tail of that return fall by a factor of e, whatever the end.
///
/// Each is 1 / |z| at the power z whose moment is first infinite. That is where the Ω of a [`Transition`] reaches
/// 2πi / `time`, which is a quadratic equation in 1 / z.
fn tails(factor: &Variance, time: f64) -> [f64; 2] {
    let (xi, rho, beta) = (factor.xi(), factor.rho(), factor.beta());
    let stiffness = beta * beta + (std::f64::consts::TAU / time).powi(2);
    let skew = xi * (rho * beta - 0.5 * xi) / stiffness;
    let half_sum = (skew * skew + xi * xi * (1.0 - rho * rho) / stiffness).sqrt();
    [half_sum - skew, half_sum + skew]
}

/// The odds of a jump within `time`, and a normal fit to the log return given one, when the diffusion has `deviation`.
fn jumped(put: &UnitPut, time: f64, deviation: f64) -> Jumped {
    let [none, half, whole] = [0.0, 0.5, 1.0].map(|power| put.jump_moment(power));
    if none * time <= 0.0 {
        return Jumped::default();
    }
    // The mean number of jumps given at least one, and the variance of the normal jump that has the same three moments.
    let (count, variance) =
        (none * time / -(-none * time).exp_m1(), 4.0 * (whole * none / (half * half)).ln().max(0.0));
    let mean = put.drift() * time - 0.5 * deviation * deviation + count * ((whole / none).ln() - 0.5 * variance);
    Jumped { odds: (none * time).exp_m1(), mean, deviation: deviation.hypot((count * variance).sqrt()) }
}
