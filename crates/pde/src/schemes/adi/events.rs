//! The walk from expiry to today: steps, and between them dividends and exercise dates.

use fearless_simd::Level;
use stopline_math::lanes::{Pack, Real};

use super::{
    field::Field,
    march::{March, trend_share},
};
use crate::{
    equation::{Equation, direction::Source},
    grid::{
        Grid,
        dividends::{Remap, payoff_before},
        exercise::exercise_with_tangents,
        surface::Recorder,
        values::{GridValues, at_least},
    },
    schemes::solved::Solved,
};

/// The values today, from the payoff at expiry. If `sources` is given, even empty, it also keeps the last steps for
/// theta, and finds a tangent for each source.
pub(super) fn solve<P: Pack>(
    level: Level,
    equation: &Equation,
    grid: &Grid,
    mut recorder: Option<&mut Recorder>,
    sources: Option<&[&Source]>,
) -> Solved {
    // A dividend at expiry goes into the payoff, which is more accurate than interpolating across its kink.
    let (payoff, mut payouts) = match grid.payouts.split_first() {
        _ if equation.is_digital => {
            let (at_expiry, earlier) =
                grid.payouts.split_at(grid.payouts.partition_point(|&(paid_at, _)| paid_at == 0));
            (grid.digital_payoff(at_expiry.iter().fold(1.0, |strike, (_, payout)| payout.spot_before(strike))), earlier)
        }
        Some(((0, payout), earlier)) => (payoff_before(payout, grid), earlier),
        _ => (grid.payoff(), &grid.payouts[..]),
    };
    // Extrapolating the multiplier makes the values more accurate, but makes the boundary jitter from step to step. So
    // a solve for the surface does without.
    let carried_trend = if recorder.is_some() { 0.0 } else { trend_share(equation) };
    let (mut march, mut remap) =
        (March::<P>::new(level, equation, grid, &payoff, carried_trend, sources.unwrap_or_default()), None);
    let lines = grid.variances.first().map_or(1, Vec::len);
    // A put gains from a dividend and a call loses. So on a dividend's date a put is exercised just after it, and a
    // call just before.
    let is_call = equation.payouts.first().is_some_and(|payout| payout.is_call);
    let mut earlier = Vec::new();
    for (index, &time) in grid.times.iter().enumerate() {
        if index > 0 {
            march.step(equation, grid, index);
        }
        let paid;
        (paid, payouts) = payouts.split_at(payouts.partition_point(|&(paid_at, _)| paid_at == index));
        if !paid.is_empty() {
            let remap = remap.get_or_insert_with(|| Remap::new(grid));
            each_line(&mut march, grid, time, |layers, scale, payoff| {
                for (_, payout) in paid {
                    if grid.is_date(index) && !is_call {
                        exercise_with_tangents(layers, payoff);
                    }
                    remap.apply(payout, scale, layers);
                }
                if equation.is_american() && index + 1 == grid.times.len() {
                    layers[0].iter_mut().zip(payoff).for_each(|(value, &payoff)| *value = at_least(*value, payoff));
                } else if equation.is_american() && is_call {
                    exercise_with_tangents(layers, payoff);
                }
            });
            march.reset_multiplier();
        }
        if let Some(recorder) = recorder.as_mut().filter(|_| index > 0) {
            recorder.record(grid, index, |row, line| march.price.values[line / lines].get(row, line % lines), |_| None);
        }
        if grid.is_date(index) && (is_call || paid.is_empty()) {
            each_line(&mut march, grid, time, |layers, _, payoff| exercise_with_tangents(layers, payoff));
        }
        // Theta comes from the last two steps, unless a date lies between them.
        if sources.is_some() && matches!(grid.times.len() - index, 2 | 3) {
            earlier.retain(|_| paid.is_empty() && !grid.is_date(index));
            earlier.push((time, unpacked(&march.price.values, grid)));
        }
    }

    let (mut values, mut payoff) = (unpacked(&march.price.values, grid), payoff);
    let scales = grid.scales(grid.times[grid.times.len() - 1]);
    for (cells, scale) in values.lines_mut().zip(scales).filter(|_| equation.is_american()) {
        // An exercised node holds the payoff only to within rounding. Setting it exactly lets the reader of these
        // values tell which nodes are exercised.
        grid.fill_obstacle(scale, &mut payoff);
        for ((value, &payoff), intrinsic) in cells.iter_mut().zip(&payoff).zip(&grid.intrinsic) {
            let rounding = 2.0 * <P::Real as Real>::EPSILON * (intrinsic.abs() + (intrinsic - payoff).abs());
            *value = if (*value - payoff).abs() <= rounding { payoff } else { *value };
        }
    }
    let tangents = march.layers().skip(1).map(|layer| unpacked(&layer.values, grid)).collect();
    Solved { tangents, earlier, ..Solved::new(values, 0) }
}

/// The values of one layer, taken out of their vector lanes.
fn unpacked<P: Pack>(fields: &[Field<P>], grid: &Grid) -> GridValues {
    let (mut values, lines) = (GridValues::zeros(grid), grid.lines() / fields.len());
    values.lines_mut().enumerate().for_each(|(line, cells)| fields[line / lines].read_line(line % lines, cells));
    values
}

/// Lets `change` work on each line in turn. It gets that line of every layer, the price first, then the line's scale
/// and its exercise values.
fn each_line<P: Pack>(
    march: &mut March<P>,
    grid: &Grid,
    time: f64,
    mut change: impl FnMut(&mut [Vec<f64>], f64, &[f64]),
) {
    let mut payoff = vec![0.0; grid.rows()];
    let (mut copies, lines) = (vec![payoff.clone(); march.layers().count()], grid.lines() / march.price.values.len());
    for (line, scale) in grid.scales(time).into_iter().enumerate() {
        let (plane, line) = (line / lines, line % lines);
        march.layers().zip(&mut copies).for_each(|(layer, copy)| layer.values[plane].read_line(line, copy));
        grid.fill_obstacle(scale, &mut payoff);
        change(&mut copies, scale, &payoff);
        march.layers().zip(&copies).for_each(|(layer, copy)| layer.values[plane].write_line(line, copy));
    }
}
