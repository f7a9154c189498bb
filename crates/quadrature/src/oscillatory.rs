//! Fourier integrals over one interval, at any frequency.
//!
//! This is a Filon-type rule (Bakhvalov & Vasil'eva 1968). The smooth factor is expanded in Legendre polynomials from
//! its values at the Gauss points, and each term is integrated exactly:
//!
//! ```text
//! ∫ P_k(x) exp(iωx) dx over [-1, 1] = 2 i^k j_k(ω),
//! ```
//!
//! where j_k is a spherical Bessel function. So the cost does not grow with the frequency, and at frequency zero it is
//! the Gauss-Legendre rule.

use std::{array::from_fn, num::NonZeroUsize, sync::LazyLock};

use gauss_quad::GaussLegendre;
use num_complex::Complex64;
use stopline_math::vector::exp_each;

use crate::Estimate;

const POINTS: usize = 20;

/// The Gauss points, and the matrix from values there to Legendre coefficients.
struct Basis {
    nodes: [f64; POINTS],
    projection: [[f64; POINTS]; POINTS],
}

static BASIS: LazyLock<Basis> = LazyLock::new(|| {
    let mut pairs = GaussLegendre::new(const { NonZeroUsize::new(POINTS).unwrap() }).as_node_weight_pairs().to_vec();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let project = |(x, weight): (f64, f64)| {
        let (mut previous, mut current) = (0.0, 1.0);
        from_fn(|k| {
            let (k, legendre) = (k as f64, current);
            (previous, current) = (current, ((2.0 * k + 1.0) * x * current - k * previous) / (k + 1.0));
            (k + 0.5) * weight * legendre
        })
    };
    Basis { nodes: from_fn(|j| pairs[j].0), projection: from_fn(|j| project(pairs[j])) }
});

/// A function on one interval, fitted once and then integrated against exp(iωu) for any ω.
///
/// ```
/// use num_complex::Complex64;
/// use stopline_quadrature::OscillatoryPanel;
///
/// // exp(-u) exp(1000 i u) over [0, 2], from 20 evaluations.
/// let panel = OscillatoryPanel::fit(0.0, 2.0, |u| ((-u).into(), Complex64::ONE));
/// let rate = Complex64::new(-1.0, 1000.0);
/// assert!((panel.integrate(1000.0).value - ((2.0 * rate).exp() - 1.0) / rate).norm() < 1e-15);
/// ```
#[derive(Clone, Debug)]
pub struct OscillatoryPanel {
    centre: f64,
    half_width: f64,
    /// The function's own frequency, which is taken out before the fit.
    carrier: f64,
    /// The Legendre coefficients, times i^k.
    coefficients: [Complex64; POINTS],
    /// The size of the last coefficients.
    last: f64,
    /// A cautious ratio of each coefficient beyond those to the one before it.
    decay: f64,
    rounding: f64,
}

impl OscillatoryPanel {
    /// Fits exp(e(u)) g(u) on [`from`, `to`], where `f` gives the pair (e, g).
    ///
    /// Any steady growth in the imaginary part of e is treated exactly, so e may oscillate as fast as it likes.
    pub fn fit(from: f64, to: f64, f: impl FnMut(f64) -> (Complex64, Complex64)) -> Self {
        Self::from_samples(from, to, Self::nodes(from, to).map(f))
    }

    /// The points at which [`fit`](Self::fit) samples the function.
    pub fn nodes(from: f64, to: f64) -> [f64; POINTS] {
        BASIS.nodes.map(|x| 0.5 * (from + to) + 0.5 * (to - from) * x)
    }

    /// [`fit`](Self::fit), from the pairs (e, g) at the [`nodes`](Self::nodes).
    pub fn from_samples(from: f64, to: f64, samples: [(Complex64, Complex64); POINTS]) -> Self {
        let Basis { nodes, projection } = &*BASIS;
        let (centre, half_width) = (0.5 * (from + to), 0.5 * (to - from));
        let turn = (samples[POINTS - 1].0.im - samples[0].0.im) / (nodes[POINTS - 1] - nodes[0]);
        let mut waves: [Complex64; POINTS] = from_fn(|j| samples[j].0 - Complex64::new(0.0, turn * nodes[j]));
        exp_each(&mut waves);

        let (mut coefficients, mut rounding) = ([Complex64::ZERO; POINTS], 0.0);
        for (((exponent, factor), wave), weights) in samples.into_iter().zip(waves).zip(projection) {
            let value = wave * factor;
            rounding += weights[0] * value.l1_norm() * (4.0 + exponent.l1_norm());
            for (coefficient, weight) in coefficients.iter_mut().zip(weights) {
                *coefficient += value * weight;
            }
        }
        let size = |terms: &[Complex64]| terms.iter().map(Complex64::l1_norm).fold(0.0, f64::max);
        let last = size(&coefficients[POINTS - 2..]);
        let decay = (last / size(&coefficients)).powf(0.5 / POINTS as f64).max(0.5);
        let quarter_turns = [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I];
        Self {
            centre,
            half_width,
            carrier: if half_width == 0.0 { 0.0 } else { turn / half_width },
            coefficients: from_fn(|k| coefficients[k] * quarter_turns[k % 4]),
            last,
            decay,
            rounding: f64::EPSILON * rounding,
        }
    }

