//! Lists of dates in a contract.

use std::sync::Arc;

use crate::{Range, Result};

/// The dates of the list `field` in order, if none is past the expiry. Dates that differ only by rounding are one date.
pub(crate) fn in_order(field: &str, dates: impl Iterator<Item = f64>, expiry: f64) -> Result<Arc<[f64]>> {
    let rounding = 1e-12 * expiry;
    let check = |(index, date): (usize, f64)| {
        let date = if (date - expiry).abs() <= rounding { expiry } else { date };
        Range::closed(0.0, expiry).check("", date).map_err(|error| error.within(&format!("{field}[{index}]")))
    };
    let mut dates = dates.enumerate().map(check).collect::<Result<Vec<_>>>()?;
    dates.sort_by(f64::total_cmp);
    dates.dedup_by(|later, earlier| *later - *earlier <= rounding);
    Ok(dates.into())
}
