//! The values of one option on a grid.

use std::ops::Range;

use stopline_core::Knock;
use stopline_math::lanes::{Pack, Real};

use super::{shape::Mesh, terms::Terms};
use crate::schemes::adi::field::Field;

/// A value at each node, in a field for each plane.
pub(super) struct Layer<P> {
    pub(super) values: Vec<Field<P>>,
    /// Whether the holder may choose to exercise at any moment of the present period.
    pub(super) may_exercise: bool,
    /// The rows on which the equation holds. Those of the others are given: by a barrier, or by a touch.
    pub(super) solved: Range<usize>,
    rows: usize,
}

/// Every column of some `fields`.
#[inline(always)]
pub(super) fn columns<P>(fields: &[Field<P>]) -> impl Iterator<Item = &Vec<P>> {
    fields.iter().flat_map(|field| &field.columns)
}

#[inline(always)]
pub(super) fn columns_mut<P>(fields: &mut [Field<P>]) -> impl Iterator<Item = &mut Vec<P>> {
    fields.iter_mut().flat_map(|field| &mut field.columns)
}

impl<P: Pack> Layer<P> {
    pub(super) fn new(mesh: &Mesh) -> Self {
        Self { values: mesh.zeros(), may_exercise: false, solved: 0..mesh.rows(), rows: mesh.rows() }
    }

    /// The value at a `row`, and at a node of each factor. What is no more than the sum of the steps'
    /// [floors](crate::schemes::adi::step::floor) is zero, so that a worthless option is worth exactly that.
    pub(super) fn value(&self, row: usize, [line, plane]: [usize; 2]) -> f64 {
        let value = self.values[plane].get(row, line);
        if value.abs() < <P::Real as Real>::EPSILON.powi(2) { 0.0 } else { value }
    }

    /// The rows on which the values are smooth: those that are solved for, and the given one at each end.
    pub(super) fn smooth_rows(&self) -> Range<usize> {
        self.solved.start.saturating_sub(1)..self.rows.min(self.solved.end + 1)
    }

    #[inline(always)]
    pub(super) fn given_rows(&self) -> impl Iterator<Item = usize> + use<P> {
        (0..self.solved.start).chain(self.solved.end..self.rows)
    }

    /// Starts the period back to the time `to` of the option that pays the payoff, by setting the rows that are given.
    pub(super) fn start_paying(&mut self, mesh: &Mesh, terms: &Terms, to: f64) {
        let is_american = terms.is_american_from(to);
        let (spots, [lower_wall, upper_wall]) = (&mesh.nodes.spots, mesh.nodes.walls);
        let is_touched = |&spot: &f64| is_american && terms.forces_exercise_at(spot);
        let start = spots.iter().take_while(|spot| is_touched(spot)).count().max(lower_wall.into());
        let end = self.rows - spots.iter().rev().take_while(|spot| is_touched(spot)).count().max(upper_wall.into());
        self.solved = start..end.max(start);
        for row in self.given_rows() {
            // An American may be exercised just before it reaches a wall.
            let value = if is_american { terms.with_exercise(spots[row], terms.rebate()) } else { terms.rebate() };
            columns_mut(&mut self.values).for_each(|column| column[row].lanes_mut().fill(P::Real::of(value)));
        }
        self.may_exercise = terms.may_exercise_from(to);
    }

    /// Starts a period of a knock-in, which is the `paying` option from any continuous barrier on.
    pub(super) fn start_waiting(&mut self, mesh: &Mesh, terms: &Terms, paying: &Self) {
        let Some([lower, upper]) = terms.continuous(Knock::In).map(|barrier| barrier.levels()) else { return };
        let spots = &mesh.nodes.spots;
        self.solved = spots.partition_point(|&spot| spot <= lower)..spots.partition_point(|&spot| spot < upper);
        self.follow(paying);
    }

    /// Takes the values of its given rows from the `other` layer.
    pub(super) fn follow(&mut self, other: &Self) {
        for given in [0..self.solved.start, self.solved.end..self.rows] {
            for (own, other) in columns_mut(&mut self.values).zip(columns(&other.values)) {
                own[given.clone()].copy_from_slice(&other[given.clone()]);
            }
        }
    }
}
