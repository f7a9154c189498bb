//! The weights of one step of the lattice.

use stopline_core::Side;

use super::slice::ALL_FIELDS;

/// The coefficients of one step, for the excess e of the value over ±(S - 1):
///
/// ```text
/// e ← below e₋ + own e + above e₊ + asset S + cash.
/// ```
#[derive(Clone, Copy)]
pub(super) struct Weights {
    pub(super) below: f64,
    pub(super) own: f64,
    pub(super) above: f64,
    pub(super) asset: f64,
    pub(super) cash: f64,
}

impl Weights {
    /// The weights of a step of `dt` years between nodes a `gap` apart, and then their derivatives in the volatility,
    /// the rate and the yield. They are exact for cash, for the asset, and for the mean square of the log return.
    pub(super) fn new(side: Side, vol: f64, [rate, dividend_yield]: [f64; 2], dt: f64, gap: f64) -> [Self; ALL_FIELDS] {
        let (cash_loss, asset_loss) = ((-rate * dt).exp_m1(), (-dividend_yield * dt).exp_m1());
        let (discount, rise) = (1.0 + cash_loss, gap.exp_m1());
        let (fall, mean) = (rise / (1.0 + rise), (rate - dividend_yield - 0.5 * vol * vol) * dt);
        let move_chance = (vol * vol * dt + mean * mean) / (gap * gap);
        // All five coefficients are linear in the discount factors and in the discounted chance of a move. So the same
        // formula turns the derivatives of those into the derivatives of the coefficients.
        let from = |total: f64, cash_loss: f64, asset_loss: f64, move_chance: f64| {
            let above = (asset_loss - cash_loss + move_chance * fall) / (rise + fall);
            let (asset, cash) = (side.sign() * asset_loss, -side.sign() * cash_loss);
            Self { below: move_chance - above, own: total - move_chance, above, asset, cash }
        };
        let by_mean = 2.0 * discount * mean * dt / (gap * gap);
        [
            from(discount, cash_loss, asset_loss, discount * move_chance),
            from(0.0, 0.0, 0.0, vol * (2.0 * discount * dt / (gap * gap) - by_mean)),
            from(-dt * discount, -dt * discount, 0.0, by_mean - dt * discount * move_chance),
            from(0.0, 0.0, -dt * (1.0 + asset_loss), -by_mean),
        ]
    }
}
