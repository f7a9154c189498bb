//! A European on two or three assets.
//!
//! The density is expanded in sheared coordinates, each log return less its regression on the later ones, so a
//! correlation near ±1 needs no more terms than any other. The payoff's coefficients are exact along the first
//! coordinate, where it is piecewise exponential. The other integrals are adaptive, and break at its kinks.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_core::{MultiPayoff, MultiProblem, MultiRequest, Solution, Work};
use stopline_math::vector::exp_each;
use stopline_models::JointCharacteristic;
use stopline_quadrature::{Accuracy, adaptive};

use super::{
    NAME, range,
    sections::{kinks, power_of_first},
};

/// The work budget: the most terms, over all axes together, that one level may have.
const MOST_TERMS: f64 = 3e6;

/// One sheared coordinate, Σ `direction`ⱼ Xⱼ. The direction has a 1 for the axis's own asset and zeros for earlier
/// ones.
struct Axis {
    direction: Vec<f64>,
    deviation: f64,
    start: f64,
    length: f64,
    /// Whether the later coordinates fix this one, as at a correlation of ±1. One term then serves.
    is_fixed: bool,
    /// Whether its own asset has no variance, and so ends exactly at its forward.
    is_certain: bool,
}

pub(super) fn price<M: JointCharacteristic + ?Sized>(problem: &MultiProblem<&M>, request: &MultiRequest) -> Solution {
    let (model, expiry, scale) = (*problem.model(), problem.contract().expiry(), problem.scale());
    let (cash, forwards) = (problem.market().discount(expiry), problem.market().forwards(expiry));
    let tolerance = request.allowed_error(problem) / cash;
    let chance = (0.01 * tolerance / scale).clamp(1e-16, 1e-5);
    let axes = axes(problem, chance);
    // The log of the characteristic function in the sheared coordinates, with each measured from the start of its
    // range.
    let transform = |frequencies: &[f64]| {
        let mut z = [Complex64::ZERO; 3];
        for (axis, frequency) in axes.iter().zip(frequencies) {
            z.iter_mut().zip(&axis.direction).for_each(|(z, entry)| z.im += frequency * entry);
        }
        let phase: f64 = axes.iter().zip(frequencies).map(|(axis, frequency)| frequency * axis.start).sum();
        model.joint_cumulant(&z[..axes.len()], expiry) - Complex64::new(0.0, phase)
    };
    // The first level stops where the transform along each axis has fallen to about the tolerance.
    let terms_needed = |(index, axis): (usize, &Axis)| {
        if axis.is_fixed {
            return 0.0;
        }
        let size =
            |terms: f64| transform(&[0, 1, 2].map(|other| f64::from(other == index) * terms * PI / axis.length)).re;
        std::iter::successors(Some(8.0), |terms| Some(1.15 * terms))
            .take(20)
            .find(|&terms| size(terms) < (1e3 * chance).ln())
            .unwrap_or(128.0)
    };
    let first: Vec<f64> = axes.iter().enumerate().map(terms_needed).collect();
    // Scale the first level down if need be, so that the budget leaves room for a few more.
    let first_share = (0.05 * MOST_TERMS / first.iter().map(|terms| terms.max(1.0)).product::<f64>())
        .powf(1.0 / axes.len() as f64)
        .min(1.0);

    let (mut recent, mut error, mut evaluations) = ([f64::NAN; 2], f64::INFINITY, 0);
    for growth in std::iter::successors(Some(first_share), |growth| Some(1.35 * growth)) {
        let terms: Vec<usize> = first.iter().map(|terms| (growth * terms).ceil().max(1.0) as usize).collect();
        if error <= tolerance || growth.max(terms.iter().product::<usize>() as f64) > MOST_TERMS {
            break;
        }
        let coefficients = coefficients(&axes, &terms, transform);
        evaluations += (coefficients.len() << (axes.len() - 1)) as u64;
        let integrand =
            Integrand { payoff: problem.contract().payoff(), forwards: &forwards, axes: &axes, terms: &terms };
        let [value, unresolved] = integrand.integrate(axes.len() - 1, &coefficients, [0.0; 3], 0.2 * tolerance);
        // Two levels suffice where they agree closely. A series that converges slowly needs a third.
        let [change, earlier] = recent.map(|earlier| (value - earlier).abs());
        let change = if 20.0 * change <= tolerance {
            2.0 * change
        } else if earlier.is_nan() {
            f64::INFINITY
        } else {
            2.0 * change.max(0.5 * earlier)
        };
        (recent, error) = ([value, recent[0]], change + unresolved + (8.0 * chance + 1e-13) * scale);
        if change < 1e-13 * scale {
            break;
        }
    }
    Solution::new(NAME, cash * recent[0], cash * error, problem.bounds()).with_work(Work::evaluations(evaluations))
}

