//! What the user adds to a file, or overrides in it.

use stopline::{Error, Exercise, Result};

use crate::{
    calendar::{DayOrder, Stamp, Written, stamp},
    node::quoted,
};

/// The flags of `stopline chain`. Each overrides the file.
#[derive(Clone, Debug, Default)]
pub struct ChainOptions {
    pub(super) spot: Option<f64>,
    pub(super) rate: Option<f64>,
    pub(super) date: Option<Stamp>,
    pub(super) expiry: Option<Stamp>,
    pub(super) dividends: Vec<(Stamp, f64)>,
    pub(super) exercise: Option<Exercise>,
    pub(super) symbol: Option<String>,
    pub(super) day_order: Option<DayOrder>,
}

impl ChainOptions {
    /// Sets the spot.
    #[must_use]
    pub fn with_spot(self, spot: f64) -> Self {
        Self { spot: Some(spot), ..self }
    }

    /// Sets the interest rate, continuously compounded: 0.05 for 5%.
    #[must_use]
    pub fn with_rate(self, rate: f64) -> Self {
        Self { rate: Some(rate), ..self }
    }

    /// Sets the date of the quotes, such as `2027-03-19`. With a time of day, as in `2027-03-19 11:30`, options expire at
    /// 16:00. In a file of several days it picks one.
    pub fn with_date(self, date: &str) -> Result<Self> {
        Ok(Self { date: Some(given("date", date)?), ..self })
    }

    /// Sets the expiry of every option. In a file of several expiries it picks one.
    pub fn with_expiry(self, date: &str) -> Result<Self> {
        Ok(Self { expiry: Some(given("expiry", date)?), ..self })
    }

    /// Adds a cash dividend that goes ex on `date`.
    pub fn with_dividend(mut self, date: &str, amount: f64) -> Result<Self> {
        self.dividends.push((given("dividend.date", date)?, amount));
        Ok(self)
    }

    /// Sets the exercise of every option, `american` or `european`.
    pub fn with_exercise(self, name: &str) -> Result<Self> {
        let exercise = match name.to_lowercase().as_str() {
            "american" => Exercise::American,
            "european" => Exercise::European,
            _ => return Err(Error::invalid("exercise", quoted(name), "be american or european")),
        };
        Ok(Self { exercise: Some(exercise), ..self })
    }

    /// Picks one asset from a file of several.
    #[must_use]
    pub fn with_symbol(self, symbol: impl Into<String>) -> Self {
        Self { symbol: Some(symbol.into()), ..self }
    }

    /// Says how to read a date such as 06/05/2019 where the file does not settle it: `dmy` or `mdy`.
    pub fn with_date_order(self, name: &str) -> Result<Self> {
        let order = match name.to_lowercase().as_str() {
            "dmy" => DayOrder::DayFirst,
            "mdy" => DayOrder::MonthFirst,
            _ => return Err(Error::invalid("date_order", quoted(name), "be dmy or mdy")),
        };
        Ok(Self { day_order: Some(order), ..self })
    }
}

/// The date that the user gave for `field`. Programs write a plain date as midnight, so that is no time of day.
fn given(field: &str, text: &str) -> Result<Stamp> {
    let text = text.trim();
    let packed = || Written::in_cell(text).filter(|_| text.len() == 8)?.read(None).map(Ok);
    let found = stamp(text).or_else(packed).unwrap_or(Err("be a date such as 2027-03-19"));
    let found = found.map_err(|must| Error::invalid(field, quoted(text), must))?;
    Ok(if found.time == Some(0.0) { Stamp::of_day(found.day) } else { found })
}
