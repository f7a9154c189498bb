//! Dated dividends.

#[derive(Clone, Copy)]
pub(crate) struct Payout {
    pub(crate) time_to_expiry: f64,
    pub(crate) amount: f64,
    pub(crate) fraction: f64,
    pub(crate) is_call: bool,
}

impl Payout {
    /// The share of its units that the put keeps, and its spot afterwards.
    pub(crate) fn after(&self, spot: f64) -> (f64, f64) {
        if self.is_call {
            let kept = (1.0 - self.fraction - self.amount * spot).max(0.0);
            (kept, if kept > 0.0 { spot / kept } else { f64::INFINITY })
        } else {
            (1.0, (spot * (1.0 - self.fraction) - self.amount).max(0.0))
        }
    }

    /// The spot of a put that this payout takes to `spot`.
    pub(crate) fn spot_before(&self, spot: f64) -> f64 {
        (spot + self.amount) / (1.0 - self.fraction)
    }
}