    /// The function's own mean frequency on the interval.
    pub fn carrier(&self) -> f64 {
        self.carrier
    }

    /// The integral of the function times exp(i `frequency` u).
    pub fn integrate(&self, frequency: f64) -> Estimate<Complex64> {
        let omega = (frequency + self.carrier) * self.half_width;
        let bessel = spherical_bessel(omega);
        let sum: Complex64 = self.coefficients.iter().zip(bessel).map(|(coefficient, j)| coefficient * j).sum();
        // At n Gauss points, the polynomial of degree n + m looks like minus that of degree n - m. So each term left
        // out of the fit enters the integral with the Bessel function of that lower degree.
        let aliased = bessel.iter().fold(0.0, |sum, j| sum * self.decay + j.abs());
        let error = 2.0 * self.last * aliased + self.rounding / (1.0 + 0.1 * omega.abs());
        let value = sum * Complex64::from_polar(2.0 * self.half_width, frequency * self.centre);
        Estimate::new(value, 2.0 * self.half_width.abs() * error, POINTS)
    }
}

/// j_k(x) for each k below [`POINTS`].
fn spherical_bessel(x: f64) -> [f64; POINTS] {
    let mut j = [0.0; POINTS];
    if x.abs() < 1e-5 {
        j[..3].copy_from_slice(&[1.0 - x * x / 6.0, x / 3.0, x * x / 15.0]);
        return j;
    }
    let (inverse, (sin, cos)) = (1.0 / x, x.sin_cos());
    let (zeroth, first) = (sin * inverse, (sin * inverse - cos) * inverse);
    let recur = |k: usize, here: f64, other: f64| (2 * k + 1) as f64 * inverse * here - other;
    if x.abs() >= POINTS as f64 {
        (j[0], j[1]) = (zeroth, first);
        for k in 1..POINTS - 1 {
            j[k + 1] = recur(k, j[k], j[k - 1]);
        }
        return j;
    }
    // Past k = x the recurrence is stable only downward (Miller's method), from any start that is high enough.
    let (mut above, mut here) = (0.0, 1e-150);
    for k in (1..POINTS + 4 + (1.2 * x.abs()) as usize).rev() {
        (above, here) = (here, recur(k, here, above));
        if let Some(slot) = j.get_mut(k - 1) {
            *slot = here;
        }
    }
    let scale = if zeroth.abs() > first.abs() { zeroth / j[0] } else { first / j[1] };
    j.map(|value| value * scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exponential_error(rate: Complex64, frequency: f64) -> (f64, f64) {
        let total = rate + Complex64::new(0.0, frequency);
        let exact = ((3.0 * total).exp() - total.exp()) / total;
        let estimate = OscillatoryPanel::fit(1.0, 3.0, |u| (rate * u, Complex64::ONE)).integrate(frequency);
        ((estimate.value - exact).norm(), estimate.error)
    }

    #[test]
    fn is_exact_to_rounding_at_every_frequency() {
        for frequency in [0.0, 1e-7, 1e-3, 0.8, 3.0, -7.0, 15.0, 19.9, 20.1, -300.0, 1e6] {
            let (error, estimate) = exponential_error(Complex64::new(-2.0, 0.0), frequency);
            assert!(error < 2e-16 && estimate < 1e-13, "{frequency}: {error}, {estimate}");
        }
    }

    #[test]
    fn takes_out_the_function_s_own_oscillation() {
        let (error, _) = exponential_error(Complex64::new(-1.0, 500.0), -499.0);
        assert!(error < 1e-13, "{error}");
    }

    #[test]
    fn the_estimate_covers_an_unresolved_function() {
        for rate in [-8.0, -15.0, -30.0, -60.0] {
            for frequency in [0.0, 5.0, 20.0, 60.0, 1000.0] {
                let (error, estimate) = exponential_error(rate.into(), frequency);
                assert!(error <= estimate, "{rate} at {frequency}: {error} > {estimate}");
            }
        }
    }
}
