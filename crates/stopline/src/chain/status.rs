//! Whether a quote is of use.

/// Whether a quote is usable, or why not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// It is usable, and the model was fitted to it.
    Fitted,
    /// It is usable, and took part in no fit.
    Ok,
    /// Its bid is missing or 0.
    NoBid,
    /// It has a bid, but its ask is missing.
    NoAsk,
    /// Its bid is above its ask.
    Crossed,
    /// It has no time left.
    Expired,
    /// Its whole spread lies outside the no-arbitrage bounds.
    OutsideBounds,
    /// Its spread reaches inside those bounds, but no one volatility gives its mid.
    Undetermined,
    /// It lies far from both the fitted model and the neighbouring strikes.
    Outlier,
}

impl Status {
    /// The name in the job format.
    pub fn as_str(self) -> &'static str {
        self.words().0
    }

    /// What it means, worded to follow "quotes".
    pub fn meaning(self) -> &'static str {
        self.words().1
    }

    /// Whether it is [`Self::Fitted`] or [`Self::Ok`].
    pub fn is_usable(self) -> bool {
        matches!(self, Self::Fitted | Self::Ok)
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Fitted => ("fitted", "that the model was fitted to"),
            Self::Ok => ("ok", "that are usable"),
            Self::NoBid => ("no_bid", "with no bid"),
            Self::NoAsk => ("no_ask", "with no ask"),
            Self::Crossed => ("crossed", "with the bid above the ask"),
            Self::Expired => ("expired", "with no time left"),
            Self::OutsideBounds => ("outside_bounds", "outside the no-arbitrage bounds"),
            Self::Undetermined => ("undetermined", "whose mid has no one volatility"),
            Self::Outlier => ("outlier", "far from both the model and their neighbours"),
        }
    }
}
