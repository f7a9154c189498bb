//! The walk from expiry to today: steps, and between them dividends and exercise dates.

use fearless_simd::Level;
use stopline_math::lanes::{Pack, Real};

use super::march::{March, persistence};
use crate::{
    boundary::Recorder,
    dividends::Remap,
    equation::Equation,
    exercise::exercise_on_date,
    grid::Grid,
    sheet::{Sheet, Solved, at_least},
};

/// The values today, from the payoff at expiry.
pub(super) fn solve<P: Pack>(
    level: Level,
    equation: &Equation,
    grid: &Grid,
    mut recorder: Option<&mut Recorder>,
) -> Solved {
    let (payoff, mut payouts) = match grid.payouts.split_first() {
        _ if equation.is_digital => {
            let (at_expiry, earlier) = grid.payouts.split_at(grid.payouts.partition_point(|payout| payout.0 == 0));
            (grid.step_down_at(at_expiry.iter().fold(1.0, |strike, (_, payout)| payout.spot_before(strike))), earlier)
        }
        Some(((0, payout), earlier)) => (payout.payoff(grid), earlier),
        _ => (grid.payoff(), &grid.payouts[..]),
    };
    // Following the trend sharpens the values, but makes the boundary jitter from step to step.
    let persistence = if recorder.is_some() { 0.0 } else { persistence(equation) };
    let (mut march, mut remap) = (March::<P>::new(level, equation, grid, &payoff, persistence), None);
    let lines = grid.variances.first().map_or(1, Vec::len);
    // A put gains from a dividend, so only a call is exercised just before one.
    let is_call = equation.payouts.first().is_some_and(|payout| payout.is_call);
    for (index, &time) in grid.times.iter().enumerate() {
        if index > 0 {
            march.step(equation, grid, index);
        }
        let paid;
        (paid, payouts) = payouts.split_at(payouts.partition_point(|payout| payout.0 == index));
        if !paid.is_empty() {
            let remap = remap.get_or_insert_with(|| Remap::new(grid));
            each_line(&mut march, grid, time, |values, scale, payoff| {
                for (_, payout) in paid {
                    if grid.is_date(index) && !is_call {
                        exercise_on_date(values, payoff);
                    }
                    remap.apply(payout, scale, values);
                }
                if equation.is_american() && index + 1 == grid.times.len() {
                    values.iter_mut().zip(payoff).for_each(|(value, &payoff)| *value = at_least(*value, payoff));
                } else if equation.is_american() && is_call {
                    exercise_on_date(values, payoff);
                }
            });
            march.reset_multiplier();
        }
        if let Some(recorder) = recorder.as_mut().filter(|_| index > 0) {
            recorder.record(grid, index, |row, line| march.values[line / lines].get(row, line % lines), |_| None);
        }
        if grid.is_date(index) && (is_call || paid.is_empty()) {
            each_line(&mut march, grid, time, |values, _, payoff| exercise_on_date(values, payoff));
        }
    }

    let (mut values, mut payoff) = (Sheet::zeros(grid), payoff);
    for (line, (cells, scale)) in values.lines_mut().zip(grid.scales(equation.expiry)).enumerate() {
        march.values[line / lines].read_line(line % lines, cells);
        if equation.is_american() {
            // An exercised node holds the payoff only to the rounding of the terms that make it up.
            grid.fill_obstacle(scale, &mut payoff);
            for ((value, &payoff), intrinsic) in cells.iter_mut().zip(&payoff).zip(&grid.intrinsic) {
                let rounding = 2.0 * <P::Real as Real>::EPSILON * (intrinsic.abs() + (intrinsic - payoff).abs());
                *value = if (*value - payoff).abs() <= rounding { payoff } else { *value };
            }
        }
    }
    Solved { values, derivatives: None, iterations: 0 }
}

/// Lets `change` work on the values of each line, given what multiplies its spots and what exercise pays there.
fn each_line<P: Pack>(march: &mut March<P>, grid: &Grid, time: f64, mut change: impl FnMut(&mut [f64], f64, &[f64])) {
    let (mut values, mut payoff, scales) = (vec![0.0; grid.rows()], vec![0.0; grid.rows()], grid.scales(time));
    for (field, scales) in march.values.iter_mut().zip(scales.chunks(grid.variances.first().map_or(1, Vec::len))) {
        for (line, &scale) in scales.iter().enumerate() {
            field.read_line(line, &mut values);
            grid.fill_obstacle(scale, &mut payoff);
            change(&mut values, scale, &payoff);
            field.write_line(line, &values);
        }
    }
}
