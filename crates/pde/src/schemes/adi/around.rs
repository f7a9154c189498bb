//! The neighbours in the variance of the nodes of one column.

use fearless_simd::prelude::*;
use stopline_math::lanes::Pack;

use super::field::Field;
use crate::grid::differences::neighbours;

/// A column of a layer, and those that its differences in the variance reach.
pub(crate) struct Around<'a, S: Simd, P: Pack> {
    simd: S,
    here: &'a [P],
    /// The columns to either side. The first column has none below it.
    lower: Option<&'a [P]>,
    upper: &'a [P],
    /// The two end lines are one-sided, so each has one neighbour that is not in the lane beside it. This is the column
    /// and the lane of that of the top line.
    inward: (&'a [P], usize),
    is_top: <P::Vector<S> as SimdBase<S>>::Mask,
    /// The same column in the neighbouring planes.
    planes: [&'a [P]; 2],
}

impl<'a, S: Simd, P: Pack> Around<'a, S, P> {
    /// For `fields` of `height` rows, with this many `lines` in each.
    #[inline(always)]
    pub(crate) fn new(
        simd: S,
        fields: &'a [Field<P>],
        (plane, column): (usize, usize),
        [height, lines]: [usize; 2],
    ) -> Self {
        let (last_column, top) = (fields[plane].columns.len() - 1, lines.saturating_sub(1));
        let of = |plane: usize, column: usize| &fields[plane].columns[column.min(last_column)][..height];
        let (inward, [behind, ahead]) = (top.saturating_sub(2), neighbours(plane, fields.len()));
        let is_top = P::Vector::from_fn(simd, |lane| P::Real::from(P::WIDTH * column + lane == top));
        Self {
            simd,
            here: of(plane, column),
            lower: column.checked_sub(1).map(|column| of(plane, column)),
            upper: of(plane, column + 1),
            inward: (of(plane, inward / P::WIDTH), inward % P::WIDTH),
            is_top: is_top.simd_eq(P::Real::from(true)),
            planes: [of(behind, column), of(ahead, column)],
        }
    }

    #[inline(always)]
    pub(crate) fn value(&self, row: usize) -> P::Vector<S> {
        self.here[row].load(self.simd)
    }

    /// The values at the two [`neighbours`] in the first factor, each less that of the node itself.
    #[inline(always)]
    pub(crate) fn across_lines(&self, row: usize) -> (P::Vector<S>, P::Vector<S>) {
        let (simd, value) = (self.simd, self.value(row));
        let before = match self.lower {
            Some(lower) => lower[row].load(simd),
            None => P::Vector::splat(simd, self.here[row].lanes()[2]),
        };
        let inward = P::Vector::splat(simd, self.inward.0[row].lanes()[self.inward.1]);
        let after = self.is_top.select(inward, value.slide::<1>(self.upper[row].load(simd)));
        (P::preceding(before, value) - value, after - value)
    }

    /// The same in the second factor.
    #[inline(always)]
    pub(crate) fn across_planes(&self, row: usize) -> (P::Vector<S>, P::Vector<S>) {
        let (simd, value) = (self.simd, self.value(row));
        (self.planes[0][row].load(simd) - value, self.planes[1][row].load(simd) - value)
    }
}
