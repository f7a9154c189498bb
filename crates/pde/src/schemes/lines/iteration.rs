//! The iteration that couples the lines.

use rayon::prelude::*;

use super::riccati::{Axis, Line};
use crate::{
    equation::Equation,
    grid::{
        Grid,
        differences::{SpotRow, VarianceRow, neighbours, spot_rows, variance_rows},
        jump_integral::JumpIntegral,
        values::{GridValues, at_least},
    },
    schemes::{
        relaxation::{History, iterate, local_factor, settled_change},
        stepping::{Step, Stepper},
    },
};

/// The jump integral costs as much as a few sweeps, and changes little in one.
const SWEEPS_PER_INTEGRAL: u64 = 4;

/// The lines that share one value of the second factor.
#[derive(Default)]
struct Plane {
    lines: Vec<Line>,
    /// The relaxed values of each line.
    iterates: Vec<Vec<f64>>,
    /// Scratch space for the line being swept: the variance differences whose slope along the spot is the mixed term.
    mixed_part: Vec<f64>,
    /// For each line, 1 / c in its [equation](super::riccati), and its relaxation factor.
    gains: Vec<(f64, f64)>,
}

pub(super) struct Iteration {
    system: System,
    planes: Vec<Plane>,
    jumps: Option<JumpIntegral>,
    history: History,
    /// The terms from earlier time levels.
    known: GridValues,
    settled: f64,
}

/// What a sweep reads and does not change.
struct System {
    axis: Axis,
    rows: Vec<SpotRow>,
    rate: f64,
    drift: f64,
    two_boundaries: bool,
    /// The whole variance on each line.
    variances: Vec<f64>,
    /// The rows of each factor. A factor that is absent has one, of zeros.
    factors: [Vec<VarianceRow>; 2],
    /// The known terms and the jump integral.
    sums: GridValues,
}

impl Iteration {
    pub(super) fn new(equation: &Equation, grid: &Grid) -> Self {
        let rows_of = |index: usize| {
            equation
                .factors
                .get(index)
                .map_or(vec![Default::default()], |factor| variance_rows(factor, &grid.variances[index]))
        };
        let (factors, rows) = ([rows_of(0), rows_of(1)], grid.rows());
        let plane = |_| Plane {
            lines: factors[0].iter().map(|_| Line::new(rows)).collect(),
            iterates: vec![vec![0.0; rows]; factors[0].len()],
            mixed_part: vec![0.0; rows],
            gains: vec![(0.0, 0.0); factors[0].len()],
        };
        Self {
            planes: factors[1].iter().map(plane).collect(),
            system: System {
                axis: Axis::new(&grid.log_spots),
                rows: spot_rows(equation, grid),
                rate: equation.rate,
                drift: equation.drift() - grid.frame_speed,
                two_boundaries: equation.has_two_boundaries(),
                variances: (0..grid.lines()).map(|line| grid.total_variance(equation, line)).collect(),
                factors,
                sums: GridValues::zeros(grid),
            },
            jumps: JumpIntegral::on(equation, grid),
            history: History::new(grid),
            known: GridValues::zeros(grid),
            settled: settled_change(grid),
        }
    }

    fn line(&self, line: usize) -> &Line {
        let per_plane = self.system.factors[0].len();
        &self.planes[line / per_plane].lines[line % per_plane]
    }

    /// The slopes and curvatures after the last step.
    pub(super) fn derivatives(&self, grid: &Grid) -> [GridValues; 2] {
        let mut payoff = vec![0.0; grid.rows()];
        grid.fill_obstacle(grid.frame_scale(grid.times[grid.times.len() - 1]), &mut payoff);
        [0, 1].map(|order| {
            GridValues::from_fn(grid, |row, line| {
                self.line(line).derivatives(&self.system.axis, row, payoff[row])[order]
            })
        })
    }

    /// One sweep over every line, which returns its largest change.
    ///
    /// An inner plane reads only the planes beside it, so the odd ones can be swept together and then the even ones.
    /// The two at the ends read further in, and go first.
    fn sweep(&mut self, obstacle: &[f64]) -> f64 {
        let (system, count) = (&self.system, self.planes.len());
        if let [only] = &mut self.planes[..] {
            return system.sweep_plane(0, only, None, obstacle);
        }
        let mut largest = 0.0;
        for group in [(0..count).step_by(count - 1), (1..count - 1).step_by(2), (2..count - 1).step_by(2)] {
            let mut taken: Vec<_> = group.map(|index| (index, std::mem::take(&mut self.planes[index]))).collect();
            let beside = |index: usize| neighbours(index, count).map(|other| &self.planes[other]);
            let changes = taken
                .par_iter_mut()
                .map(|(index, plane)| system.sweep_plane(*index, plane, Some(beside(*index)), obstacle));
            largest = changes.reduce(|| largest, |a, b| if a.is_nan() { a } else { at_least(b, a) });
            taken.into_iter().for_each(|(index, plane)| self.planes[index] = plane);
        }
        largest
    }

