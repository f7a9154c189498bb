//! A chain with what its file said besides.

use std::ops::ControlFlow;

use stopline::{
    Error, ModelKind, Result, Side,
    chain::{self, Analysis, Chain, Listing},
};

use crate::calendar::Stamp;

/// A chain that was read from a file.
#[derive(Clone, Debug)]
pub struct ChainFile {
    pub(super) chain: Chain,
    /// One for each call and put in the file. Those that could be read are the chain's listings, in order.
    pub(crate) lines: Vec<Line>,
    pub(super) title: Option<String>,
    pub(super) today: Option<Stamp>,
    pub(crate) exercise_source: &'static str,
    pub(super) warnings: Vec<String>,
}

/// One call or put in the file.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) number: u64,
    pub(crate) symbol: Option<String>,
    pub(crate) expiry_date: Option<Stamp>,
    pub(crate) side: Option<Side>,
    pub(crate) strike: Option<f64>,
    pub(crate) last: Option<f64>,
    pub(crate) listing: Result<Listing>,
}

impl ChainFile {
    /// The quotes that could be read, in the file's order, with their market.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The file's own title, or else the symbol of the asset.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// The valuation date, as in the job format. A file with times to expiry, and no dates, needs none.
    pub fn valuation_date(&self) -> Option<String> {
        self.today.map(|today| today.to_string())
    }

    /// The date of each expiry of `analysis`, where the file has one.
    pub fn expiry_dates(&self, analysis: &Analysis) -> Vec<Option<String>> {
        let mut dates = vec![None; analysis.expiries.len()];
        for (line, listing) in self.lines.iter().filter_map(|line| Some((line, line.listing.as_ref().ok()?))) {
            if let Ok(index) = analysis.expiries.binary_search_by(|expiry| expiry.expiry.total_cmp(&listing.expiry())) {
                dates[index] = line.expiry_date;
            }
        }
        dates.into_iter().map(|date| date.map(|date| date.to_string())).collect()
    }

    /// How many quotes could not be read.
    pub fn unreadable(&self) -> usize {
        self.lines.len() - self.chain.listings().len()
    }

    /// [`chain::analyse`], with the warnings of the reading before its own.
    pub fn analyse(&self, model: Option<ModelKind>, progress: impl Fn(&str) -> ControlFlow<()>) -> Result<Analysis> {
        let mut analysis = chain::analyse(&self.chain, model, progress).map_err(|error| match error {
            Error::InvalidInput { field, value, requirement, .. } if field == "spot" && value == "missing" => {
                Error::invalid(field, "not found in the file", requirement.replacen("given", "given with --spot", 1))
            }
            other => other,
        })?;
        let is_of_the_spot = |warning: &&mut String| warning.contains("estimated from put-call parity");
        analysis.warnings.iter_mut().filter(is_of_the_spot).for_each(|warning| warning.push_str("; --spot gives it"));
        analysis.warnings.splice(..0, self.warnings.iter().cloned());
        Ok(analysis)
    }
}
