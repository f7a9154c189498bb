//! One unknown on the grid, and the order of the stages in its step. They allocate nothing.

use fearless_simd::dispatch;
use stopline_math::lanes::Pack;

use super::{field::Field, plane::Plane, plane_sweep::PlaneSweep, step::Step};
use crate::{equation::Equation, grid::Grid};

/// The price, or its derivative in a parameter. Each list has one entry for each value of the second factor, or a
/// single one.
pub(super) struct Layer<P: Pack> {
    pub(super) values: Vec<Field<P>>,
    /// The predicted change in the values over the step.
    predicted: Vec<Field<P>>,
    /// The explicit terms, times the step. The corrector's sweeps work on them in place.
    pub(super) sums: Vec<Field<P>>,
    planes: Vec<Plane<P>>,
    plane_sweep: PlaneSweep<P>,
}

impl<P: Pack> Layer<P> {
    /// Zeros everywhere.
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let [lines, planes] = grid.lines_by_factor();
        let (plane, blank) = (Plane::new(equation, grid), || Field::zeros(grid.rows(), lines.max(1)));
        let [values, predicted, sums] = [(); 3].map(|()| vec![blank(); planes.max(1)]);
        let plane_sweep = PlaneSweep::new(planes, values[0].columns.len());
        Self { planes: vec![plane; values.len()], values, predicted, sums, plane_sweep }
    }

    /// Multiplies the multiplier, and the guess at it, by `factor`.
    pub(super) fn scale_multiplier(&mut self, factor: f64) {
        self.planes.iter_mut().for_each(|plane| plane.scale_multiplier(factor));
    }

    /// The first stage of a step, which sets the sums to the explicit terms of the predictor. A tangent adds its source
    /// to them before the rest.
    pub(super) fn start(&mut self, step: &Step<P>) {
        for_each_plane(step.is_parallel, &mut self.planes, [&mut self.sums], |index, plane, [sums]| {
            dispatch!(step.level, simd => plane.explicit::<_, true>(simd, step, index, &self.values, sums));
        });
    }

    /// The rest of the step: the predictor's sweeps, and then the corrector's explicit terms and sweeps. A tangent
    /// passes the `price`, whose exercise region it uses, after [`Self::factor_for_tangents`] has been called on that.
    pub(super) fn finish(&mut self, step: &Step<P>, price: Option<&Self>) {
        let (&Step { level, is_parallel, .. }, Self { values, predicted, sums, planes, plane_sweep }) = (step, self);
        let of_price = |index: usize| price.map(|price| &price.planes[index]);
        for_each_plane(is_parallel, planes, [sums, predicted], |_, plane, [sums, predicted]| {
            plane.across_lines(step, sums, Some(predicted));
        });
        plane_sweep.solve(level, &step.factorizations[1], predicted, is_parallel);
        for_each_plane(is_parallel, planes, [values, sums, predicted], |index, plane, fields| {
            dispatch!(level, simd => plane.along_spot::<_, true>(simd, step, index, fields, of_price(index)));
        });
        for_each_plane(is_parallel, planes, [sums], |index, plane, [sums]| {
            dispatch!(level, simd => plane.explicit::<_, false>(simd, step, index, predicted, sums));
            plane.across_lines(step, sums, None);
        });
        plane_sweep.solve(level, &step.factorizations[1], sums, is_parallel);
        for_each_plane(is_parallel, planes, [values, sums, predicted], |index, plane, fields| {
            dispatch!(level, simd => plane.along_spot::<_, false>(simd, step, index, fields, of_price(index)));
        });
    }

    /// Turns the pivots of the step just taken into those of a linear solve that is zero on its exercise region.
    pub(super) fn factor_for_tangents(&mut self, step: &Step<P>) {
        for_each_plane(step.is_parallel, &mut self.planes, [&mut self.values], |index, plane, [values]| {
            plane.factor_for_tangents(step, index, values);
        });
    }
}

/// Does `work` on every plane, with its own part of each of the `fields`.
fn for_each_plane<P: Pack, const N: usize>(
    in_parallel: bool,
    planes: &mut [Plane<P>],
    fields: [&mut [Field<P>]; N],
    work: impl Fn(usize, &mut Plane<P>, [&mut Field<P>; N]) + Sync,
) {
    fn split<P: Pack, const N: usize>(
        first: usize,
        in_parallel: bool,
        planes: &mut [Plane<P>],
        fields: [&mut [Field<P>]; N],
        work: &(impl Fn(usize, &mut Plane<P>, [&mut Field<P>; N]) + Sync),
    ) {
        let mut fields = fields;
        if !in_parallel || planes.len() <= 2 {
            for (index, plane) in planes.iter_mut().enumerate() {
                work(first + index, plane, fields.each_mut().map(|fields| &mut fields[index]));
            }
            return;
        }
        let half = planes.len() / 2;
        let (low, high) = planes.split_at_mut(half);
        let low_fields = fields.each_mut().map(|fields| fields.split_off_mut(..half).unwrap_or_default());
        rayon::join(|| split(first, true, low, low_fields, work), || split(first + half, true, high, fields, work));
    }
    split(0, in_parallel, planes, fields, &work);
}