    fn copy_out(&self, values: &mut GridValues) {
        let lines = self.planes.iter().flat_map(|plane| &plane.lines);
        values.lines_mut().zip(lines).for_each(|(values, line)| values.copy_from_slice(&line.values));
    }
}

impl System {
    /// Sets the equation of each line of the plane at `index`, and starts its iterate from the `guess`. `own` is the
    /// weight of the new values in the time derivative.
    fn prepare(&self, index: usize, plane: &mut Plane, own: f64, guess: &GridValues) {
        for (position, line) in plane.lines.iter_mut().enumerate() {
            let number = index * self.factors[0].len() + position;
            let generators = [self.factors[0][position].generator, self.factors[1][index].generator];
            let inverse = 1.0 / (own + self.rate + generators.iter().map(|pair| pair.below + pair.above).sum::<f64>());
            line.set_coefficients(&self.axis, 0.5 * self.variances[number] * inverse, self.drift * inverse);
            plane.gains[position] = (inverse, local_factor(own + self.rate, &generators));
            plane.iterates[position].copy_from_slice(guess.line(number));
        }
    }

    fn sweep_plane(&self, index: usize, plane: &mut Plane, beside: Option<[&Plane; 2]>, obstacle: &[f64]) -> f64 {
        let (count, mut largest) = (plane.lines.len(), 0.0);
        for (position, line) in plane.lines.iter_mut().enumerate() {
            line.forcing.copy_from_slice(self.sums.line(index * count + position));
            plane.mixed_part.fill(0.0);
            let (here, around) =
                (&plane.iterates[position], neighbours(position, count).map(|other| &plane.iterates[other]));
            add_neighbours(&self.factors[0][position], here, around, &mut line.forcing, &mut plane.mixed_part);
            if let Some(beside) = beside {
                let around = beside.map(|other| &other.iterates[position]);
                add_neighbours(&self.factors[1][index], here, around, &mut line.forcing, &mut plane.mixed_part);
            }
            // The mixed term takes its slope by differences, although the Riccati sweeps give one. Theirs jumps at the
            // boundary on a line with no diffusion, and would keep the iteration from settling.
            for ((forcing, row), mixed_part) in
                line.forcing[1..].iter_mut().zip(&self.rows[1..]).zip(plane.mixed_part.windows(3))
            {
                *forcing += row.slope.below * (mixed_part[0] - mixed_part[1])
                    + row.slope.above * (mixed_part[2] - mixed_part[1]);
            }
            let (inverse, factor) = plane.gains[position];
            line.forcing.iter_mut().for_each(|forcing| *forcing *= inverse);
            line.solve(&self.axis, obstacle, self.two_boundaries);

            for (value, new) in plane.iterates[position].iter_mut().zip(&line.values) {
                largest = at_least((new - *value).abs(), largest);
                *value += factor * (new - *value);
            }
        }
        largest
    }
}

/// Adds one factor's terms from the lines below and above.
fn add_neighbours(
    row: &VarianceRow,
    here: &[f64],
    [below, above]: [&Vec<f64>; 2],
    forcing: &mut [f64],
    mixed_part: &mut [f64],
) {
    let VarianceRow { generator, mixed, .. } = *row;
    for ((forcing, mixed_part), ((here, below), above)) in
        forcing.iter_mut().zip(mixed_part).zip(here.iter().zip(below).zip(above))
    {
        *forcing += generator.below * below + generator.above * above;
        *mixed_part += mixed.below * (below - here) + mixed.above * (above - here);
    }
}

impl Stepper for Iteration {
    fn step(&mut self, step: &Step, values: &mut GridValues) -> Option<u64> {
        // BDF2 on uneven steps, which at a ratio of zero is backward Euler.
        let ratio = self.history.advance(values, step.dt, !step.is_damping);
        let [of_new, of_latest, of_earlier] =
            [(1.0 + 2.0 * ratio) / (1.0 + ratio), 1.0 + ratio, ratio * ratio / (1.0 + ratio)]
                .map(|weight| weight / step.dt);
        let levels = self.history.latest.cells.iter().zip(&self.history.earlier.cells);
        self.known
            .cells
            .iter_mut()
            .zip(levels)
            .for_each(|(known, (latest, earlier))| *known = of_latest * latest - of_earlier * earlier);
        self.planes
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, plane)| self.system.prepare(index, plane, of_new, values));

        let mut is_first = true;
        let sweeps = iterate(self.settled, self.jumps.as_ref().map(|_| SWEEPS_PER_INTEGRAL), |update| {
            if update {
                if !std::mem::take(&mut is_first) {
                    self.copy_out(values);
                }
                self.system.sums.cells.copy_from_slice(&self.known.cells);
                self.jumps.iter_mut().for_each(|jumps| jumps.add_to_all_lines(1.0, values, &mut self.system.sums));
            }
            self.sweep(step.obstacle)
        });
        self.copy_out(values);
        values.floor(step.obstacle);
        sweeps
    }

    fn edges(&self, line: usize) -> Option<[f64; 2]> {
        Some(self.line(line).edges)
    }
}
