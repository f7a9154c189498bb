//! The values of one option on a grid.

use std::ops::Range;

use stopline_core::Knock;

use super::{shape::Mesh, terms::Terms};

/// A value at each node, a line after another.
pub(super) struct Layer {
    pub(super) values: Vec<f64>,
    /// The rate at which early exercise adds value at each node. It is empty while there is no such choice.
    pub(super) multiplier: Vec<f64>,
    /// The rows on which the equation holds. Those of the others are given: by a barrier, or by a touch.
    pub(super) solved: Range<usize>,
}

impl Layer {
    pub(super) fn new(mesh: &Mesh) -> Self {
        Self { values: vec![0.0; mesh.rows() * mesh.lines()], multiplier: Vec::new(), solved: 0..mesh.rows() }
    }

    /// The rows on which the values are smooth: those that are solved for, and the given one at each end.
    pub(super) fn smooth_rows(&self, rows: usize) -> Range<usize> {
        self.solved.start.saturating_sub(1)..rows.min(self.solved.end + 1)
    }

    /// Starts a period of the option that pays the payoff, by setting the rows that are given.
    pub(super) fn start_paying(&mut self, mesh: &Mesh, terms: &Terms, is_american: bool) {
        let (spots, rows, [lower_wall, upper_wall]) = (&mesh.nodes.spots, mesh.rows(), mesh.nodes.walls);
        let is_touched =
            |&spot: &f64| is_american && terms.pays_at_a_touch && terms.payoff.piece().touched_at(spot).is_some();
        let start = spots.iter().take_while(|spot| is_touched(spot)).count().max(lower_wall.into());
        let end = rows - spots.iter().rev().take_while(|spot| is_touched(spot)).count().max(upper_wall.into());
        self.solved = start..end.max(start);
        // An American may be exercised just before it reaches a wall.
        let given =
            |row: usize| if is_american { terms.with_exercise(spots[row], terms.rebate()) } else { terms.rebate() };
        for row in (0..start).chain(self.solved.end..rows) {
            let value = given(row);
            self.values.chunks_exact_mut(rows).for_each(|line| line[row] = value);
        }
        self.multiplier.clear();
        self.multiplier.resize(if is_american && !terms.pays_at_a_touch { self.values.len() } else { 0 }, 0.0);
    }

    /// Starts a period of a knock-in, which is the `paying` option from any continuous barrier on.
    pub(super) fn start_waiting(&mut self, mesh: &Mesh, terms: &Terms, paying: &Self) {
        let Some([lower, upper]) = terms.continuous(Knock::In).map(|barrier| barrier.levels()) else { return };
        let (spots, rows) = (&mesh.nodes.spots, mesh.rows());
        self.solved = spots.partition_point(|&spot| spot <= lower)..spots.partition_point(|&spot| spot < upper);
        for (line, paying) in self.values.chunks_exact_mut(rows).zip(paying.values.chunks_exact(rows)) {
            (0..self.solved.start).chain(self.solved.end..rows).for_each(|row| line[row] = paying[row]);
        }
    }
}