/// The sheared coordinates, by Gram-Schmidt from the last asset to the first, each with a range that leaves out
/// `chance`.
fn axes(problem: &MultiProblem<&(impl JointCharacteristic + ?Sized)>, chance: f64) -> Vec<Axis> {
    // A narrower axis would need frequencies at which the cumulant is all rounding.
    const NARROWEST: f64 = 3e-5;
    let covariance = problem.model().covariance(problem.contract().expiry());
    let between = |a: &[f64], b: &[f64]| {
        a.iter().zip(&covariance).map(|(a, row)| a * row.iter().zip(b).map(|(c, b)| c * b).sum::<f64>()).sum::<f64>()
    };
    let narrowest = NARROWEST * (0..covariance.len()).map(|asset| covariance[asset][asset].sqrt()).fold(1e-6, f64::max);
    let mut axes: Vec<Axis> = Vec::new();
    for own in (0..covariance.len()).rev() {
        let mut direction: Vec<f64> = (0..covariance.len()).map(|asset| f64::from(asset == own)).collect();
        for later in axes.iter().filter(|later| later.deviation > narrowest) {
            let slope = between(&direction, &later.direction) / later.deviation.powi(2);
            direction.iter_mut().zip(&later.direction).for_each(|(entry, other)| *entry -= slope * other);
        }
        let deviation = between(&direction, &direction).max(0.0).sqrt().max(narrowest);
        let (start, end) = range(problem, &direction, deviation, chance);
        axes.insert(
            0,
            Axis {
                direction,
                deviation,
                start,
                length: end - start,
                is_fixed: deviation == narrowest,
                is_certain: covariance[own][own] == 0.0,
            },
        );
    }
    axes
}

/// The density's cosine coefficients, with the first axis running fastest, from the log of its `transform`.
fn coefficients(axes: &[Axis], terms: &[usize], transform: impl Fn(&[f64]) -> Complex64) -> Vec<f64> {
    let (mut coefficients, mut row) = (vec![0.0; terms.iter().product()], vec![Complex64::ZERO; terms[0]]);
    let volume: f64 = axes.iter().map(|axis| axis.length).product();
    for (index, sums) in coefficients.chunks_mut(terms[0]).enumerate() {
        let counts = [0, index % terms[1], index / terms[1]];
        let weight = 2.0 / volume
            * counts[1..axes.len()].iter().map(|&count| if count == 0 { 0.5 } else { 1.0 }).product::<f64>();
        // A product of cosines is the mean of the cosines of the sum and of every difference.
        for signs in 0..1_usize << (axes.len() - 1) {
            let mut frequencies = [0.0; 3];
            for axis in 1..axes.len() {
                frequencies[axis] = counts[axis] as f64 * PI / axes[axis].length
                    * if signs >> (axis - 1) & 1 == 0 { 1.0 } else { -1.0 };
            }
            for (count, value) in row.iter_mut().enumerate() {
                frequencies[0] = count as f64 * PI / axes[0].length;
                *value = transform(&frequencies);
            }
            exp_each(&mut row);
            sums.iter_mut().zip(&row).for_each(|(sum, value)| *sum += weight * value.re);
        }
        sums[0] *= 0.5;
    }
    coefficients
}

/// The payoff times the series.
struct Integrand<'a> {
    payoff: &'a MultiPayoff,
    forwards: &'a [f64],
    axes: &'a [Axis],
    terms: &'a [usize],
}

/// exp(i n `angle`) for n from 0.
fn waves(angle: f64) -> impl Iterator<Item = Complex64> {
    let turn = Complex64::cis(angle);
    std::iter::successors(Some(Complex64::ONE), move |wave| Some(wave * turn))
}

