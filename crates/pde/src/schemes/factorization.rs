//! The factors of an implicit solve along a variance axis.

use stopline_math::lanes::Real;

use crate::grid::differences::Difference;

/// The factors of 1 - weight A, eliminated from the top node down. A is tridiagonal but for its one-sided ends.
///
/// Going down, each node's right-hand side times `inverse_pivot` takes in `from_above` of the node above, and the
/// lowest also takes `from_two_above` of node 2. Going back up, each takes in `from_below` and `from_two_below`.
pub(crate) struct Factorization<T = f64> {
    pub(crate) nodes: Vec<FactoredRow<T>>,
    pub(crate) from_two_above: T,
}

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

    pub(crate) fn set(&mut self, rows: impl ExactSizeIterator<Item = Difference> + DoubleEndedIterator, weight: f64) {
        let (count, mut higher) = (rows.len(), FactoredRow::<f64>::default());
        for (node, row) in rows.enumerate().rev() {
            let Difference { mut below, mut above } = row.times(weight);
            let diagonal = 1.0 + below + above;
            let two_below = if node + 1 == count { std::mem::take(&mut above) } else { 0.0 };
            let two_above = if node == 0 { std::mem::take(&mut below) } else { 0.0 };
            above += two_above * self.nodes[2].from_below.into();
            below += above * higher.from_two_below;
            let inverse_pivot = 1.0 / (diagonal - above * higher.from_below);
            let [from_above, from_below, from_two_below] =
                [above, below, two_below].map(|weight| weight * inverse_pivot);
            higher = FactoredRow { inverse_pivot, from_above, from_below, from_two_below };
            self.from_two_above = T::of(two_above * inverse_pivot);
            let [inverse_pivot, from_above, from_below, from_two_below] =
                [inverse_pivot, from_above, from_below, from_two_below].map(T::of);
            self.nodes[node] = FactoredRow { inverse_pivot, from_above, from_below, from_two_below };
        }
    }
}
