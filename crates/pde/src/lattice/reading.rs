//! The excess and its derivatives at today's spot, from the last slice of a walk.

use stopline_core::Side;

use super::slice::{BY_RATE, BY_VOLATILITY, BY_YIELD, EXCESS, Slice};
use crate::grid::differences::Difference;

/// What one lattice says at today's spot, for the excess e of holding on over ±(S - 1).
#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    pub(super) excess: f64,
    /// e_x, where x is the log spot.
    pub(super) slope: f64,
    /// e_xx - e_x, which equals S² e_SS.
    pub(super) convexity: f64,
    pub(super) theta: f64,
    /// The derivatives in the parameters are zero unless the lattice kept them.
    pub(super) by_volatility: f64,
    pub(super) by_rate: f64,
    pub(super) by_yield: f64,
    /// The exercise boundary, if it lies within two cells of the spot.
    pub(super) boundary: Option<NearbyBoundary>,
}

#[derive(Clone, Copy)]
pub(super) struct NearbyBoundary {
    pub(super) cells_away: f64,
    /// The jump in e_xx across it.
    pub(super) convexity_jump: f64,
}

/// The option and its market today, in units of the strike.
pub(super) struct Today {
    pub(super) side: Side,
    pub(super) spot: f64,
    pub(super) variance: f64,
    pub(super) rate: f64,
    pub(super) dividend_yield: f64,
    /// Whether it is an American whose exercise can pay at these rates.
    pub(super) may_exercise: bool,
}

impl Reading {
    /// Theta comes from the pricing equation. With f = ±(qS - r), which is what exercise earns in a year, it is
    ///
    /// ```text
    /// f + r e - (r - q) e_x - vol² (e_xx - e_x) / 2.
    /// ```
    pub(super) fn new<const FIELDS: usize>(slice: &Slice<FIELDS>, today: Today) -> Self {
        let Today { side, spot, variance, rate, dividend_yield, may_exercise } = today;
        let (gap, exercise_income) = (slice.gap, side.sign() * (dividend_yield * spot - rate));
        let excess = |offset: isize| slice.fields[EXCESS][slice.centre.saturating_add_signed(offset)];
        let is_exercised = |offset: isize| may_exercise && exercise_income > 0.0 && excess(offset) <= 0.0;

        // At a distance d from the boundary the excess is f d² / vol². So its root grows by this much from node to
        // node.
        let growth = gap * (exercise_income / variance).sqrt();
        let mut pairs = [(0, 1), (0, -1), (1, 2), (-1, -2)].into_iter();
        let boundary = pairs.find(|&(near, far)| is_exercised(near) != is_exercised(far)).map(|(near, far)| {
            let (exercised, held) = if is_exercised(near) { (near, far) } else { (far, near) };
            let place = held as f64 - (held - exercised) as f64 * (excess(held).sqrt() / growth).min(1.0);
            NearbyBoundary { cells_away: place.abs(), convexity_jump: 2.0 * exercise_income / variance }
        });
        if is_exercised(0) {
            return Self { boundary, ..Self::default() };
        }
        // An exercised neighbour is replaced by the continuation of that parabola, as in a step.
        let continued = |side: isize| (2.0 * growth - excess(-side).sqrt()).clamp(0.0, growth).powi(2);
        let [below, above] = [-1, 1].map(|side| if is_exercised(side) { continued(side) } else { excess(side) });
        let [slope, diffusion] = Difference::in_log_spot(-gap, gap)
            .map(|weights| weights.below * (below - excess(0)) + weights.above * (above - excess(0)));
        let theta = exercise_income + rate * excess(0) - (rate - dividend_yield) * slope - variance * diffusion;
        let of_field = |field: usize| slice.fields.get(field).map_or(0.0, |field| field[slice.centre]);
        Self {
            excess: excess(0),
            slope,
            convexity: 2.0 * diffusion,
            theta,
            by_volatility: of_field(BY_VOLATILITY),
            by_rate: of_field(BY_RATE),
            by_yield: of_field(BY_YIELD),
            boundary,
        }
    }
}
