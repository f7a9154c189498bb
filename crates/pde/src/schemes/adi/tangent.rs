//! A tangent: the derivative of the values in one parameter.
//!
//! It takes the same step as the price, with a source added. The price's exercise region is taken as given, which makes
//! the step linear.

use fearless_simd::{Level, dispatch, prelude::*};
use stopline_math::lanes::{Pack, Real};

use super::{coefficients::Coefficients, field::Field, layer::Layer, step::Step};
use crate::{
    equation::{
        Equation,
        direction::{LocalChange, Source},
    },
    grid::Grid,
};

pub(super) struct Tangent<'a, P: Pack> {
    pub(super) layer: Layer<P>,
    forcing: Forcing<'a, P>,
}

/// What drives a tangent: the derivative of the operator, applied to the values in the middle of the step.
enum Forcing<'a, P: Pack> {
    /// As [`Source::Local`].
    Local(LocalChange),
    /// The operators of the equation and of the moved one, and the step in the parameter between them.
    TwoOperators(Box<[Operator<'a, P>; 2]>, f64),
}

/// An equation's operator, and room for what it makes of the values.
struct Operator<'a, P: Pack> {
    equation: &'a Equation<'a>,
    step: Step<P>,
    layer: Layer<P>,
}

impl<'a, P: Pack> Tangent<'a, P> {
    pub(super) fn new(level: Level, equation: &'a Equation<'a>, grid: &Grid, source: &'a Source<'a>) -> Self {
        let operator =
            |equation| Operator { equation, step: Step::new(level, equation, grid), layer: Layer::new(equation, grid) };
        let forcing = match source {
            Source::Local(changes) => Forcing::Local(*changes),
            Source::Toward(moved, distance) => {
                Forcing::TwoOperators(Box::new([equation, moved].map(operator)), *distance)
            }
        };
        Self { layer: Layer::new(equation, grid), forcing }
    }

    /// Takes the `step` between two `times` that `price` has just taken. `middle` holds the price's values halfway
    /// through it.
    pub(super) fn step(&mut self, grid: &Grid, times: [f64; 2], step: &Step<P>, price: &Layer<P>, middle: &[Field<P>]) {
        self.layer.start(step);
        match &mut self.forcing {
            Forcing::Local(LocalChange { variance, drift, growth }) => {
                let changes = [*variance, *drift, *growth].map(|change| P::Real::of(change * step.dt));
                for (sums, values) in self.layer.sums.iter_mut().zip(middle) {
                    dispatch!(step.level, simd => add_local(simd, &step.coefficients, changes, values, sums));
                }
            }
            Forcing::TwoOperators(operators, distance) => {
                for (Operator { equation, step, layer }, sign) in operators.iter_mut().zip([-1.0, 1.0]) {
                    step.advance(equation, grid, times);
                    layer.values.clone_from_slice(middle);
                    layer.start(step);
                    for (sums, action) in self.layer.sums.iter_mut().zip(&layer.sums) {
                        dispatch!(step.level, simd => sums.mix(simd, 1.0, action, sign / *distance));
                    }
                }
            }
        }
        self.layer.finish(step, Some(price));
    }
}

/// Adds (u_yy - u_y) / 2, u_y and u, each times its `change`, to `sums`.
#[inline(always)]
fn add_local<S: Simd, P: Pack>(
    simd: S,
    coefficients: &Coefficients<P>,
    [variance, drift, growth]: [P::Real; 3],
    values: &Field<P>,
    sums: &mut Field<P>,
) {
    let (rows, [variance, drift]) =
        (&coefficients.rows, [variance, drift].map(|change| P::Vector::splat(simd, change)));
    for (values, sums) in values.columns.iter().zip(&mut sums.columns) {
        let (mut value, mut rise_below) = (values[0].load(simd), P::splat(simd, 0.0));
        for ((row, next), sum) in rows.iter().zip(&values[1..rows.len()]).zip(sums) {
            let ((below, above), rise) = (row.weights(variance, drift), next.load(simd) - value);
            sum.store(rise.mul_add(above, value.mul_add(growth, sum.load(simd)) - rise_below * below));
            (value, rise_below) = (next.load(simd), rise);
        }
    }
}
