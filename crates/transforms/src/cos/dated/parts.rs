//! What an option is worth on a date, interval by interval.

use std::f64::consts::PI;

use stopline_core::{Barrier, Knock, Piece};

use super::schedule::{Date, Schedule};
use crate::cos::projection::Interval;

/// The layer of the option that pays the payoff, and that of a knock-in that still waits for its touch.
pub(super) const PAYING: usize = 0;
pub(super) const WAITING: usize = 1;

/// The value on one interval.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Worth {
    /// `cash` + `asset` S.
    Line { cash: f64, asset: f64 },
    /// That of holding a layer until the next date.
    Held(usize),
}

/// The parts of a `layer` on `date`, in order. The payoff is taken on the intervals that are `exercised`.
pub(super) fn of(
    schedule: &Schedule,
    date: &Date,
    is_expiry: bool,
    layer: usize,
    exercised: &[Interval],
) -> Vec<(Interval, Worth)> {
    let barrier = schedule.barrier.as_ref();
    let rebate = Worth::Line { cash: barrier.map_or(0.0, Barrier::rebate), asset: 0.0 };
    let (lower, upper) = untouched(schedule, date);
    let [exercise, rescue] = [payoff(schedule, date, layer), schedule.payoff_before(date)]
        .map(|Piece { cash, asset, .. }| Worth::Line { cash, asset });
    let rescued = rescued(schedule, date);
    let is_within = |&(from, to): &Interval, angle: f64| from < angle && angle < to;
    let worth = |angle: f64| {
        let is_touched = angle < lower || angle > upper;
        match barrier.map(Barrier::knock) {
            Some(Knock::Out) if is_touched && rescued.is_some_and(|own| is_within(&own, angle)) => rescue,
            Some(Knock::Out) if is_touched => rebate,
            _ if layer == WAITING && !is_touched => {
                if is_expiry {
                    rebate
                } else {
                    Worth::Held(WAITING)
                }
            }
            _ if exercised.iter().any(|own| is_within(own, angle)) => exercise,
            _ if is_expiry => Worth::Line { cash: 0.0, asset: 0.0 },
            _ => Worth::Held(PAYING),
        }
    };
    let mut cuts: Vec<f64> =
        exercised.iter().chain(&rescued).flat_map(|&(from, to)| [from, to]).chain([0.0, lower, upper, PI]).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let mut parts: Vec<_> =
        cuts.windows(2).map(|ends| ((ends[0], ends[1]), worth(0.5 * (ends[0] + ends[1])))).collect();
    parts.dedup_by(|(higher, worth), (lower, known)| {
        lower.1 = if worth == known { higher.1 } else { lower.1 };
        worth == known
    });
    parts
}

/// The angles at which a spot on `date` touches nothing.
fn untouched(schedule: &Schedule, date: &Date) -> Interval {
    let levels = schedule.barrier.as_ref().filter(|_| date.is_watched).map(Barrier::levels);
    levels.map_or((0.0, PI), |[lower, upper]| (schedule.angle(lower), schedule.angle(upper)))
}

/// What exercise of a `layer` pays on `date`. A call is best exercised before any dividends, unless it is only knocked in
/// after them.
pub(super) fn payoff(schedule: &Schedule, date: &Date, layer: usize) -> Piece {
    let is_before = layer == PAYING && date.allows_exercise && schedule.payoff.asset > 0.0;
    if is_before { schedule.payoff_before(date) } else { schedule.payoff }
}

/// Where a call or put that is about to be knocked out pays more than its rebate. A Bermudan's date is after the watch, so
/// only a dividend gives it a moment before.
fn rescued(schedule: &Schedule, date: &Date) -> Option<Interval> {
    let has_a_moment = date.allows_exercise && (schedule.is_american || date.kept < 1.0);
    let (barrier, payoff) = (schedule.barrier.as_ref().filter(|_| has_a_moment)?, schedule.payoff_before(date));
    let even = schedule.angle(((barrier.rebate() - payoff.cash) / payoff.asset).max(0.0));
    Some(if payoff.asset > 0.0 { (even, PI) } else { (0.0, even) })
}
