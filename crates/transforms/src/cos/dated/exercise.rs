//! Where to exercise on a date. A barrier can split the region, so it need not be one interval.

use std::ops::Range;

use num_complex::Complex64;
use stopline_core::Piece;
use stopline_math::{fourier::Series, roots};

use super::schedule::Schedule;
use crate::cos::projection::{Interval, Projection};

/// Ripples from truncating a series can show hundreds of false regions, so no more than this many are taken.
const MOST_REGIONS: usize = 4;

/// The parts of an interval where `payoff` is more than the value of holding: `asset` S plus a `series`, which is loaded
/// `on_grid`.
pub(super) fn regions(
    schedule: &Schedule,
    payoff: Piece,
    (from, to): Interval,
    asset: f64,
    series: &[Complex64],
    on_grid: &Projection,
) -> Vec<Interval> {
    let (series, cell) = (Series::new(series), on_grid.cell());
    let gain = |angle: f64, held: f64| payoff.cash + (payoff.asset - asset) * schedule.spot_at(angle) - held;
    let gain_at = |angle: f64| gain(angle, series.at(angle));
    let inner = (from / cell) as usize + 1..(to / cell).ceil() as usize;
    let inner = inner.map(|index| (index as f64 * cell, gain(index as f64 * cell, on_grid.at(index))));
    let (angles, gains): (Vec<f64>, Vec<f64>) =
        [(from, gain_at(from))].into_iter().chain(inner).chain([(to, gain_at(to))]).unzip();

    // The gain vanishes at an edge, so an error in the root changes the value only by its square.
    let edge = |inside: usize, outside: Option<usize>| match outside.and_then(|outside| angles.get(outside)) {
        Some(&outside) => roots::bracketed(gain_at, angles[inside], outside, 1e-6 * cell).unwrap_or(outside),
        None => angles[inside],
    };
    let ends = |run: Range<usize>| (edge(run.start, run.start.checked_sub(1)), edge(run.end - 1, Some(run.end)));
    best_runs(&gains).into_iter().map(ends).collect()
}

/// The few runs of `gains` with the largest sum in all.
fn best_runs(gains: &[f64]) -> Vec<Range<usize>> {
    const SWITCHES: usize = 2 * MOST_REGIONS;
    // For each count of switches between holding and exercising: the best sum so far, and where those switches were.
    let mut best = [(f64::NEG_INFINITY, [gains.len(); SWITCHES]); SWITCHES + 1];
    best[0].0 = 0.0;
    let mut index = 0;
    for run in gains.chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)) {
        let sum: f64 = run.iter().sum();
        for count in (1..=SWITCHES).rev() {
            if best[count - 1].0 > best[count].0 {
                best[count] = best[count - 1];
                best[count].1[count - 1] = index;
            }
            best[count].0 += if count % 2 == 1 { sum } else { 0.0 };
        }
        index += run.len();
    }
    let (_, switches) = best.into_iter().fold(best[0], |most, own| if own.0 > most.0 { own } else { most });
    switches.chunks(2).map(|ends| ends[0]..ends[1]).filter(|run| !run.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_shallowest_gaps_and_the_least_gains_give_way() {
        let gains = [5.0, -0.1, 5.0, -9.0, 0.2, -9.0, 3.0, -9.0, 2.0, 1.0, -0.5, 4.0, -9.0, 6.0];
        assert_eq!(super::best_runs(&gains), [0..3, 6..7, 8..12, 13..14]);
        assert_eq!(super::best_runs(&[-1.0, -2.0]), []);
    }
}
