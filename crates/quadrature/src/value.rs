//! What a function may return.

use num_complex::Complex64;

/// A value that can be integrated: a real or complex number, or an array or `Vec` of them.
pub trait Value: Clone {
    /// This value times `factor`.
    #[must_use]
    fn scaled(&self, factor: f64) -> Self;

    /// Adds `factor` times `other`, which has the same length.
    fn add_scaled(&mut self, factor: f64, other: &Self);

    /// The largest modulus of any part, or infinity if any is NaN. Errors are measured in this.
    fn size(&self) -> f64;
}

pub(crate) fn distance<T: Value>(a: &T, b: &T) -> f64 {
    let mut difference = a.clone();
    difference.add_scaled(-1.0, b);
    difference.size()
}

/// A running weighted sum, with the sum of the terms' sizes that bounds its rounding error.
#[derive(Clone)]
pub(crate) struct Sum<T> {
    pub(crate) total: T,
    pub(crate) magnitude: f64,
}

impl<T: Value> Sum<T> {
    pub(crate) fn new(weight: f64, value: &T) -> Self {
        Self { total: value.scaled(weight), magnitude: weight.abs() * value.size() }
    }

    pub(crate) fn add(&mut self, weight: f64, value: &T) {
        self.total.add_scaled(weight, value);
        self.magnitude += weight.abs() * value.size();
    }

    pub(crate) fn rounding(&self) -> f64 {
        4.0 * f64::EPSILON * self.magnitude
    }
}

impl Value for f64 {
    fn scaled(&self, factor: f64) -> Self {
        self * factor
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        *self += factor * other;
    }

    fn size(&self) -> f64 {
        if self.is_nan() { f64::INFINITY } else { self.abs() }
    }
}

impl Value for Complex64 {
    fn scaled(&self, factor: f64) -> Self {
        self * factor
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        *self += factor * other;
    }

    fn size(&self) -> f64 {
        self.norm().size()
    }
}

impl<T: Value, const N: usize> Value for [T; N] {
    fn scaled(&self, factor: f64) -> Self {
        self.each_ref().map(|part| part.scaled(factor))
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_parts(self, factor, other);
    }

    fn size(&self) -> f64 {
        largest_part(self)
    }
}

impl<T: Value> Value for Vec<T> {
    fn scaled(&self, factor: f64) -> Self {
        self.iter().map(|part| part.scaled(factor)).collect()
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_parts(self, factor, other);
    }

    fn size(&self) -> f64 {
        largest_part(self)
    }
}

fn add_parts<T: Value>(parts: &mut [T], factor: f64, others: &[T]) {
    parts.iter_mut().zip(others).for_each(|(part, other)| part.add_scaled(factor, other));
}

fn largest_part<T: Value>(parts: &[T]) -> f64 {
    parts.iter().map(T::size).fold(0.0, f64::max)
}
