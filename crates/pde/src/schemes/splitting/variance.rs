//! A Crank-Nicolson step across the lines, for every row at once.

use crate::{
    grid::{
        Grid,
        differences::{Difference, neighbours},
        values::{GridValues, at_least},
    },
    schemes::factorization::Factorization,
};

/// One operator along the variance axis.
pub(super) struct AcrossLines {
    weights: Vec<Difference>,
    factorization: Factorization,
    sums: GridValues,
    eliminated: GridValues,
}

impl AcrossLines {
    pub(super) fn new(weights: Vec<Difference>, grid: &Grid) -> Self {
        Self {
            factorization: Factorization::new(weights.len()),
            weights,
            sums: GridValues::zeros(grid),
            eliminated: GridValues::zeros(grid),
        }
    }

    /// Advances `values` by `dt`, held above the `floor` of each line by the method of Brennan & Schwartz. The lowest
    /// lines are exercised first. If `both_ways` the highest may be too, and a sweep in the other direction is added.
    pub(super) fn step<'f>(
        &mut self,
        dt: f64,
        floor: impl Fn(usize) -> &'f [f64],
        both_ways: bool,
        values: &mut GridValues,
    ) {
        let (half, count) = (0.5 * dt, self.weights.len());
        for (line, (weights, sums)) in self.weights.iter().zip(self.sums.lines_mut()).enumerate() {
            let [below, above] = neighbours(line, count).map(|other| values.line(other));
            for (((sum, here), below), above) in sums.iter_mut().zip(values.line(line)).zip(below).zip(above) {
                *sum = here + half * (weights.below * (below - here) + weights.above * (above - here));
            }
        }
        values.lines_mut().enumerate().for_each(|(line, values)| values.copy_from_slice(floor(line)));
        if both_ways {
            self.factorization
                .set(self.weights.iter().rev().map(|row| Difference { below: row.above, above: row.below }), half);
            self.sweep(|position| count - 1 - position, values);
        }
        self.factorization.set(self.weights.iter().copied(), half);
        self.sweep(|position| position, values);
    }

    /// Eliminates from the last position to the first, then substitutes back, raising `values` wherever that gives
    /// more.
    fn sweep(&mut self, line_at: impl Fn(usize) -> usize, values: &mut GridValues) {
        let (last, rows) = (self.weights.len() - 1, values.line(0).len());
        let (start, cells) = (|position: usize| line_at(position.min(last)) * rows, &mut self.eliminated.cells);
        for (position, node) in self.factorization.nodes.iter().enumerate().rev() {
            let (here, next, third) = (start(position), start(position + 1), start(2));
            let from_two_above = if position == 0 { self.factorization.from_two_above } else { 0.0 };
            for row in 0..rows {
                cells[here + row] = node.inverse_pivot * self.sums.cells[here + row]
                    + node.from_above * cells[next + row]
                    + from_two_above * cells[third + row];
            }
        }
        for (position, node) in self.factorization.nodes.iter().enumerate() {
            let here = start(position);
            for (back, weight) in
                [(1, node.from_below), (2, node.from_two_below)].into_iter().filter(|term| term.1 != 0.0)
            {
                let earlier = start(position - back);
                (0..rows).for_each(|row| cells[here + row] += weight * values.cells[earlier + row]);
            }
            (here..here + rows).for_each(|cell| values.cells[cell] = at_least(cells[cell], values.cells[cell]));
        }
    }
}
