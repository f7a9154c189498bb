//! The flags of `stopline chain`.

use std::path::PathBuf;

use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};
use stopline::{ModelKind, Result};
use stopline_commands::ChainSettings;
use stopline_jobs::ChainOptions;

#[derive(Args, Clone)]
pub(crate) struct ChainFlags {
    /// The chain as it was downloaded, in CSV or JSON, or - for standard input
    pub(crate) file: PathBuf,
    /// The asset's price [default: the file's, or else from put-call parity]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    spot: Option<f64>,
    /// The interest rate, continuously compounded, as 0.05 or 5%
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = rate)]
    rate: Option<f64>,
    /// The date of the quotes, as 2027-03-19. With a time of day, options expire at 16:00
    #[arg(long)]
    date: Option<String>,
    /// The expiry, if the file has none. In a file of several it picks one
    #[arg(long, value_name = "DATE")]
    expiry: Option<String>,
    /// A cash dividend and its ex-date, as 2027-02-05:0.25. Repeat it for each
    #[arg(long, value_name = "DATE:AMOUNT", value_parser = dividend)]
    dividend: Vec<(String, f64)>,
    /// [default: the file's word, or european for a well-known index, or else american]
    #[arg(long, value_parser = ["american", "european"], ignore_case = true)]
    exercise: Option<String>,
    /// The asset to pick from a file of several
    #[arg(long, value_name = "NAME")]
    symbol: Option<String>,
    /// How to read a date such as 06/05/2027, if the rest of the file does not settle it
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"], ignore_case = true)]
    date_order: Option<String>,
    /// The model to fit
    #[arg(long, value_parser = model_kind())]
    pub(crate) model: Option<ModelKind>,
    /// Save the market and any model, for price --with
    #[arg(long, value_name = "PATH.json")]
    pub(crate) save: Option<PathBuf>,
    /// Write a page with the smiles, forwards, residuals and what was left out
    #[arg(long, value_name = "PATH.html")]
    pub(crate) report: Option<PathBuf>,
}

impl ChainFlags {
    pub(crate) fn options(&self) -> Result<ChainOptions> {
        let Self { spot, rate, date, expiry, dividend: dividends, exercise, symbol, date_order, .. } = self.clone();
        ChainSettings { spot, rate, date, expiry, dividends, exercise, symbol, date_order }.checked()
    }
}

fn rate(text: &str) -> std::result::Result<f64, &'static str> {
    // Shifting the exponent makes 4.1% the very same number as 0.041.
    let number = text.strip_suffix('%').map_or(text.to_owned(), |percent| format!("{percent}e-2"));
    number.parse().map_err(|_| "it must be a number such as 0.05 or 5%")
}

fn dividend(text: &str) -> std::result::Result<(String, f64), &'static str> {
    let parts = text.rsplit_once(':').and_then(|(date, amount)| Some((date.to_owned(), amount.parse().ok()?)));
    parts.ok_or("it must be a date and an amount, such as 2027-02-05:0.25")
}

pub(crate) fn model_kind() -> impl TypedValueParser<Value = ModelKind> {
    PossibleValuesParser::new(ModelKind::all().map(ModelKind::as_str)).try_map(|name| name.parse::<ModelKind>())
}
