//! Chebyshev interpolation.

use std::f64::consts::PI;

use crate::{
    Accuracy, Error, Estimate, Value,
    error::{check_interval, require},
};

const MAX_DEGREE: usize = 4096;

/// The polynomial through a function's values at the Chebyshev-Lobatto points of an interval.
///
/// For an analytic function the error falls geometrically with the degree (Trefethen 2013).
///
/// ```
/// use stopline_quadrature::{Accuracy, Chebyshev};
///
/// let sine = Chebyshev::adaptive(f64::sin, 0.0, 3.0, Accuracy::absolute(1e-13)?)?;
/// assert!((sine.at(1.0) - 1f64.sin()).abs() <= sine.error());
/// assert!((sine.derivative().at(1.0) - 1f64.cos()).abs() < 1e-12);
/// # Ok::<(), stopline_quadrature::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Chebyshev<T = f64> {
    ends: (f64, f64),
    coefficients: Vec<T>,
    error: f64,
}

impl Chebyshev {
    /// The `degree` + 1 points of [`from`, `to`], in increasing order. The degree lies in [1, 4096].
    pub fn nodes(from: f64, to: f64, degree: usize) -> Result<Vec<f64>, Error> {
        check_interval(from, to)?;
        require((1..=MAX_DEGREE).contains(&degree), "degree", degree as f64, "lie in [1, 4096]")?;
        let node = |j: usize| from + (to - from) * (0.5 * PI * j as f64 / degree as f64).sin().powi(2);
        Ok((0..degree).map(node).chain([to]).collect())
    }
}

impl<T: Value> Chebyshev<T> {
    /// Interpolates `values` given at the [`nodes`](Chebyshev::nodes).
    pub fn from_values(from: f64, to: f64, values: &[T]) -> Result<Self, Error> {
        let degree = values.len().saturating_sub(1);
        // Minus the nodes of [-1, 1] are the cosines of multiples of π / degree.
        let nodes = Chebyshev::nodes(-1.0, 1.0, degree)?;
        check_interval(from, to)?;
        let cosine = |multiple: usize| -nodes[degree - (multiple % (2 * degree)).abs_diff(degree)];
        let halved_at_ends = |index: usize| if index == 0 || index == degree { 0.5 } else { 1.0 };
        let coefficient = |k: usize| {
            let mut sum = values[0].scaled(0.0);
            for (j, value) in values.iter().rev().enumerate() {
                sum.add_scaled(halved_at_ends(j) * cosine(j * k), value);
            }
            sum.scaled(2.0 * halved_at_ends(k) / degree as f64)
        };
        let coefficients: Vec<T> = (0..=degree).map(coefficient).collect();
        // If the coefficients fall like a power, those left out sum to a few times the last quarter of those kept.
        let total = |terms: &[T]| terms.iter().map(T::size).sum::<f64>();
        let last_quarter = &coefficients[degree - (degree / 4).max(1)..];
        let error = 4.0 * (total(last_quarter) + f64::EPSILON * total(&coefficients));
        Ok(Self { ends: (from, to), coefficients, error })
    }

    /// Interpolates `f` at a given degree.
    pub fn new(f: impl FnMut(f64) -> T, from: f64, to: f64, degree: usize) -> Result<Self, Error> {
        Self::from_values(from, to, &Chebyshev::nodes(from, to, degree)?.into_iter().map(f).collect::<Vec<_>>())
    }

    /// Doubles the degree from 16, reusing every value, until the error is small enough or the degree is 4096.
    pub fn adaptive(mut f: impl FnMut(f64) -> T, from: f64, to: f64, accuracy: Accuracy) -> Result<Self, Error> {
        let mut values: Vec<T> = Chebyshev::nodes(from, to, 16)?.into_iter().map(&mut f).collect();
        loop {
            let (fit, degree) = (Self::from_values(from, to, &values)?, 2 * (values.len() - 1));
            let allowed = accuracy.allowed(values.size());
            if fit.error <= allowed || degree > MAX_DEGREE.min(accuracy.max_evaluations) {
                return Ok(fit);
            }
            let value = |(j, x): (usize, f64)| if j % 2 == 0 { values[j / 2].clone() } else { f(x) };
            values = Chebyshev::nodes(from, to, degree)?.into_iter().enumerate().map(value).collect();
        }
    }

    /// The value at `x`, by Clenshaw's recurrence. Outside the interval the error estimate does not hold.
    pub fn at(&self, x: f64) -> T {
        let t = ((x - self.ends.0) + (x - self.ends.1)) / (self.ends.1 - self.ends.0);
        let zero = self.coefficients[0].scaled(0.0);
        let step = |(next, after): (T, T), (k, coefficient): (usize, &T)| {
            let mut here = coefficient.clone();
            here.add_scaled(if k == 0 { t } else { 2.0 * t }, &next);
            here.add_scaled(-1.0, &after);
            (here, next)
        };
        self.coefficients.iter().enumerate().rev().fold((zero.clone(), zero), step).0
    }

    /// An estimate of the largest error on the interval, from the decay of the coefficients.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The coefficients of T₀, T₁, and so on.
    pub fn coefficients(&self) -> &[T] {
        &self.coefficients
    }

    /// The derivative, whose error is larger by up to the square of the degree.
    #[must_use]
    pub fn derivative(&self) -> Self {
        let (count, stretch) = (self.coefficients.len(), 2.0 / (self.ends.1 - self.ends.0));
        let mut slopes = vec![self.coefficients[0].scaled(0.0); count + 1];
        for k in (1..count).rev() {
            slopes[k - 1] = slopes[k + 1].clone();
            slopes[k - 1].add_scaled(2.0 * stretch * k as f64, &self.coefficients[k]);
        }
        slopes[0] = slopes[0].scaled(0.5);
        slopes.truncate((count - 1).max(1));
        Self { ends: self.ends, coefficients: slopes, error: self.error * stretch * (count * count) as f64 }
    }

    /// The integral over the interval: the rule of Clenshaw & Curtis (1960).
    pub fn integral(&self) -> Estimate<T> {
        let (length, mut sum) = (self.ends.1 - self.ends.0, self.coefficients[0].scaled(0.0));
        for (k, coefficient) in self.coefficients.iter().enumerate().step_by(2) {
            sum.add_scaled(length / (1.0 - (k * k) as f64), coefficient);
        }
        Estimate::new(sum, length * self.error, self.coefficients.len())
    }
}
