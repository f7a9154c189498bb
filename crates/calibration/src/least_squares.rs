//! The method of Levenberg and Marquardt in a box.
//!
//! With r the residuals and J their Jacobian, a step s solves (JᵀJ + λI) s = -Jᵀr, and is then cut back into the box.
//! The damping λ grows tenfold until a step lowers the cost, and shrinks after each one that does.
//!
//! Under Cauchy's loss each step weighs the residuals afresh, which is iteratively reweighted least squares.

use faer::{
    Mat, Side,
    linalg::solvers::{DenseSolveCore, Solve},
};

/// The residuals at a point, or `None` where there are none.
pub(crate) type Residuals<'a> = &'a dyn Fn(&[f64]) -> Option<Vec<f64>>;

/// The parameters at one `place` in the box, with the residuals there.
#[derive(Clone)]
pub struct Point {
    /// The parameters, as they are sought.
    pub place: Vec<f64>,
    /// The residuals.
    pub residuals: Vec<f64>,
    /// The c of Cauchy's loss, c² ln(1 + r² / c²), if that stands in for the square of each residual r.
    pub cauchy_scale: Option<f64>,
}

impl Point {
    /// The point at `place` under plain squares, if its residuals are all finite.
    pub fn new(residuals: Residuals, place: Vec<f64>) -> Option<Self> {
        Some(Self {
            residuals: residuals(&place).filter(|found| found.iter().all(|residual| residual.is_finite()))?,
            place,
            cauchy_scale: None,
        })
    }

    /// What is minimised.
    pub fn cost(&self) -> f64 {
        let Some(scale) = self.cauchy_scale else { return dot(&self.residuals, &self.residuals) };
        scale * scale * self.residuals.iter().map(|residual| (residual / scale).powi(2).ln_1p()).sum::<f64>()
    }

    /// Each of `values` times the root of its residual's weight, which is the slope of the loss in the square.
    fn weighted(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let Some(scale) = self.cauchy_scale else { return values.collect() };
        values.zip(&self.residuals).map(|(value, residual)| value / (1.0 + (residual / scale).powi(2)).sqrt()).collect()
    }

    /// The weighted Jacobian's columns, by differences that stay in the box.
    fn columns(&self, residuals: Residuals, limits: &[(f64, f64)]) -> Vec<Vec<f64>> {
        const STEP: f64 = 1e-5;
        let column = |index: usize| {
            let (mut place, step) =
                (self.place.clone(), if self.place[index] + STEP < limits[index].1 { STEP } else { -STEP });
            place[index] += step;
            let moved = Self::new(residuals, place).unwrap_or_else(|| self.clone());
            self.weighted(moved.residuals.iter().zip(&self.residuals).map(|(moved, here)| (moved - here) / step))
        };
        (0..limits.len()).map(column).collect()
    }

    /// Descends for at most `steps` steps, until the cost is below `enough` or hardly falls.
    pub fn descend(mut self, residuals: Residuals, limits: &[(f64, f64)], steps: usize, enough: f64) -> Self {
        let mut damping = 1e-4;
        for _ in 0..steps {
            if self.cost() <= enough {
                break;
            }
            let (columns, here) = (self.columns(residuals, limits), self.weighted(self.residuals.iter().copied()));
            // A parameter that is pressed against its limit stays there.
            let is_free = |&index: &usize| {
                self.place[index] != if dot(&columns[index], &here) > 0.0 { limits[index].0 } else { limits[index].1 }
            };
            let free: Vec<usize> = (0..limits.len()).filter(is_free).collect();
            let normal = normal_matrix(&columns, &free);
            let size = (0..free.len()).map(|index| normal[(index, index)]).fold(0.0, f64::max);
            let descent = Mat::from_fn(free.len(), 1, |row, _| -dot(&columns[free[row]], &here));
            let trial = |damping: f64| {
                let step = ridged(&normal, damping * size).llt(Side::Lower).ok()?.solve(&descent);
                // The parameters are scaled so that a step of 1 is a long one.
                let (mut place, longest) =
                    (self.place.clone(), (0..free.len()).map(|row| step[(row, 0)].abs()).fold(1.0, f64::max));
                for (row, &index) in free.iter().enumerate() {
                    place[index] = (place[index] + step[(row, 0)] / longest).clamp(limits[index].0, limits[index].1);
                }
                Some(Self { cauchy_scale: self.cauchy_scale, ..Self::new(residuals, place)? })
                    .filter(|next| next.cost() < self.cost())
            };
            let mut dampings = std::iter::successors(Some(damping), |damping| Some(10.0 * damping))
                .take_while(|&damping| damping < 1e3);
            let Some((used, next)) = dampings.find_map(|damping| Some((damping, trial(damping)?))) else { break };
            let has_stalled = next.cost() > (1.0 - 1e-5) * self.cost();
            (self, damping) = (next, (0.03 * used).max(1e-13));
            if has_stalled {
                break;
            }
        }
        self
    }

