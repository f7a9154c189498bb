//! The dates of a chain: how to read them, which is today, and the years between.

use stopline::{Error, Result};

use super::{
    ChainOptions,
    record::{Record, Term},
    sheet::Sheet,
    snapshots::{pick_day, pick_moment},
};
use crate::calendar::{CLOSE, DayOrder, Stamp, Written, days_between};

/// The dates of one file, settled.
pub(super) struct Dates {
    order: Option<DayOrder>,
    /// The valuation date, which has a time of day only if the user gave one.
    pub(super) today: Option<Stamp>,
    /// The moment of the quotes as the file has it, if that is on the valuation date.
    moment: Option<Stamp>,
    expiry: Option<Stamp>,
}

fn expiry_of(record: &Record) -> Option<Written> {
    if let Some(Term::On(date)) = record.term { Some(date) } else { None }
}

impl Dates {
    /// Settles the dates, and keeps only the records of any day and expiry that the `options` pick.
    pub(super) fn settle(sheet: &mut Sheet, options: &ChainOptions) -> Result<Self> {
        let order = options.day_order.or_else(|| order(sheet, options));
        let is_ambiguous = |date: Option<Written>| date.is_some_and(|date| date.read(order).is_none());
        let is_unsettled = |record: &Record| {
            options.expiry.is_none() && is_ambiguous(expiry_of(record))
                || options.date.is_none() && is_ambiguous(record.date.or(sheet.heading.date))
        };
        if sheet.records.iter().any(is_unsettled) {
            let requirement = "be settled with --date-order dmy or --date-order mdy";
            return Err(Error::invalid("the order of day and month", "not clear from the file", requirement));
        }
        pick_moment(sheet, options.date, order)?;
        if options.expiry.is_some() {
            pick_day(sheet, "expiry", options.expiry, |record| expiry_of(record)?.read(order))?;
        }
        let latest = |date: fn(&Record) -> Option<Written>| {
            let stamps = sheet.records.iter().filter_map(|record| date(record)?.read(order));
            stamps.max_by(|a, b| a.day.cmp(&b.day).then(a.time.unwrap_or(0.0).total_cmp(&b.time.unwrap_or(0.0))))
        };
        let mut moment = latest(|record| record.date).or_else(|| sheet.heading.date?.read(order));
        if let (None, None, Some(traded)) = (options.date, moment, latest(|record| record.last_traded)) {
            let day = Stamp::of_day(traded.day);
            sheet
                .warnings
                .push(format!("there is no date, so that of the latest trade is used, {day}; --date gives it"));
            moment = Some(traded);
        }
        let today = options.date.or(moment.map(|moment| Stamp::of_day(moment.day)));
        let moment = moment.filter(|moment| Some(moment.day) == today.map(|today| today.day));
        Ok(Self { order, today, moment, expiry: options.expiry })
    }

    /// The date on which `record` expires, if it has one.
    pub(super) fn expiry(&self, record: &Record) -> Option<Stamp> {
        self.expiry.or_else(|| expiry_of(record)?.read(self.order))
    }

    /// The years until `record` expires. They are whole days, unless the user gave a time of day or it expires today.
    pub(super) fn years_left(&self, record: &Record) -> Option<f64> {
        let expiry = match (self.expiry(record), record.term) {
            (None, Some(Term::Years(years))) => return Some(years),
            (expiry, _) => expiry?,
        };
        // A time in UTC does not say when it is 16:00 at the exchange.
        let tells_the_hours =
            |moment: &Stamp| moment.day == expiry.day && (moment.zone != Some(0.0) || expiry.zone.is_some());
        let today = self.today?;
        let now = self.moment.filter(|moment| today.time.is_none() && tells_the_hours(moment)).unwrap_or(today);
        Some(days_between(now, expiry, CLOSE).or_else(|| days_between(now, Stamp::of_day(expiry.day), CLOSE))? / 365.0)
    }

    /// The years until a share goes ex, as the day of `date` starts.
    pub(super) fn years_until(&self, date: Stamp) -> Option<f64> {
        Some(days_between(self.today?, Stamp::of_day(date.day), 0.0)? / 365.0)
    }
}

/// The order of day and month, if just one fits: every date, every contract's symbol, and that options expire after
/// they are quoted.
fn order(sheet: &Sheet, options: &ChainOptions) -> Option<DayOrder> {
    let dates = || {
        sheet
            .records
            .iter()
            .flat_map(|record| [expiry_of(record), record.date, record.last_traded])
            .chain([sheet.heading.date])
            .flatten()
    };
    let days = |order, date: Option<Written>| Some(date?.read(Some(order))?.day);
    let tests: [&dyn Fn(DayOrder) -> bool; 3] = [
        &|order| dates().all(|date| date.evidence().is_none_or(|evidence| evidence == order)),
        // Before 2015 a symbol named the Saturday after the last day of trading.
        &|order| {
            let gaps = sheet
                .records
                .iter()
                .filter_map(|record| Some(days(order, expiry_of(record))? - record.symbol.as_ref()?.1.expiry));
            gaps.into_iter().all(|gap| gap.abs() <= 1)
        },
        &|order| {
            let today =
                |record: &Record| options.date.map(|date| date.day).or(days(order, record.date.or(sheet.heading.date)));
            sheet
                .records
                .iter()
                .filter_map(|record| Some(days(order, expiry_of(record))? - today(record)?))
                .all(|left| left >= 0)
        },
    ];
    tests.iter().find_map(|fits| match (fits(DayOrder::DayFirst), fits(DayOrder::MonthFirst)) {
        (true, false) => Some(DayOrder::DayFirst),
        (false, true) => Some(DayOrder::MonthFirst),
        _ => None,
    })
}
