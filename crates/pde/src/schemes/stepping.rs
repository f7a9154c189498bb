//! The time loop of `psor`, `splitting` and `lines`, which store their values line by line on an upright grid.

use super::solved::Solved;
use crate::{
    equation::Equation,
    grid::{Grid, exercise::exercise_on_date, surface::Recorder, values::GridValues},
};

/// One step back in time.
pub(crate) struct Step<'a> {
    pub(crate) dt: f64,
    /// Whether the payoff or an exercise date has just left a kink, which calls for a fully implicit step to damp it.
    pub(crate) is_damping: bool,
    /// What exercise pays at the end of the step, or minus infinity where it is not allowed.
    pub(crate) obstacle: &'a [f64],
}

/// A scheme that advances a [`GridValues`].
pub(crate) trait Stepper {
    /// Takes one step, and returns how many iterations it needed, or `None` if they did not converge.
    fn step(&mut self, step: &Step, values: &mut GridValues) -> Option<u64>;

    /// The near and far edges of the exercise region on a line after the last step, if the scheme locates them itself.
    fn edges(&self, _line: usize) -> Option<[f64; 2]> {
        None
    }
}

/// Steps from the payoff to today. If a step does not converge, every value is NaN.
pub(crate) fn march(
    stepper: &mut impl Stepper,
    equation: &Equation,
    grid: &Grid,
    mut recorder: Option<&mut Recorder>,
) -> Solved {
    let payoff = grid.payoff();
    let (mut values, mut iterations) = (GridValues::from_fn(grid, |row, _| payoff[row]), 0);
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
