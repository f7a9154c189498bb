//! The error estimate of a leaning grid.
//!
//! Its error is mostly smooth, so extrapolation leaves little of it. What is left shows in the *gaps*: how far the
//! latest extrapolation lies from earlier ones. At one spot they can agree by luck, since the error changes sign along
//! the spot. So each gap is taken at its largest along the whole axis, discounted by the distance from the spot:
//!
//! ```text
//! gap(x) = max over y of gap(y) exp(-|x - y| / (REACH · deviation)).
//! ```
//!
//! The estimate is the sum of the gaps times [`Margins::ADI`]. Those were fitted to seeded market-like chains, and
//! `cargo run --release -p stopline-validation -- --margins 1000` checks and refits them.

use stopline_core::refine::{Gaps, Margins, extrapolate, largest};

use super::profile::Profile;

/// A gap counts for 1/e of itself this many deviations of the log return away.
const REACH: f64 = 2.0;

/// The discounted largest gaps of one level, at every second node of its spot axis.
pub(crate) struct GapEnvelope {
    log_spots: Vec<f64>,
    gaps: Vec<Gaps>,
}

impl GapEnvelope {
    /// `profiles` are those of every level so far, and `deviation` is that of the log return.
    pub(crate) fn new(profiles: &[&Profile], deviation: f64) -> Self {
        let log_spots: Vec<f64> = profiles[profiles.len() - 1].log_spots().iter().copied().step_by(2).collect();
        let mut gaps: Vec<Gaps> = log_spots.iter().map(|&x| gaps_clear_of_boundary(profiles, x)).collect();
        let discount = |pair: &[f64]| ((pair[0] - pair[1]) / (REACH * deviation)).exp();
        let cells: Vec<(usize, f64)> = log_spots.windows(2).map(discount).enumerate().collect();
        // One pass up the axis and one down carry each gap to every other node.
        let upward = cells.iter().map(|&(cell, discount)| (cell, cell + 1, discount));
        for (from, to, discount) in upward.chain(cells.iter().rev().map(|&(cell, discount)| (cell + 1, cell, discount)))
        {
            gaps[to] = largest(gaps[to], gaps[from].map(|gap| discount * gap));
        }
        Self { log_spots, gaps }
    }

    /// The gaps that count at `log_spot`.
    pub(crate) fn at(&self, profiles: &[&Profile], log_spot: f64) -> Gaps {
        let above = self.log_spots.partition_point(|&x| x <= log_spot);
        let beside = &self.gaps[above.saturating_sub(1)..self.gaps.len().min(above + 1)];
        beside.iter().copied().fold(gaps_at(profiles, log_spot), largest)
    }
}

/// A fallback estimate from the gaps near `log_spot` alone, for a price that has run out of budget. The usual estimate
/// may be large only because of a kink far away, which a variance of zero never smooths.
pub(crate) fn from_nearby_gaps(profiles: &[&Profile], deviation: f64, log_spot: f64) -> f64 {
    Margins::ADI_NEAR_THE_SPOT.weigh(GapEnvelope::new(profiles, 0.1 * deviation).at(profiles, log_spot))
}

/// The gaps at one spot.
fn gaps_at(profiles: &[&Profile], log_spot: f64) -> Gaps {
    extrapolate(profiles.iter().map(|profile| profile.at(log_spot))).1
}

/// The gaps at one spot, reduced where they say nothing of the error at other spots.
///
/// Within a few cells of the exercise boundary a gap is as large as the time value. It comes from where one grid's
/// nodes happen to fall, and does not spread. So each gap g is multiplied by t / (t + 30 g), where t is the time value.
fn gaps_clear_of_boundary(profiles: &[&Profile], log_spot: f64) -> Gaps {
    let time_value = (profiles[profiles.len() - 1].at(log_spot) + log_spot.exp_m1()).abs();
    let discounted =
        |gap: f64| if gap > 0.0 && gap.is_finite() { gap * time_value / (time_value + 30.0 * gap) } else { gap };
    gaps_at(profiles, log_spot).map(discounted)
}
