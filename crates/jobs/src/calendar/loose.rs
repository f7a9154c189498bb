//! Dates as data vendors write them: inside other text, with short years, or with the day and month in either order.

use time::{Date, Month};

use super::stamp::{SECONDS_A_DAY, Stamp, time_and_zone};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The Julian days from which spreadsheets and Unix count.
const SPREADSHEET_EPOCH: i32 = 2_415_019;
const UNIX_EPOCH: i32 = 2_440_588;

/// Which comes first in a date such as 06/05/2019.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DayOrder {
    DayFirst,
    MonthFirst,
}

/// A date that may have two readings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Written {
    /// The day number in each [`DayOrder`], where that gives a date in the calendar.
    days: [Option<i32>; 2],
    time: Option<(f64, Option<f64>)>,
}

impl From<Stamp> for Written {
    fn from(stamp: Stamp) -> Self {
        Self { days: [Some(stamp.day); 2], time: stamp.time.map(|time| (time, stamp.zone)) }
    }
}

impl Written {
    /// The date in a cell that is meant to hold one, so that a bare number may be a count of days or seconds.
    pub(crate) fn in_cell(cell: &str) -> Option<Self> {
        // A spreadsheet may group the digits of 20270319 as it would those of any number.
        let groups: Vec<&str> = cell.split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}']).collect();
        let joined = groups.iter().map(|group| group.len()).eq([2, 3, 3]).then(|| groups.concat());
        let digits = joined.as_deref().or(cell.strip_suffix(".0")).unwrap_or(cell);
        let Ok(number) = digits.parse::<u64>() else { return Self::in_text(cell) };
        let stamp = match digits.len() {
            5 => Stamp::of_day(SPREADSHEET_EPOCH + number as i32),
            6 | 8 => Stamp::of_day(packed(digits)?),
            // Seconds, or thousandths, millionths or billionths of one.
            length @ (10 | 13 | 16 | 19) => {
                let seconds = (number / 10_u64.pow(length as u32 - 10)) as f64;
                let time = Some(seconds % SECONDS_A_DAY).filter(|&time| time > 0.0);
                Stamp { day: UNIX_EPOCH + (seconds / SECONDS_A_DAY) as i32, time, zone: time.map(|_| 0.0) }
            }
            _ => return None,
        };
        Some(stamp.into())
    }

    /// The first date anywhere in `text`, with the first time of day.
    pub(crate) fn in_text(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        let (text, time) = without_time(&text);
        let words = words(&text);
        let at = |start: usize| match words[start..] {
            [only, ..] if only.len() == 8 && only.starts_with(['1', '2']) => Some([Some(packed(only)?); 2]),
            [first, second, third, ..] => days(&text, [first, second, third]),
            _ => None,
        };
        Some(Self { days: (0..words.len()).find_map(at)?, time })
    }

    /// The day in either reading, which is enough to tell equal dates.
    pub(crate) fn any_day(self) -> i32 {
        self.days[0].or(self.days[1]).unwrap_or(0)
    }

    /// The order that alone makes this a date.
    pub(crate) fn evidence(self) -> Option<DayOrder> {
        match self.days {
            [Some(_), None] => Some(DayOrder::DayFirst),
            [None, Some(_)] => Some(DayOrder::MonthFirst),
            _ => None,
        }
    }

    /// The stamp, unless it has two readings and there is no `order` to choose by.
    pub(crate) fn read(self, order: Option<DayOrder>) -> Option<Stamp> {
        let day = match self.days {
            [Some(first), Some(second)] if first != second => self.days[order? as usize],
            [first, second] => first.or(second),
        };
        Some(Stamp { day: day?, time: self.time.map(|time| time.0), zone: self.time.and_then(|time| time.1) })
    }
}

/// The Julian day number. A year of two digits lies between 1970 and 2069.
pub(crate) fn day_number(year: &str, month: u8, day: u8) -> Option<i32> {
    let year = match (year.parse::<i32>().ok()?, year.len()) {
        (year @ 1900..=2200, 4) => year,
        (year, 2) => year + if year < 70 { 2000 } else { 1900 },
        _ => return None,
    };
    Date::from_calendar_date(year, Month::try_from(month).ok()?, day).ok().map(Date::to_julian_day)
}

/// The day of ASCII `digits` such as 20270319 or 270319.
fn packed(digits: &str) -> Option<i32> {
    let (year, rest) = digits.split_at(digits.len() - 4);
    day_number(year, rest[..2].parse().ok()?, rest[2..].parse().ok()?)
}

