//! Reading.

use stopline_core::Side;

use super::slice::Slice;
use crate::grid::differences::Difference;

/// What one lattice says at today's spot, for the excess e of holding on over ±(S - 1).
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// e, e_x, e_xx - e_x, theta, and the derivatives in the volatility, the rate and the yield.
    pub(super) terms: [f64; 7],
    /// How many cells the spot lies from the exercise boundary, if that is near, and the jump in e_xx there.
    pub(super) boundary: Option<(f64, f64)>,
}

pub(super) struct Today {
    pub(super) side: Side,
    pub(super) spot: f64,
    pub(super) variance: f64,
    pub(super) rate: f64,
    pub(super) dividend_yield: f64,
    pub(super) may_exercise: bool,
}

impl Reading {
    pub(super) fn new<const FIELDS: usize>(slice: &Slice<FIELDS>, today: Today) -> Self {
        let Today { side, spot, variance, rate, dividend_yield, may_exercise } = today;
        let (gap, flow) = (slice.gap, side.sign() * (dividend_yield * spot - rate));
        let excess = |offset: isize| slice.fields[0][slice.centre.saturating_add_signed(offset)];
        let is_exercised = |offset: isize| may_exercise && flow > 0.0 && excess(offset) <= 0.0;

        // The root of the excess grows by this much from node to node beside the boundary.
        let growth = gap * (flow / variance).sqrt();
        let mut pairs = [(0, 1), (0, -1), (1, 2), (-1, -2)].into_iter();
        let boundary = pairs.find(|&(near, far)| is_exercised(near) != is_exercised(far)).map(|(near, far)| {
            let (exercised, held) = if is_exercised(near) { (near, far) } else { (far, near) };
            let place = held as f64 - (held - exercised) as f64 * (excess(held).sqrt() / growth).min(1.0);
            (place.abs(), 2.0 * flow / variance)
        });
        if is_exercised(0) {
            return Reading { terms: [0.0; 7], boundary };
        }
        let continued = |side: isize| (2.0 * growth - excess(-side).sqrt()).clamp(0.0, growth).powi(2);
        let [below, above] = [-1, 1].map(|side| if is_exercised(side) { continued(side) } else { excess(side) });
        let [slope, diffusion] = Difference::in_log_spot(-gap, gap)
            .map(|weights| weights.below * (below - excess(0)) + weights.above * (above - excess(0)));
        let theta = flow + rate * excess(0) - (rate - dividend_yield) * slope - variance * diffusion;
        let of_field = |field: usize| slice.fields.get(field).map_or(0.0, |field| field[slice.centre]);
        Reading { terms: [excess(0), slope, 2.0 * diffusion, theta, of_field(1), of_field(2), of_field(3)], boundary }
    }
}
