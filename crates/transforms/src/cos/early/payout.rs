//! What a dated dividend does to the put struck at 1.

/// A dividend that takes the asset from S to S (1 - `fraction`) - `amount` K, where K is the strike.
#[derive(Clone, Copy)]
pub(super) struct Payout {
    pub(super) time: f64,
    pub(super) amount: f64,
    pub(super) fraction: f64,
    /// Whether the option is a call, which is priced as S / K units of a put on K / S. A dividend lowers S, so it both
    /// raises that put's spot and reduces the number of units held.
    pub(super) is_call: bool,
}

/// The put once some payouts have been made.
#[derive(Clone, Copy)]
pub(super) struct AfterPayouts {
    /// The share of its units that the holder still has. It is 1 unless the option is a call.
    pub(super) units_kept: f64,
    pub(super) spot: f64,
}

/// What becomes of one unit of the put at `spot` when `payouts` are made in turn.
pub(super) fn after(payouts: &[Payout], spot: f64) -> AfterPayouts {
    let pay = |AfterPayouts { units_kept, spot }, &Payout { amount, fraction, is_call, .. }| {
        if !is_call {
            return AfterPayouts { units_kept, spot: (spot * (1.0 - fraction) - amount).max(0.0) };
        }
        let share = (1.0 - fraction - amount * spot).max(0.0);
        if units_kept * share > 0.0 {
            AfterPayouts { units_kept: units_kept * share, spot: spot / share }
        } else {
            AfterPayouts { units_kept: 0.0, spot: f64::INFINITY }
        }
    };
    payouts.iter().fold(AfterPayouts { units_kept: 1.0, spot }, pay)
}
