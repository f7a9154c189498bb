//! Picking one moment from a file that quotes the same contracts at several.

use std::collections::{BTreeSet, HashMap, HashSet};

use stopline::{Error, Result, Side};

use super::{
    record::Record,
    sheet::{Sheet, some_of},
};
use crate::calendar::{DayOrder, Stamp};

type Contract = (Option<Side>, Option<u64>, u64);

fn contract(record: &Record) -> Contract {
    (record.side, record.strike.map(f64::to_bits), record.term_key())
}

/// Whether many contracts are quoted at more than one value of `moment`.
fn is_a_series(sheet: &Sheet, moment: impl Fn(&Record) -> Option<i64>) -> bool {
    let quoted: HashSet<_> =
        sheet.records.iter().filter_map(|record| Some((contract(record), moment(record)?))).collect();
    let contracts: HashSet<_> = quoted.iter().map(|quote| quote.0).collect();
    10 * quoted.len() > 11 * contracts.len()
}

/// Keeps the quotes of the `wanted` day, and of each contract the latest by its time of day.
pub(super) fn pick_moment(sheet: &mut Sheet, wanted: Option<Stamp>, order: Option<DayOrder>) -> Result<()> {
    let stamp = |record: &Record| record.date?.read(order);
    let days: HashSet<i32> = sheet.records.iter().filter_map(|record| Some(stamp(record)?.day)).collect();
    if days.len() > 1 && !is_a_series(sheet, |record| Some(stamp(record)?.day.into())) {
        sheet
            .warnings
            .push("the dates differ but the contracts do not repeat, so they are taken for last trades".into());
        sheet.records.iter_mut().for_each(|record| record.last_traded = record.date.take());
        return Ok(());
    }
    pick_day(sheet, "date", wanted, stamp)?;
    let time = |record: &Record| Some(stamp(record)?.time? as i64);
    if !is_a_series(sheet, time) {
        return Ok(());
    }
    let moments: BTreeSet<String> =
        sheet.records.iter().filter_map(|record| Some(stamp(record)?.to_string())).collect();
    let mut latest: HashMap<Contract, i64> = HashMap::new();
    for record in &sheet.records {
        if let Some(time) = time(record).filter(|&time| Some(time as f64) <= wanted.and_then(|wanted| wanted.time)) {
            latest.entry(contract(record)).and_modify(|latest| *latest = time.max(*latest)).or_insert(time);
        }
    }
    if latest.is_empty() {
        let requirement =
            format!("have one of the file's times of day, picked with --date: {}", some_of(moments.iter()));
        return Err(Error::invalid("date", wanted.map_or("missing".into(), |wanted| wanted.to_string()), requirement));
    }
    sheet.keep("another time of day", |record| {
        time(record).is_none_or(|time| latest.get(&contract(record)) == Some(&time))
    });
    Ok(())
}

/// If the records have several days in their `field`, keeps those of the one that is `wanted`.
pub(super) fn pick_day(
    sheet: &mut Sheet,
    field: &str,
    wanted: Option<Stamp>,
    date: impl Fn(&Record) -> Option<Stamp>,
) -> Result<()> {
    let days: BTreeSet<i32> = sheet.records.iter().filter_map(|record| Some(date(record)?.day)).collect();
    if days.len() < 2 {
        return Ok(());
    }
    let Some(wanted) = wanted.filter(|wanted| days.contains(&wanted.day)) else {
        let requirement =
            format!("be one of the file's, picked with --{field}: {}", some_of(days.into_iter().map(Stamp::of_day)));
        return Err(Error::invalid(field, wanted.map_or("missing".into(), |wanted| wanted.to_string()), requirement));
    };
    sheet.keep(&format!("another {field}"), |record| date(record).is_none_or(|date| date.day == wanted.day));
    Ok(())
}
