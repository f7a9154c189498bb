//! The flags of `chain`, as a front end gathers them.

use stopline::Result;
use stopline_jobs::ChainOptions;

/// Each field is what the method of [`ChainOptions`] with its name takes.
pub struct ChainSettings {
    pub spot: Option<f64>,
    pub rate: Option<f64>,
    pub date: Option<String>,
    pub expiry: Option<String>,
    pub dividends: Vec<(String, f64)>,
    pub exercise: Option<String>,
    pub symbol: Option<String>,
    pub date_order: Option<String>,
}

impl ChainSettings {
    /// The options, unless a date or a name is wrong.
    pub fn checked(&self) -> Result<ChainOptions> {
        let options = self.spot.into_iter().fold(ChainOptions::default(), ChainOptions::with_spot);
        let options = self.rate.into_iter().fold(options, ChainOptions::with_rate);
        let options = self.symbol.iter().fold(options, ChainOptions::with_symbol);
        let options = self.date.as_deref().into_iter().try_fold(options, ChainOptions::with_date)?;
        let options = self.expiry.as_deref().into_iter().try_fold(options, ChainOptions::with_expiry)?;
        let options = self.exercise.as_deref().into_iter().try_fold(options, ChainOptions::with_exercise)?;
        let options = self.date_order.as_deref().into_iter().try_fold(options, ChainOptions::with_date_order)?;
        self.dividends.iter().try_fold(options, |options, (date, amount)| options.with_dividend(date, *amount))
    }
}
