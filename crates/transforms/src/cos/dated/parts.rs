//! What an option is worth on a date, interval by interval.

use std::f64::consts::PI;

use stopline_core::{Barrier, Knock};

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
    let (rebate, payoff) = (Worth::Line { cash: barrier.map_or(0.0, Barrier::rebate), asset: 0.0 }, schedule.payoff);
    let (lower, upper) = untouched(schedule, date);
    let exercise = Worth::Line { cash: payoff.cash, asset: payoff.asset };
    let rescued = rescued(schedule, date);
    let is_within = |&(from, to): &Interval, angle: f64| from < angle && angle < to;
    let worth = |angle: f64| {
        let is_touched = angle < lower || angle > upper;
        match barrier.map(Barrier::knock) {
            Some(Knock::Out) if is_touched && rescued.is_some_and(|own| is_within(&own, angle)) => exercise,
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

/// Where an American call or put that is about to be knocked out pays more than its rebate.
fn rescued(schedule: &Schedule, date: &Date) -> Option<Interval> {
    let barrier = schedule.barrier.as_ref().filter(|_| schedule.is_american && date.allows_exercise)?;
    let even = schedule.angle(((barrier.rebate() - schedule.payoff.cash) / schedule.payoff.asset).max(0.0));
    Some(if schedule.payoff.asset > 0.0 { (even, PI) } else { (0.0, even) })
}
