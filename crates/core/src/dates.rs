//! Lists of dates in a contract. It serves the workspace only.

use std::sync::Arc;

use crate::{Range, Result};

/// Dates within this share of the expiry of each other are one date.
const ROUNDING: f64 = 1e-12;

/// The dates of the list `field` in order, if none is past the expiry. Dates that differ only by rounding are one date.
pub(crate) fn in_order(field: &str, dates: impl Iterator<Item = f64>, expiry: f64) -> Result<Arc<[f64]>> {
    let rounding = ROUNDING * expiry;
    let check = |(index, date): (usize, f64)| {
        let date = if (date - expiry).abs() <= rounding { expiry } else { date };
        Range::closed(0.0, expiry).check("", date).map_err(|error| error.within(&format!("{field}[{index}]")))
    };
    let mut dates = dates.enumerate().map(check).collect::<Result<Vec<_>>>()?;
    dates.sort_by(f64::total_cmp);
    dates.dedup_by(|later, earlier| *later - *earlier <= rounding);
    Ok(dates.into())
}

/// Whether `time` differs from one of `dates` only by rounding.
pub fn falls_on(mut dates: impl Iterator<Item = f64>, time: f64, expiry: f64) -> bool {
    dates.any(|date| (date - time).abs() <= ROUNDING * expiry)
}

/// A time after today, with the earlier ones that differ from it only by rounding.
#[derive(Clone, Copy)]
pub struct Moment {
    from: f64,
    pub time: f64,
}

impl Moment {
    /// The expiry and those of `times` that lie between today and it, from the expiry back.
    pub fn backwards(times: impl Iterator<Item = f64>, expiry: f64) -> Vec<Self> {
        let mut times: Vec<f64> = times.chain([expiry]).filter(|&time| time > 0.0 && time <= expiry).collect();
        let rounding = ROUNDING * expiry;
        times.sort_by(|a, b| b.total_cmp(a));
        times.dedup_by(|earlier, later| *later - *earlier <= rounding);
        times.into_iter().map(|time| Self { from: (time - rounding).max(f64::MIN_POSITIVE), time }).collect()
    }

    /// Whether `time` is this moment.
    pub fn holds(self, time: f64) -> bool {
        (self.from..=self.time).contains(&time)
    }

    /// Whether one of `dates`, which are in order, is this moment.
    pub fn is_among(self, dates: &[f64]) -> bool {
        dates.get(dates.partition_point(|&date| date < self.from)).is_some_and(|&date| self.holds(date))
    }
}
