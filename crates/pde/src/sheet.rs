//! A value at every node, line by line, and the time loop of the schemes that work that way.

use crate::{boundary::Recorder, equation::Equation, exercise::exercise_on_date, grid::Grid};

/// Values by line (a combination of variances, the first factor running fastest) and then by row (a spot).
#[derive(Clone)]
pub(crate) struct Sheet {
    rows: usize,
    pub(crate) cells: Vec<f64>,
}

impl Sheet {
    pub(crate) fn from_fn(grid: &Grid, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut sheet = Self::zeros(grid);
        for (line, cells) in sheet.lines_mut().enumerate() {
            cells.iter_mut().enumerate().for_each(|(row, cell)| *cell = value(row, line));
        }
        sheet
    }

    pub(crate) fn zeros(grid: &Grid) -> Self {
        Self { rows: grid.rows(), cells: vec![0.0; grid.rows() * grid.lines()] }
    }

    pub(crate) fn line(&self, line: usize) -> &[f64] {
        &self.cells[line * self.rows..][..self.rows]
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = &[f64]> {
        self.cells.chunks_exact(self.rows)
    }

    pub(crate) fn lines_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.cells.chunks_exact_mut(self.rows)
    }

    /// Raises every line to `obstacle`.
    pub(crate) fn floor(&mut self, obstacle: &[f64]) {
        for line in self.lines_mut() {
            line.iter_mut().zip(obstacle).for_each(|(value, &floor)| *value = at_least(*value, floor));
        }
    }
}

/// The larger of the two. Unlike `f64::max` it lets a NaN value through, so a breakdown cannot pass for the payoff.
pub(crate) fn at_least(value: f64, floor: f64) -> f64 {
    if value < floor { floor } else { value }
}

/// What a scheme finds on one grid.
pub(crate) struct Solved {
    /// Today's values.
    pub(crate) values: Sheet,
    /// Their first and second derivatives in the log spot, if the scheme has its own.
    pub(crate) derivatives: Option<[Sheet; 2]>,
    /// Their derivatives for each source that was asked for.
    pub(crate) tangents: Vec<Sheet>,
    /// The values one and two steps before today's, each with its time to expiry, if slopes were asked for.
    pub(crate) earlier: Vec<(f64, Sheet)>,
    pub(crate) iterations: u64,
}

impl Solved {
    pub(crate) fn new(values: Sheet, iterations: u64) -> Self {
        Self { values, derivatives: None, tangents: Vec::new(), earlier: Vec::new(), iterations }
    }
}

/// One step back in time.
pub(crate) struct Step<'a> {
    pub(crate) dt: f64,
    /// Whether the values still have a kink that calls for a fully implicit step.
    pub(crate) is_damping: bool,
    /// What exercise pays at the end of the step, or minus infinity where it is not allowed.
    pub(crate) obstacle: &'a [f64],
}

/// A scheme that advances a [`Sheet`].
pub(crate) trait Stepper {
    /// Takes one step, and returns how many iterations it needed, or `None` if they did not converge.
    fn step(&mut self, step: &Step, values: &mut Sheet) -> Option<u64>;

    /// The exercise region on a line after the last step, if the scheme locates it.
    fn edges(&self, _line: usize) -> Option<[f64; 2]> {
        None
    }
}

/// Steps from the payoff to today.
pub(crate) fn march(
    stepper: &mut impl Stepper,
    equation: &Equation,
    grid: &Grid,
    mut recorder: Option<&mut Recorder>,
) -> Solved {
    let payoff = grid.payoff();
    let (mut values, mut iterations) = (Sheet::from_fn(grid, |row, _| payoff[row]), 0);
    let (mut obstacle, mut on_date) = (vec![f64::NEG_INFINITY; grid.rows()], vec![0.0; grid.rows()]);
    for (index, times) in grid.times.windows(2).enumerate() {
        if equation.is_american() {
            grid.fill_obstacle(grid.frame_scale(times[1]), &mut obstacle);
        }
        let step = Step { dt: times[1] - times[0], is_damping: index < 3 || grid.is_date(index), obstacle: &obstacle };
        let Some(taken) = stepper.step(&step, &mut values) else {
            values.cells.fill(f64::NAN);
            break;
        };
        iterations += taken;
        if let Some(recorder) = &mut recorder {
            recorder.record(grid, index + 1, |row, line| values.line(line)[row], |line| stepper.edges(line));
        }
        if grid.is_date(index + 1) {
            grid.fill_obstacle(grid.frame_scale(times[1]), &mut on_date);
            values.lines_mut().for_each(|line| exercise_on_date(line, &on_date));
        }
    }
    Solved::new(values, iterations)
}
