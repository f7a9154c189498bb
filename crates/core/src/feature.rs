//! The parts of a problem that a method must opt in to.

/// A part of a contract or of a market that not every method can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// Exercise at expiry only.
    European,
    /// Exercise on given dates.
    Bermudan,
    /// Exercise at any time.
    American,
    /// A payoff of a fixed amount, on one asset.
    Digital,
    /// A rate or a yield that changes before expiry.
    Curves,
    /// Dated dividends that are a fraction of the spot.
    ProportionalDividends,
    /// Dated dividends in cash.
    CashDividends,
    /// Lower barriers in a contract on several assets, or a certificate, which has its own.
    TwoAssetBarriers,
    /// A barrier on one asset that is watched at all times.
    Barrier,
    /// One that is watched on given dates.
    WatchedBarrier,
    /// American exercise that starts at a later date.
    ExerciseWindow,
    /// A payoff of the asset or nothing, or of cash with no strike.
    AssetOrCash,
}

impl Feature {
    /// Every feature.
    pub const ALL: &[Self] = {
        use Feature::*;
        &[
            European,
            Bermudan,
            American,
            Digital,
            Curves,
            ProportionalDividends,
            CashDividends,
            TwoAssetBarriers,
            Barrier,
            WatchedBarrier,
            ExerciseWindow,
            AssetOrCash,
        ]
    };

    pub(crate) fn is_early_exercise(self) -> bool {
        matches!(self, Self::Bermudan | Self::American | Self::ExerciseWindow)
    }
}