impl Integrand<'_> {
    /// The integral over the axes up to `own`, given the log `returns` of the later assets and the `coefficients` of
    /// the series that is left once those are fixed. The result is the value and its error, as an array so that the
    /// outer quadrature can integrate both.
    fn integrate(&self, own: usize, coefficients: &[f64], returns: [f64; 3], allowed: f64) -> [f64; 2] {
        let (axis, assets) = (&self.axes[own], self.axes.len());
        let shear: f64 = (own + 1..assets).map(|later| axis.direction[later] * returns[later]).sum();
        let with = |place: f64| {
            let mut returns = returns;
            returns[own] = if axis.is_certain { 0.0 } else { place - shear };
            returns
        };
        let prices = |returns: [f64; 3]| {
            [0, 1, 2].map(|asset| self.forwards.get(asset).map_or(0.0, |forward| forward * returns[asset].exp()))
        };
        let power = power_of_first(self.payoff).filter(|_| own == 0);

        let (end, mut breaks) = (axis.start + axis.length, kinks(self.payoff, own, &prices(returns)[..assets]));
        breaks.iter_mut().for_each(|kink| *kink = (*kink / self.forwards[own]).ln() + shear);
        // Quadrature must not step over the peak of a law with long tails.
        breaks.extend([-5.0, 0.0, 5.0].iter().filter(|_| power.is_none()).map(|count| count * axis.deviation));
        breaks.retain(|&place| axis.start < place && place < end);
        breaks.extend([axis.start, end]);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();

        let (step, stride) = (PI / axis.length, coefficients.len() / self.terms[own]);
        let payoff = |place: f64| self.payoff.at(&prices(with(place))[..assets]);
        let mut section = vec![0.0; stride];
        let mut integrand = |place: f64| {
            section.fill(0.0);
            for (block, wave) in coefficients.chunks(stride).zip(waves(step * (place - axis.start))) {
                section.iter_mut().zip(block).for_each(|(sum, coefficient)| *sum += wave.re * coefficient);
            }
            if own == 0 {
                [section[0] * payoff(place), 0.0]
            } else {
                self.integrate(own - 1, &section, with(place), 0.2 * allowed / axis.length)
            }
        };
        let piece = |ends: &[f64]| {
            if axis.is_fixed {
                return integrand(0.5 * (ends[0] + ends[1])).map(|part| part * (ends[1] - ends[0]));
            }
            if let Some(power) = power {
                return [integrate_exactly(coefficients, axis, power, payoff, (ends[0], ends[1])), 0.0];
            }
            // Integrating over a fixed coordinate does not smooth the payoff's kinks.
            let has_kinks =
                self.axes[..own].iter().all(|axis| axis.is_fixed) || matches!(self.payoff, MultiPayoff::Custom(_));
            let free = self.axes.iter().filter(|axis| !axis.is_fixed).count();
            let accuracy = Accuracy::either(allowed / breaks.len() as f64, 1e-14)
                .map(|accuracy| if has_kinks { accuracy.with_kinks() } else { accuracy })
                .map(|accuracy| accuracy.with_max_evaluations(if free > 2 { 300 } else { 1500 }));
            accuracy
                .and_then(|accuracy| adaptive(&mut integrand, ends[0], ends[1], accuracy))
                .map_or([f64::NAN; 2], |integral| [integral.value[0], integral.value[1] + integral.error])
        };
        breaks.windows(2).map(piece).fold([0.0; 2], |sum, part| [sum[0] + part[0], sum[1] + part[1]])
    }
}

/// The integral over y, between two places, of the cosine series times a `payoff` of the form A + B exp(`power` y).
fn integrate_exactly(
    coefficients: &[f64],
    axis: &Axis,
    power: f64,
    payoff: impl Fn(f64) -> f64,
    (from, to): (f64, f64),
) -> f64 {
    // A and B are recovered from the payoff at two points near the upper end, where the exponential is largest. Below,
    // `level` is A and `top` is the exponential term at the upper end.
    let gap = ((to - from) / 3.0).min(0.5);
    let (near, far) = (payoff(to - gap), payoff(to - 2.0 * gap));
    if near == 0.0 && far == 0.0 {
        return 0.0;
    }
    let rise = if near == far { 0.0 } else { (far - near) / (-power * gap).exp_m1() };
    let (level, top, fall) = (near - rise, rise * (power * gap).exp(), (-power * (to - from)).exp_m1());
    let step = PI / axis.length;
    let ends = waves(step * (from - axis.start)).zip(waves(step * (to - axis.start)));
    let term = |(n, (coefficient, (low, high))): (usize, (&f64, (Complex64, Complex64)))| {
        let (u, change) = (n as f64 * step, high - low * (1.0 + fall));
        coefficient
            * (level * (high.im - low.im) / u + top * (power * change.re + u * change.im) / (power * power + u * u))
    };
    coefficients[0] * (level * (to - from) - top * fall / power)
        + coefficients.iter().zip(ends).enumerate().skip(1).map(term).sum::<f64>()
}