    /// The standard error of each parameter that is inside the box and that the residuals can tell. `count` of the
    /// residuals carry information.
    ///
    /// It is the root of the diagonal of (JᵀJ)⁻¹ cost / (`count` - the number of free parameters). A tiny ridge keeps
    /// JᵀJ invertible, and a parameter whose variance comes mostly from that ridge gets no error.
    pub fn standard_errors(&self, residuals: Residuals, limits: &[(f64, f64)], count: usize) -> Vec<Option<f64>> {
        let free: Vec<usize> = (0..limits.len())
            .filter(|&index| limits[index].0 < self.place[index] && self.place[index] < limits[index].1)
            .collect();
        let normal = normal_matrix(&self.columns(residuals, limits), &free);
        let ridge = 1e-13 * (0..free.len()).map(|index| normal[(index, index)]).fold(0.0, f64::max);
        let inverse = ridged(&normal, ridge)
            .llt(Side::Lower)
            .ok()
            .filter(|_| count > free.len())
            .map(|factors| factors.inverse());
        let error = |index: usize| {
            let row = free.iter().position(|&free| free == index)?;
            let variance = inverse.as_ref()?[(row, row)];
            (variance * ridge < 0.01).then(|| (variance * self.cost() / (count - free.len()) as f64).sqrt())
        };
        (0..limits.len()).map(error).collect()
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// JᵀJ, for the `free` columns of J.
fn normal_matrix(columns: &[Vec<f64>], free: &[usize]) -> Mat<f64> {
    Mat::from_fn(free.len(), free.len(), |row, column| dot(&columns[free[row]], &columns[free[column]]))
}

fn ridged(matrix: &Mat<f64>, ridge: f64) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |row, column| {
        matrix[(row, column)] + if row == column { ridge } else { 0.0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rosenbrock_s_valley_ends_at_its_minimum_or_at_the_wall() {
        let valley = |x: &[f64]| Some(vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
        for wall in [2.0, 0.5_f64] {
            let end = Point::new(&valley, vec![-1.2, 1.0])
                .unwrap()
                .descend(&valley, &[(-2.0, wall), (-2.0, 2.0)], 200, 0.0)
                .place;
            assert!((end[0] - wall.min(1.0)).abs() < 1e-6 && (end[1] - end[0] * end[0]).abs() < 1e-4, "{end:?}");
        }
    }

    #[test]
    fn cauchy_s_loss_all_but_ignores_a_wild_sample() {
        let gaps = |x: &[f64]| Some([-1.0, 0.0, 1.0, 1e4].map(|sample| x[0] - sample).into());
        let start = Point { cauchy_scale: Some(2.0), ..Point::new(&gaps, vec![3.0]).unwrap() };
        assert!(start.descend(&gaps, &[(-9.0, 9.0)], 50, 0.0).place[0].abs() < 0.02);
    }

    #[test]
    fn the_standard_error_of_a_mean() {
        let gaps = |x: &[f64]| Some([1.0, 2.0, 6.0].map(|sample| x[0] - sample).into());
        let error = Point::new(&gaps, vec![3.0]).unwrap().standard_errors(&gaps, &[(0.0, 9.0)], 3)[0].unwrap();
        assert!((error - (7.0_f64 / 3.0).sqrt()).abs() < 1e-8);
    }
}