/// The runs of ASCII digits and of ASCII letters in `text`, other than the ending of 19th.
fn words(text: &str) -> Vec<&str> {
    let runs = text.as_bytes().chunk_by(|a, b| {
        a.is_ascii_digit() == b.is_ascii_digit() && a.is_ascii_alphabetic() == b.is_ascii_alphabetic()
    });
    let words = runs.filter(|run| run[0].is_ascii_alphanumeric()).filter_map(|run| str::from_utf8(run).ok());
    words.filter(|word| !["st", "nd", "rd", "th"].contains(word)).collect()
}

/// The readings of three neighbouring words of `text` as a date.
fn days(text: &str, [first, second, third]: [&str; 3]) -> Option<[Option<i32>; 2]> {
    let number = |word: &str| word.parse::<u8>().ok().filter(|_| word.len() <= 2);
    let name = |word: &str| {
        (1..).zip(MONTHS).find(|(_, month)| word.len() >= 3 && month.starts_with(word)).map(|found| found.0)
    };
    let is_joined_by = |mark: char| text.contains(&format!("{first}{mark}{second}{mark}{third}"));
    let day = match (name(first), name(second)) {
        (Some(month), _) => day_number(third, month, number(second)?),
        (_, Some(month)) if first.len() == 4 => day_number(first, month, number(third)?),
        (_, Some(month)) => day_number(third, month, number(first)?),
        _ if first.len() == 4 => day_number(first, number(second)?, number(third)?),
        _ if is_joined_by('.') => day_number(third, number(second)?, number(first)?),
        _ if is_joined_by('/') || is_joined_by('-') => {
            let (first, second) = (number(first)?, number(second)?);
            return Some([day_number(third, second, first), day_number(third, first, second)])
                .filter(|days| *days != [None; 2]);
        }
        _ => None,
    };
    day.map(|day| [Some(day); 2])
}

/// `text` without its first time of day, and that time with any zone. A zone such as EST is the exchange's own.
fn without_time(text: &str) -> (String, Option<(f64, Option<f64>)>) {
    let is_digit = |c: char| c.is_ascii_digit();
    let is_in_a_clock = |&colon: &usize| text[..colon].ends_with(is_digit) && text[colon + 1..].starts_with(is_digit);
    let Some(colon) = text.match_indices(':').map(|found| found.0).find(is_in_a_clock) else {
        return (text.to_owned(), None);
    };
    let (before, rest) = text.split_at(text[..colon].trim_end_matches(is_digit).len());
    // The longest start of the rest that is a time.
    let ends = rest.match_indices([' ', ',', ')']).map(|found| found.0).chain([rest.len()]).take(3);
    match ends.filter_map(|end| Some((end, time_and_zone(&rest[..end])?))).last() {
        Some((end, time)) => (format!("{before} {}", &rest[end..]), Some(time)),
        None => (text.to_owned(), None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str, order: Option<DayOrder>) -> Option<String> {
        Some(Written::in_cell(cell)?.read(order)?.to_string())
    }

    #[test]
    fn many_ways_to_write_one_day() {
        let cells = [
            "Fri Mar 19 2027",
            "20270319",
            "20270319.0",
            "270319",
            "19MAR27",
            "19 MAR 27 (30) 100",
            "March 19th, 2027",
            "3/19/27",
            "19/03/2027",
            "19.03.2027",
            "2027-03-19 (w)",
            "2027年3月19日",
            "46465",
            "1805414400",
        ];
        for cell in cells {
            assert_eq!(read(cell, None).as_deref(), Some("2027-03-19"), "{cell}");
        }
        for cell in ["Mar 19", "S&P 500 12 3", "Last: 127.39", "2027-02-30", "Market 10 2027", "1.2"] {
            assert_eq!(read(cell, None), None, "{cell}");
        }
    }

    #[test]
    fn times_and_orders() {
        assert_eq!(read("Date: March 19, 2027 at 4:15 PM EST", None).unwrap(), "2027-03-19 16:15:00");
        assert_eq!(read("2027-03-19T09:30:07-05:00", None).unwrap(), "2027-03-19 09:30:07-05:00");
        assert_eq!(read("06/05/2019", None), None);
        assert_eq!(read("06/05/2019", Some(DayOrder::DayFirst)).unwrap(), "2019-05-06");
        assert_eq!(read("06/05/2019", Some(DayOrder::MonthFirst)).unwrap(), "2019-06-05");
    }
}
