//! The box in which parameters are sought.

use super::{Parameter, Unknown};

/// The parameters of a family as the least squares see them. A *place* is a list of parameters as they are sought: in
/// its logarithm for each that must be positive.
pub struct Space {
    unknowns: Vec<Unknown>,
    /// The limits of each, as sought.
    pub limits: Vec<(f64, f64)>,
}

impl Unknown {
    fn is_logarithmic(&self) -> bool {
        self.least > 0.0
    }

    fn sought(&self, value: f64) -> f64 {
        if self.is_logarithmic() { value.ln() } else { value }
    }
}

impl Space {
    /// The box that the limits of `unknowns` enclose.
    pub fn new(unknowns: Vec<Unknown>) -> Self {
        let limits = unknowns.iter().map(|one| (one.sought(one.least), one.sought(one.most))).collect();
        Self { unknowns, limits }
    }

    /// The place in the box that is nearest to these `values` of the parameters.
    pub fn place(&self, values: &[f64]) -> Vec<f64> {
        let each = values.iter().zip(&self.unknowns).zip(&self.limits);
        each.map(|((&value, unknown), &(least, most))| unknown.sought(value).max(least).min(most)).collect()
    }

    /// The values of the parameters at `place`.
    pub fn values(&self, place: &[f64]) -> Vec<f64> {
        let value = |(&sought, unknown): (&f64, &Unknown)| if unknown.is_logarithmic() { sought.exp() } else { sought };
        place.iter().zip(&self.unknowns).map(value).collect()
    }

    /// The parameters at `place`, given their standard `errors` as sought.
    pub fn parameters(&self, place: &[f64], errors: &[Option<f64>]) -> Vec<Parameter> {
        let parameter = |(index, value): (usize, f64)| {
            let (unknown, (least, most)) = (&self.unknowns[index], self.limits[index]);
            Parameter {
                name: unknown.name.clone(),
                value,
                standard_error: errors[index].map(|error| if unknown.is_logarithmic() { error * value } else { error }),
                is_at_bound: (place[index] - least).min(most - place[index]) < 1e-3,
                is_determined: errors[index].is_some_and(|error| error < 1.0),
            }
        };
        self.values(place).into_iter().enumerate().map(parameter).collect()
    }
}
