//! Intraday prices of two assets.

use std::io::Read;

use super::{DELIMITERS, records};
use crate::{
    calendar::date,
    read::{CodePage, ReadError, flat::DecimalMark, transcoded},
};

/// Reads rows of a date and two prices into one list of prices for each day.
///
/// The first cell is the date, with or without a time of day, and the last two are the prices. The rows of a day are in
/// order and evenly spaced. Rows before the first that has prices are titles. The file may be 256 MiB.
pub fn read_prices(source: impl Read) -> Result<Vec<Vec<[f64; 2]>>, ReadError> {
    const LIMIT: u64 = 1 << 28;
    let mut bytes = Vec::new();
    if transcoded(source)?.take(LIMIT + 1).read_to_end(&mut bytes)? as u64 > LIMIT {
        return Err(ReadError::at(1, "the file is larger than 256 MiB"));
    }
    let preview = |delimiter: u8| {
        records(&bytes[..], delimiter, CodePage::default()).map_while(Result::ok).take(500).map(|(_, cells)| cells)
    };
    let has_prices = |cells: &Vec<String>| {
        cells.len() >= 3 && cells[cells.len() - 2..].iter().all(|cell| DecimalMark::Point.number(cell).is_ok())
    };
    // Decimal commas split a row too, so any other delimiter that works is the true one.
    let delimiter =
        DELIMITERS.into_iter().max_by_key(|&delimiter| preview(delimiter).filter(has_prices).count()).unwrap_or(b',');
    let mark = DecimalMark::infer(preview(delimiter).flat_map(|cells| cells.into_iter().rev().take(2)), delimiter);

    let mut days: Vec<(String, Vec<[f64; 2]>)> = Vec::new();
    for row in records(&bytes[..], delimiter, CodePage::default()) {
        let (line, cells) = row?;
        let [stamp, .., first, second] = &cells[..] else {
            if days.is_empty() {
                continue;
            }
            return Err(ReadError::at(line, "a row must have a date and two prices"));
        };
        let prices = match [first, second].map(|cell| mark.number(cell)) {
            [Ok(first), Ok(second)] if first > 0.0 && second > 0.0 => [first, second],
            [Err(_), Err(_)] if days.is_empty() => continue,
            [Err(must), _] | [_, Err(must)] => return Err(ReadError::at(line, format!("a price must {must}"))),
            _ => return Err(ReadError::at(line, "a price must be positive")),
        };
        let day = stamp.find(':').map_or(stamp.as_str(), |colon| {
            stamp[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches([' ', 'T'])
        });
        match days.last_mut() {
            Some((known, day_s_prices)) if known == day => day_s_prices.push(prices),
            _ if date(day).is_none() => {
                return Err(ReadError::at(line, "the first cell must start with a date, such as 2027-03-19"));
            }
            _ => days.push((day.to_owned(), vec![prices])),
        }
    }
    Ok(days.into_iter().map(|(_, prices)| prices).collect())
}
