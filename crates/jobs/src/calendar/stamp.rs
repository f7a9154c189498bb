//! Dates and times of day as people type them.

use std::fmt;

use time::{Date, Month};

pub(super) const SECONDS_A_DAY: f64 = 86_400.0;

/// A date, with any time of day and time zone that were written beside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    /// The Julian day number.
    pub(crate) day: i32,
    /// The seconds since midnight.
    pub(crate) time: Option<f64>,
    /// The seconds by which the zone is ahead of UTC.
    pub(crate) zone: Option<f64>,
}

impl Stamp {
    /// A date with no time.
    pub(crate) fn of_day(day: i32) -> Self {
        Self { day, time: None, zone: None }
    }
}

/// As in 2027-03-19 or 2027-03-19 16:00:00-05:00, which [`stamp`] reads back.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let clock = |seconds: f64| format!("{:02}:{:02}", seconds as u32 / 3600, seconds as u32 / 60 % 60);
        Date::from_julian_day(self.day).map_err(|_| fmt::Error)?.fmt(f)?;
        let Some(time) = self.time else { return Ok(()) };
        write!(f, " {}:{:02}", clock(time), time as u32 % 60)?;
        self.zone.map_or(Ok(()), |zone| write!(f, "{}{}", if zone < 0.0 { '-' } else { '+' }, clock(zone.abs())))
    }
}

/// The stamp in `cell`, `None` if it is not shaped like one, or what it must be instead.
pub(crate) fn stamp(cell: &str) -> Option<Result<Stamp, &'static str>> {
    let Some(colon) = cell.find(':') else {
        return Some(date(cell)?.map(Stamp::of_day));
    };
    let (before, clock) = cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    Some(date(before.trim_end_matches([' ', 'T']))?.and_then(|day| {
        let must = "have a time such as 16:00, 4:00 PM, 21:00:00Z or 16:00-05:00";
        time_and_zone(&clock.to_lowercase()).map(|(time, zone)| Stamp { day, time: Some(time), zone }).ok_or(must)
    }))
}

/// The seconds since midnight, and any zone, of a `clock` in lower case.
pub(super) fn time_and_zone(clock: &str) -> Option<(f64, Option<f64>)> {
    let (clock, rest) =
        clock.split_at(clock.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(clock.len()));
    let (time, rest, hour) = (seconds(clock)?, rest.trim_start(), 3600.0);
    let half_day = [("am", 0.0), ("pm", 12.0 * hour)].into_iter().find(|(name, _)| rest.starts_with(name));
    let (time, rest) = match half_day {
        Some((_, start)) => {
            (Some(time).filter(|&time| time < 13.0 * hour)? % (12.0 * hour) + start, rest[2..].trim_start())
        }
        None => (time, rest),
    };
    let offset = ["z", "utc", "gmt"].iter().find_map(|name| rest.strip_prefix(name)).unwrap_or(rest);
    let zone = match (offset.split_at_checked(1), offset.len()) {
        _ if rest.is_empty() => None,
        (_, 0) => Some(0.0),
        (Some((sign @ ("+" | "-"), digits)), _) => {
            let (hours, minutes) =
                digits.split_once(':').or_else(|| digits.split_at_checked(2)).unwrap_or((digits, ""));
            Some(seconds(&format!("{hours}:0{minutes}"))? * if sign == "+" { 1.0 } else { -1.0 })
        }
        _ => return None,
    };
    Some((time, zone))
}

/// The seconds in hours, minutes and perhaps seconds, with colons between.
fn seconds(clock: &str) -> Option<f64> {
    let mut parts = clock.splitn(3, ':');
    let mut whole = |limit: u8| parts.next()?.parse::<u8>().ok().filter(|&part| part < limit).map(f64::from);
    let minutes = 60.0 * whole(24)? + whole(60)?;
    Some(
        60.0 * minutes
            + parts.next().map_or(Some(0.0), |part| part.parse().ok().filter(|part| (0.0..61.0).contains(part)))?,
    )
}

/// The day number of the date in `cell`, `None` if it is not shaped like a date, or what it must be instead.
pub(crate) fn date(cell: &str) -> Option<Result<i32, &'static str>> {
    const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let cell = cell.to_lowercase();
    let parts: Vec<&str> = cell.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let &[first, second, third] = parts.as_slice() else { return None };
    let number = |part: &str| part.parse::<u16>().ok();
    let name = |part: &str| MONTHS.iter().position(|month| part.starts_with(month)).map(|index| index as u16 + 1);
    let (year, month, day) = if first.len() == 4 && number(first).is_some() {
        (first, number(second).or_else(|| name(second))?, number(third)?)
    } else if let Some(month) = name(second) {
        (third, month, number(first)?)
    } else if let Some(month) = name(first) {
        (third, month, number(second)?)
    } else {
        match (number(first)?, number(second)?) {
            (day, month) if cell.contains('.') || day > 12 || day == month => (third, month, day),
            (month, day) if day > 12 => (third, month, day),
            _ => return Some(Err("be written year first, as in 2027-03-19, since its day and month could be swapped")),
        }
    };
    let civil = || {
        let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
        let year = number(year).filter(|_| year.len() == 4)?;
        Date::from_calendar_date(year.into(), month, u8::try_from(day).ok()?).ok()
    };
    Some(civil().map(Date::to_julian_day).ok_or("be a date in the calendar, with a year of four digits"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_zones() {
        let hours = |cell| stamp(cell).unwrap().map(|stamp| [stamp.time, stamp.zone].map(|part| Some(part? / 3600.0)));
        for (cell, time, zone) in [
            ("2027-03-19 16:00", 16.0, None),
            ("3/19/2027 4:30:00 PM", 16.5, None),
            ("19-Oct-2027 12:15 am", 0.25, None),
            ("2027-03-19T21:00:00.000Z", 21.0, Some(0.0)),
            ("2027-03-19 16:00:00-05:00", 16.0, Some(-5.0)),
            ("2027-03-19 15:30 +0530", 15.5, Some(5.5)),
            ("2027-03-19 9:00 UTC+9", 9.0, Some(9.0)),
        ] {
            assert_eq!(hours(cell), Ok([Some(time), zone]), "{cell}");
        }
        for cell in ["2027-03-19 25:00", "2027-03-19 16:00 PM", "2027-03-19 16:00 CST", "2027-03-19 :"] {
            assert!(hours(cell).is_err(), "{cell}");
        }
    }

    #[test]
    fn dates() {
        for cell in
            ["2027-03-19", "2027/3/19", "19.03.2027", "19/03/2027", "3/19/2027", "19-Mar-2027", "March 19, 2027"]
        {
            // 1 January 2000 is day 2451545, and 27 years with 7 leap days and 77 days have passed.
            assert_eq!(date(cell), Some(Ok(2_451_545 + 27 * 365 + 7 + 77)), "{cell}");
        }
        for cell in ["03/04/2027", "2027-02-30", "19/03/27"] {
            assert!(matches!(date(cell), Some(Err(_))), "{cell}");
        }
        assert_eq!(date("0.25"), None);
    }
}
