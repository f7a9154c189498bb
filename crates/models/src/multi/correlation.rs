//! Correlation matrices.

use num_complex::Complex64;
use stopline_core::{Error, Range, Result};

pub(super) const CORRELATION: Range = Range::closed(-1.0, 1.0);

/// A correlation matrix of 2 to 16 variables, which may be singular.
#[derive(Clone, Debug, PartialEq)]
pub struct Correlation {
    rows: Vec<Vec<f64>>,
    root: Vec<Vec<f64>>,
}

impl Correlation {
    /// Checks that the matrix is symmetric and positive semi-definite, with ones on its diagonal.
    pub fn new(rows: Vec<Vec<f64>>) -> Result<Self> {
        let size = Range::closed(2.0, 16.0).check_count("the length of correlation", rows.len())?;
        if let Some(row) = rows.iter().position(|row| row.len() != size) {
            return Err(Error::invalid(
                format!("correlation[{row}]"),
                format!("a list of {}", rows[row].len()),
                format!("have {size}"),
            ));
        }
        for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
            let field = format!("correlation[{i}][{j}]");
            let expected = if i == j { 1.0 } else { rows[j][i] };
            if (CORRELATION.check(&field, rows[i][j])? - expected).abs() > 1e-12 {
                return Err(Error::invalid(
                    field,
                    rows[i][j],
                    format!("be {expected}: the matrix is symmetric, with ones on its diagonal"),
                ));
            }
        }
        let root = cholesky(&rows).ok_or_else(|| {
            Error::invalid("correlation", "a matrix with a negative eigenvalue", "be positive semi-definite")
        })?;
        Ok(Self { rows, root })
    }

    /// The same correlation for every pair of `size` variables.
    pub fn uniform(size: usize, correlation: f64) -> Result<Self> {
        Range::closed(2.0, 16.0).check_count("the length of vols", size)?;
        CORRELATION.check("correlation", correlation)?;
        Self::new((0..size).map(|i| (0..size).map(|j| if i == j { 1.0 } else { correlation }).collect()).collect())
    }

    /// The rows.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// The rows of a lower triangular L with L Lᵀ this matrix, each cut off at the diagonal.
    pub fn root(&self) -> &[Vec<f64>] {
        &self.root
    }

    /// The variance of Σ zᵢ Xᵢ, when the X have these `deviations`.
    pub(super) fn variance(&self, deviations: &[f64], z: &[Complex64]) -> Complex64 {
        let scaled = || z.iter().zip(deviations).map(|(z, deviation)| z * deviation);
        scaled()
            .zip(&self.rows)
            .map(|(own, row)| own * scaled().zip(row).map(|(other, rho)| other * rho).sum::<Complex64>())
            .sum()
    }
}

/// A pivot of zero leaves a column of zeros, if what it would have divided is zero too.
fn cholesky(matrix: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    const ROUNDING: f64 = 1e-12;
    let mut root: Vec<Vec<f64>> = Vec::new();
    for entries in matrix {
        let mut row: Vec<f64> = Vec::new();
        for (above, entry) in root.iter().zip(entries) {
            let (rest, pivot) = (entry - row.iter().zip(above).map(|(a, b)| a * b).sum::<f64>(), above[row.len()]);
            row.push(if pivot > 0.0 { rest / pivot } else { (rest * rest < ROUNDING).then_some(0.0)? });
        }
        let rest = 1.0 - row.iter().map(|entry| entry * entry).sum::<f64>();
        row.push(if rest > ROUNDING { rest.sqrt() } else { (rest > -ROUNDING).then_some(0.0)? });
        root.push(row);
    }
    Some(root)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_matrix_passes_and_an_indefinite_one_does_not() {
        assert!([1.0, -0.5].iter().all(|&rho| Correlation::uniform(3, rho).is_ok()));
        assert!(Correlation::uniform(3, -0.51).unwrap_err().to_string().contains("positive semi-definite"));
        assert!(Correlation::new(vec![vec![1.0, 1.0, 0.0], vec![1.0, 1.0, 0.5], vec![0.0, 0.5, 1.0]]).is_err());
    }
}
