//! The slow and obvious twin of the vector kernels: the same scheme with dense matrices, and with each
//! complementarity problem solved by iteration.

use stopline_core::{Contract, Market, Payoff, Problem};
use stopline_math::lanes::available_levels;
use stopline_models::{Heston, VarianceParams};

use super::march;
use crate::{
    GridSize,
    domain::Domain,
    equation::Equation,
    grid::Grid,
    operator::{Difference, neighbours, spot_rows, variance_rows},
};

type Matrix = Vec<Vec<f64>>;

fn matrix(differences: &[Difference], has_one_sided_ends: bool) -> Matrix {
    let size = differences.len();
    let row = |(i, difference): (usize, &Difference)| {
        let mut row = vec![0.0; size];
        let [below, above] =
            if has_one_sided_ends { neighbours(i, size) } else { [i.saturating_sub(1), (i + 1).min(size - 1)] };
        row[below] += difference.below;
        row[above] += difference.above;
        row[i] -= difference.below + difference.above;
        row
    };
    differences.iter().enumerate().map(row).collect()
}

fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| row.iter().zip(x).map(|(a, b)| a * b).sum()).collect()
}

fn transposed(matrix: &Matrix) -> Matrix {
    (0..matrix[0].len()).map(|j| matrix.iter().map(|row| row[j]).collect()).collect()
}

fn blend(terms: &[(f64, &Matrix)]) -> Matrix {
    let entry = |i: usize, j: usize| terms.iter().map(|(weight, matrix)| weight * matrix[i][j]).sum();
    (0..terms[0].1.len()).map(|i| (0..terms[0].1[0].len()).map(|j| entry(i, j)).collect()).collect()
}

/// Solves x - `weight` `operator` x ≥ `rhs`, x ≥ `floor`, with equality in one of them, by Gauss-Seidel.
fn relax(operator: &Matrix, weight: f64, rhs: &[f64], floor: &[f64]) -> Vec<f64> {
    let mut x = vec![0.0; rhs.len()];
    for _ in 0..1000 {
        for (i, row) in operator.iter().enumerate() {
            let residual = rhs[i] - x[i] + weight * row.iter().zip(&x).map(|(a, b)| a * b).sum::<f64>();
            x[i] = floor[i].max(x[i] + residual / (1.0 - weight * row[i]));
        }
    }
    x
}

/// Values by line, then by row.
fn solve(equation: &Equation, grid: &Grid) -> Matrix {
    let (factor, nodes, theta) = (equation.factors[0], &grid.variances[0], 1.0 / 3.0);
    let (rows, lines) = (&spot_rows(equation, grid)[..grid.rows()], variance_rows(&factor, nodes));
    let spot_part = |part: fn(&_) -> Difference| matrix(&rows.iter().map(part).collect::<Vec<_>>(), false);
    let (diffusion, mut drift, slope) = (spot_part(|r| r.diffusion), spot_part(|r| r.drift), spot_part(|r| r.slope));
    (0..rows.len()).for_each(|i| drift[i][i] -= equation.rate);
    let along_spot = |variance: f64| blend(&[(variance, &diffusion), (1.0, &drift)]);
    let generator = matrix(&lines.iter().map(|line| line.generator).collect::<Vec<_>>(), true);
    let tilt = matrix(&lines.iter().map(|line| line.mixed).collect::<Vec<_>>(), true);
    let across = |u: &Matrix, f: &dyn Fn(&[f64]) -> Vec<f64>| transposed(&transposed(u).iter().map(|x| f(x)).collect());
    let operator = |u: &Matrix, axial: f64, mixed: f64| {
        let spot: Matrix = u.iter().zip(nodes).map(|(line, &v)| times(&along_spot(v), line)).collect();
        let cross: Matrix = across(u, &|x| times(&tilt, x)).iter().map(|line| times(&slope, line)).collect();
        blend(&[(axial, &spot), (axial, &across(u, &|x| times(&generator, x))), (mixed, &cross)])
    };

    let mut values = vec![grid.payoff(); nodes.len()];
    let mut multiplier = blend(&[(0.0, &values)]);
    for step in grid.times.windows(2) {
        let (dt, free) = (step[1] - step[0], vec![f64::NEG_INFINITY; nodes.len()]);
        let stage = |sums: &Matrix, assumed: &Matrix| {
            let swept = across(sums, &|x| relax(&generator, theta * dt, x, &free));
            let rhs = blend(&[(1.0, &swept), (-theta * dt, assumed)]);
            let line = |(j, &v): (usize, &f64)| {
                let rise = (factor.alpha() - factor.beta() * v).max(0.0) / (1.0 / (theta * dt) + factor.beta());
                let payoff = grid.log_spots.iter().map(|y| 1.0 - (y - grid.frame_speed * step[1]).exp());
                let floor: Vec<f64> = payoff.zip(&values[j]).map(|(payoff, value)| payoff - value).collect();
                let change = relax(&along_spot(v + rise), theta * dt, &rhs[j], &floor);
                let action = times(&along_spot(v + rise), &change);
                let residual = (0..change.len()).map(|i| (change[i] - rhs[j][i]) / (theta * dt) - action[i]).collect();
                (change, residual)
            };
            nodes.iter().enumerate().map(line).collect::<(Matrix, Matrix)>()
        };
        let sums = blend(&[(1.0, &operator(&values, dt, dt)), (dt, &multiplier)]);
        let ((change, predicted), share) = (stage(&sums, &multiplier), (0.5 - theta) * dt);
        let correction = operator(&change, share, 0.5 * dt);
        let trust = march::trust(equation);
        let (gain, mean) = (share + trust * theta * dt, blend(&[(1.0 - trust, &multiplier), (trust, &predicted)]));
        let (change, corrected) =
            stage(&blend(&[(1.0, &sums), (1.0, &correction), (gain, &predicted), (-gain, &multiplier)]), &mean);
        multiplier = corrected;
        values = blend(&[(1.0, &values), (1.0, &change)]);
    }
    values
}

#[test]
fn every_instruction_set_matches_the_twin() {
    let heston = Heston::new(VarianceParams { v0: 0.05, kappa: 2.0, theta: 0.06, xi: 0.5, rho: -0.4 }).unwrap();
    // A fixed frame, a moving frame, and two boundaries.
    for (rate, dividend_yield) in [(0.05, 0.04), (0.04, 0.07), (-0.01, -0.03)] {
        let market = Market::new(1.0).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap();
        let problem = Problem::new(Contract::american(Payoff::put(1.0).unwrap(), 0.5).unwrap(), &heston, market);
        let equation = Equation::new(&problem, problem.contract().payoff());
        let domain = Domain::new(&equation, false, false);
        let grid =
            domain.grid(&equation, domain.spacing_for(GridSize { spot_points: 35, variance_lines: 19, time_steps: 8 }));
        let expected = solve(&equation, &grid);
        for level in available_levels() {
            let sheet = march::solve::<f64>(level, &equation, &grid, None).values;
            let single = march::solve::<f32>(level, &equation, &grid, None).values;
            assert!(sheet.cells.iter().zip(&single.cells).all(|(a, b)| (a - b).abs() < 3e-7), "{level:?}, r = {rate}");
            for (line, values) in expected.iter().enumerate() {
                for (row, value) in values.iter().enumerate() {
                    let gap = (sheet.line(line)[row] - value).abs();
                    assert!(gap < 1e-12, "{level:?}, r = {rate}: {gap:e} at row {row}, line {line}");
                }
            }
        }
    }
}
