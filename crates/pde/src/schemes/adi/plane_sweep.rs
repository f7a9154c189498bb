//! The implicit solve along the second factor, whose lines lie in different planes.

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;
use stopline_math::lanes::Pack;

use super::field::Field;
use crate::schemes::factorization::Factorization;

pub(crate) struct PlaneSweep<P: Pack> {
    /// The same column of every plane, lent by the fields during a solve so that each can go to a thread.
    stacks: Vec<Vec<Vec<P>>>,
}

impl<P: Pack> PlaneSweep<P> {
    pub(crate) fn new(planes: usize, columns: usize) -> Self {
        Self { stacks: vec![vec![Vec::new(); planes]; if planes > 0 { columns } else { 0 }] }
    }

    /// Solves in place.
    pub(crate) fn solve(
        &mut self,
        level: Level,
        factorization: &Factorization<P::Real>,
        fields: &mut [Field<P>],
        in_parallel: bool,
    ) {
        self.exchange(fields);
        let solve = |stack: &mut Vec<Vec<P>>| dispatch!(level, simd => solve_stack(simd, factorization, stack));
        if in_parallel {
            self.stacks.par_iter_mut().for_each(solve);
        } else {
            self.stacks.iter_mut().for_each(solve);
        }
        self.exchange(fields);
    }

    /// Swaps every column between the fields and the stacks, without copying. A second call swaps them back.
    fn exchange(&mut self, fields: &mut [Field<P>]) {
        for (plane, field) in fields.iter_mut().enumerate() {
            for (column, stack) in field.columns.iter_mut().zip(&mut self.stacks) {
                std::mem::swap(column, &mut stack[plane]);
            }
        }
    }
}

/// The two passes of a [`Factorization`], with a whole column in place of each number.
#[inline(always)]
fn solve_stack<S: Simd, P: Pack>(simd: S, factorization: &Factorization<P::Real>, stack: &mut [Vec<P>]) {
    for (plane, factored) in factorization.nodes.iter().enumerate().rev() {
        let (here, higher) = stack[plane..].split_at_mut(1);
        for cell in &mut here[0] {
            cell.store(cell.load(simd) * factored.inverse_pivot);
        }
        let weights = [factored.from_above, factorization.from_two_above];
        for (other, weight) in higher.iter().zip(weights).take(if plane == 0 { 2 } else { 1 }) {
            add(simd, &mut here[0], weight, other);
        }
    }
    for (plane, factored) in factorization.nodes.iter().enumerate().skip(1) {
        let (lower, here) = stack.split_at_mut(plane);
        add(simd, &mut here[0], factored.from_below, &lower[plane - 1]);
        if here.len() == 1 {
            add(simd, &mut here[0], factored.from_two_below, &lower[plane - 2]);
        }
    }
}

#[inline(always)]
fn add<S: Simd, P: Pack>(simd: S, column: &mut [P], weight: P::Real, other: &[P]) {
    for (cell, other) in column.iter_mut().zip(other) {
        cell.store(other.load(simd).mul_add(weight, cell.load(simd)));
    }
}
