//! Dated dividends, as the put struck at 1 sees them.
//!
//! A dividend takes a fraction f of the spot, and an amount d in units of the strike. A call is a put on k = K / S with
//! the asset as numéraire, so a dividend changes its number of units as well as its spot:
//!
//! ```text
//! put:   s → (s (1 - f) - d)⁺
//! call:  k → k / w, and each unit becomes w = (1 - f - d k)⁺ units
//! ```

/// One dividend.
#[derive(Clone, Copy)]
pub(crate) struct Payout {
    pub(crate) time_to_expiry: f64,
    /// d, the cash as a share of the strike.
    pub(crate) amount: f64,
    /// f, the share of the spot.
    pub(crate) fraction: f64,
    /// Whether the put stands for a call.
    pub(crate) is_call: bool,
}

impl Payout {
    /// The units that one put becomes, and its spot after the dividend.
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
