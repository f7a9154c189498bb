//! Gaussian elimination for an implicit solve along a variance axis.

use stopline_math::lanes::Real;

use crate::grid::differences::Difference;

/// The matrix 1 - weight A, eliminated from the top node down. A is tridiagonal, except that each one-sided end reaches
/// two nodes inward. The solution x for a right-hand side b takes two passes:
///
/// ```text
/// down:  eᵢ = inverse_pivot bᵢ + from_above eᵢ₊₁,   and e₀ also gains from_two_above e₂
/// up:    xᵢ = eᵢ + from_below xᵢ₋₁ + from_two_below xᵢ₋₂
/// ```
pub(crate) struct Factorization<T = f64> {
    pub(crate) nodes: Vec<FactoredRow<T>>,
    pub(crate) from_two_above: T,
}

/// The coefficients of one node. Only the top node has a `from_two_below`.
#[derive(Clone, Copy, Default)]
pub(crate) struct FactoredRow<T = f64> {
    pub(crate) inverse_pivot: T,
    pub(crate) from_above: T,
    pub(crate) from_below: T,
    pub(crate) from_two_below: T,
}

impl<T: Real> Factorization<T> {
    /// Room for `count` nodes. Any that [`Self::set`] leaves out solve to zero.
    pub(crate) fn new(count: usize) -> Self {
        Self { nodes: vec![FactoredRow::default(); count], from_two_above: T::default() }
    }

    /// Factors 1 - `weight` A, where A has these `rows`.
    pub(crate) fn set(&mut self, rows: impl ExactSizeIterator<Item = Difference> + DoubleEndedIterator, weight: f64) {
        // Each pivot waits for the one above, so all that lies between two of them is a division and a subtraction.
        let (count, mut higher_pivot, mut higher_below, mut higher_two_below) = (rows.len(), 1.0, 0.0, 0.0);
        for (node, row) in rows.enumerate().rev() {
            let Difference { mut below, mut above } = row.times(weight);
            let (diagonal, mut two_below, mut two_above) = (1.0 + below + above, 0.0, 0.0);
            if node + 1 == count {
                two_below = std::mem::take(&mut above);
            } else if node + 2 == count {
                below += above * higher_two_below / higher_pivot;
            } else if node == 0 {
                two_above = std::mem::take(&mut below);
                above += two_above * self.nodes[2].from_below.into();
            }
            let pivot = diagonal - above * higher_below / higher_pivot;
            (higher_pivot, higher_below, higher_two_below) = (pivot, below, two_below);
            let [inverse_pivot, from_above, from_below, from_two_below, from_two_above] =
                [1.0, above, below, two_below, two_above].map(|weight| T::of(weight * pivot.recip()));
            self.nodes[node] = FactoredRow { inverse_pivot, from_above, from_below, from_two_below };
            self.from_two_above = from_two_above;
        }
    }
}
