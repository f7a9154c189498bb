//! The slow and obvious twin of the vector kernels: the same scheme with dense matrices, and with each
//! complementarity problem solved by iteration.

use stopline_core::{Contract, Market, Payoff, Problem};
use stopline_math::lanes::{Lanes, WideLanes, available_levels};
use stopline_models::{Heston, VarianceParams};

use super::{Adi, events, march::trend_share};
use crate::{
    equation::Equation,
    grid::{
        Grid,
        differences::{Difference, neighbours, spot_rows, variance_rows},
        size::GridSize,
    },
    schemes::pilot,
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
    let mut before = vec![1.0; rhs.len()];
    while x.iter().zip(&before).any(|(now, before): (&f64, &f64)| (now - before).abs() > 1e-16) {
        before.copy_from_slice(&x);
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
    let (mut rows, lines) = (spot_rows(equation, grid), variance_rows(&factor, nodes));
    rows[1].slope.below = -1.0;
    let spot_part = |part: fn(&_) -> Difference| matrix(&rows.iter().map(part).collect::<Vec<_>>(), false);
    let (diffusion, slope) = (spot_part(|row| row.diffusion), spot_part(|row| row.slope));
    let identity: Matrix = (0..rows.len()).map(|i| (0..rows.len()).map(|j| f64::from(i == j)).collect()).collect();
    let generator = matrix(&lines.iter().map(|line| line.generator).collect::<Vec<_>>(), true);
    let noise = matrix(&lines.iter().map(|line| line.noise).collect::<Vec<_>>(), true);
    let across = |u: &Matrix, f: &dyn Fn(&[f64]) -> Vec<f64>| transposed(&transposed(u).iter().map(|x| f(x)).collect());
    let leans = |time: f64| grid.scales(time).iter().map(|scale| scale / grid.frame_scale(time)).collect::<Vec<_>>();

    let mut values = vec![grid.payoff(); nodes.len()];
    let (mut multiplier, mut change_of_multiplier, mut last_dt) =
        (blend(&[(0.0, &values)]), blend(&[(0.0, &values)]), 1.0);
    for step in grid.times.windows(2) {
        let (dt, before, after) = (step[1] - step[0], leans(step[0]), leans(step[1]));
        let lean: Vec<f64> = before.iter().zip(&after).map(|(before, after)| 0.5 * (before + after)).collect();
        let (noise_of_lean, drift_of_lean) = (times(&noise, &lean), times(&generator, &lean));
        let tilt = |j: usize| noise_of_lean[j] / lean[j];
        let mixed = |j: usize| nodes[j] * (factor.rho() - tilt(j));
        // The operator along line j, as if its variance had drifted upward for a while.
        let along_spot = |j: usize, years: f64| {
            let rise = (factor.alpha() - factor.beta() * nodes[j]).max(0.0) * years / (1.0 + years * factor.beta());
            let variance = (nodes[j] + rise) * (1.0 - 2.0 * factor.rho() * tilt(j) + tilt(j).powi(2));
            let of_lean = ((after[j] - before[j]) / dt - drift_of_lean[j]) / lean[j] - mixed(j) * tilt(j);
            let drift = equation.drift() - grid.frame_speed + of_lean;
            blend(&[(variance, &diffusion), (drift, &slope), (-equation.rate, &identity)])
        };
        let operator = |u: &Matrix, years: f64, axial_share: f64, mixed_share: f64| {
            let spot: Matrix = u.iter().enumerate().map(|(j, line)| times(&along_spot(j, years), line)).collect();
            let cross = |(j, line): (usize, &Vec<f64>)| times(&blend(&[(mixed(j), &slope)]), line);
            let cross: Matrix = across(u, &|x| times(&noise, x)).iter().enumerate().map(cross).collect();
            blend(&[(axial_share, &spot), (axial_share, &across(u, &|x| times(&generator, x))), (mixed_share, &cross)])
        };

        let trend = trend_share(equation) * f64::min(dt / last_dt, 1.0);
        let (guess, lookahead) = (blend(&[(1.0, &multiplier), (trend, &change_of_multiplier)]), 0.5 * theta * dt);
        let stage = |sums: &Matrix| {
            let swept = across(sums, &|x| relax(&generator, theta * dt, x, &vec![f64::NEG_INFINITY; nodes.len()]));
            let rhs = blend(&[(1.0, &swept), (-theta * dt, &guess)]);
            let line = |j: usize| {
                let payoff = grid.log_spots.iter().map(|y| 1.0 - after[j] * (y - grid.frame_speed * step[1]).exp());
                let floor: Vec<f64> = payoff.zip(&values[j]).map(|(payoff, value)| payoff - value).collect();
                let change = relax(&along_spot(j, lookahead), theta * dt, &rhs[j], &floor);
                let action = times(&along_spot(j, lookahead), &change);
                let residual = (0..change.len()).map(|i| (change[i] - rhs[j][i]) / (theta * dt) - action[i]).collect();
                (change, residual)
            };
            (0..nodes.len()).map(line).collect::<(Matrix, Matrix)>()
        };
        let sums = blend(&[(1.0, &operator(&values, 0.0, dt, dt)), (0.5 * dt, &multiplier), (0.5 * dt, &guess)]);
        let ((change, predicted), share) = (stage(&sums), (0.5 - theta) * dt);
        let correction = operator(&change, lookahead, share, 0.5 * dt);
        let (change, renewed) =
            stage(&blend(&[(1.0, &sums), (1.0, &correction), (share, &predicted), (-share, &guess)]));
        let (is_trend, kept) = if step[0] > 0.0 { (1.0, 1.0) } else { (0.0, 0.5) };
        (change_of_multiplier, last_dt) = (blend(&[(is_trend, &renewed), (-is_trend, &multiplier)]), dt);
        (values, multiplier) = (blend(&[(1.0, &values), (1.0, &change)]), blend(&[(kept, &renewed)]));
    }
    values
}

#[test]
fn every_instruction_set_matches_the_twin() {
    // A fixed frame, a moving frame, and two boundaries on an upright grid and on a leaning one. On the last, the drift
    // outruns the noise in the wide cells below the far edge, and the direct solve is not exact there.
    for (rate, dividend_yield, rho, within) in
        [(0.05, 0.04, -0.4, 1e-12), (0.04, 0.07, -0.4, 1e-12), (-0.01, -0.03, -0.03, 1e-12), (-0.01, -0.03, -0.4, 1e-8)]
    {
        let heston = Heston::new(VarianceParams { v0: 0.05, kappa: 2.0, theta: 0.06, xi: 0.5, rho }).unwrap();
        let market = Market::new(1.0).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap();
        let problem = Problem::new(Contract::american(Payoff::put(1.0).unwrap(), 0.5).unwrap(), &heston, market);
        let equation = Equation::new(&problem, problem.contract().payoff());
        let domain = pilot::lay_out(&Adi::default(), &equation).domain;
        let size = GridSize { spot_points: 35, variance_lines: 19, time_steps: 12 };
        let grid = domain.grid(&equation, domain.spacing_for(size));
        assert_eq!(grid.leans[0].is_some(), rho < -0.1);
        let expected = solve(&equation, &grid);
        for level in available_levels() {
            let double = events::solve::<Lanes>(level, &equation, &grid, None, None).values;
            let single = events::solve::<Lanes<f32>>(level, &equation, &grid, None, None).values;
            assert!(double.cells.iter().zip(&single.cells).all(|(a, b)| (a - b).abs() < 3e-7), "{level:?}, r = {rate}");
            assert_eq!(events::solve::<WideLanes>(level, &equation, &grid, None, None).values.cells, single.cells);
            for (line, values) in expected.iter().enumerate() {
                for (row, value) in values.iter().enumerate() {
                    let gap = (double.line(line)[row] - value).abs();
                    assert!(gap < within, "{level:?}, r = {rate}: {gap:e} at row {row}, line {line}");
                }
            }
        }
    }
}
