//! An American as the limit of Bermudans.
//!
//! A Bermudan with M evenly spaced dates falls short of the American by a series in powers of 1/M, and Richardson
//! extrapolation from four Bermudans removes three terms. The usual rule,
//!
//! ```text
//! (64 V₈ - 56 V₄ + 14 V₂ - V₁) / 21,
//! ```
//!
//! takes the powers to be 1, 2 and 3. Under a diffusion the second is 3/2 (Howison 2007), and beside the exercise
//! boundary neither holds. So both rules are run, and their disagreement is part of the error.

use std::ops::RangeInclusive;

use stopline_core::refine::{Ladder, Margins, Sample, refine};

/// A value at the spot and at points just beside it, with an error estimate.
#[derive(Clone, Copy)]
pub(super) struct Value<const N: usize> {
    pub(super) values: [f64; N],
    pub(super) error: f64,
}

impl<const N: usize> Value<N> {
    pub(super) const UNKNOWN: Self = Self { values: [f64::NAN; N], error: f64::INFINITY };

    fn distance(&self, other: &Self) -> f64 {
        let gaps = self.values.iter().zip(other.values).map(|(a, b)| (a - b).abs());
        gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max)
    }
}

/// The powers of 1/M that each rule removes: the rule for a diffusion, and the usual one.
const POWERS: [[f64; 3]; 2] = [[1.0, 1.5, 2.0], [1.0, 2.0, 3.0]];

/// About how much the rules magnify the errors of the Bermudans.
pub(super) const MAGNIFICATION: f64 = 6.0;

/// An extrapolated value, and how many times the dates were doubled to reach it.
#[derive(Clone, Copy)]
pub(super) struct Limit<const N: usize> {
    pub(super) value: Value<N>,
    pub(super) doublings: usize,
}

/// The value of holding an American for an instant longer. In the exercise region that is the payoff.
///
/// `period_ends` are the times of the dividends and of expiry. `bermudan` gives the value of holding a Bermudan with
/// the given dates, to a tolerance. `frozen` fixes the number of doublings, so that nearby problems can be differenced.
pub(super) fn american<const N: usize>(
    period_ends: &[f64],
    tolerance: f64,
    frozen: Option<usize>,
    mut bermudan: impl FnMut(&[f64], f64) -> Value<N>,
) -> Limit<N> {
    const MOST_DOUBLINGS: usize = 13;
    let mut ladder = Doublings {
        bermudan: |doublings| bermudan(&dates(period_ends, doublings), 0.4 * tolerance / MAGNIFICATION),
        range: frozen.map_or(0..=MOST_DOUBLINGS, |last| last.saturating_sub(3)..=last),
        is_frozen: frozen.is_some(),
        bermudans: Vec::new(),
        has_failed: false,
        best: Limit { value: Value::UNKNOWN, doublings: 0 },
    };
    refine(&mut ladder, tolerance, 0);
    ladder.best
}

/// Bermudans whose dates double from level to level. Each watches the work budget itself, so this ladder reports a cost
/// of 0 for a level that may be tried and 1 for any other, against a budget of 0.
struct Doublings<F, const N: usize> {
    /// The Bermudan after so many doublings.
    bermudan: F,
    range: RangeInclusive<usize>,
    is_frozen: bool,
    bermudans: Vec<Value<N>>,
    /// Whether a Bermudan has run out of budget.
    has_failed: bool,
    /// The limit with the least error so far.
    best: Limit<N>,
}

impl<F: FnMut(usize) -> Value<N>, const N: usize> Ladder for Doublings<F, N> {
    fn order(&self) -> f64 {
        f64::INFINITY
    }

    fn cost(&self, level: usize) -> u64 {
        u64::from(self.has_failed || !self.range.contains(&(self.range.start() + level)))
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        let doublings = self.range.start() + level;
        let bermudan = (self.bermudan)(doublings);
        self.has_failed = !bermudan.error.is_finite();
        if !self.has_failed {
            self.bermudans.push(bermudan);
            // A frozen level is differenced against nearby problems, so it must not switch from one rule to the other.
            let has_fixed_rule = self.is_frozen && self.bermudans.len() == 4;
            let next = if has_fixed_rule { extrapolate(&self.bermudans, POWERS[0]) } else { limit(&self.bermudans) };
            self.best = if next.error <= self.best.value.error { Limit { value: next, doublings } } else { self.best };
        }
        vec![Sample::new(self.best.value.values[0]); level + 1]
    }

    fn own_estimate(&self, _level: usize) -> Option<f64> {
        Some(self.best.value.error)
    }
}

/// Evenly spaced dates within each period. Before any doubling they are at most half the option's life apart.
fn dates(period_ends: &[f64], doublings: usize) -> Vec<f64> {
    let (expiry, starts) = (period_ends[period_ends.len() - 1], [0.0].into_iter().chain(period_ends.iter().copied()));
    let within = |(start, &end): (f64, &f64)| {
        let count = ((2.0 * (end - start) / expiry).ceil() as usize) << doublings;
        (1..count).map(move |date| start + (end - start) * date as f64 / count as f64).chain([end])
    };
    starts.zip(period_ends).flat_map(within).collect()
}

/// The extrapolation from the last four values, by whichever rule changed less since the level before. Its error weighs
/// that change and the gap between the two rules.
fn limit<const N: usize>(bermudans: &[Value<N>]) -> Value<N> {
    let Some(five) = bermudans.last_chunk::<5>() else {
        return Value { error: f64::INFINITY, ..bermudans[bermudans.len() - 1] };
    };
    let [diffusive, whole] = POWERS.map(|powers| {
        let [earlier, latest] = [&five[..4], &five[1..]].map(|four| extrapolate(four, powers));
        (latest, latest.distance(&earlier))
    });
    let (best, change) = if diffusive.1 < whole.1 { diffusive } else { whole };
    Value { error: best.error + Margins::BERMUDAN_LIMIT.weigh([change, diffusive.0.distance(&whole.0), 0.0]), ..best }
}

/// Richardson extrapolation: for each power p in turn, neighbours combine as fine + (fine - coarse) / (2^p - 1).
fn extrapolate<const N: usize>(four: &[Value<N>], powers: [f64; 3]) -> Value<N> {
    let remove = |values: Vec<Value<N>>, power: f64| {
        let gain = 1.0 / (power.exp2() - 1.0);
        let combine = |pair: &[Value<N>]| Value {
            values: std::array::from_fn(|point| {
                pair[1].values[point] + gain * (pair[1].values[point] - pair[0].values[point])
            }),
            error: 0.0,
        };
        values.windows(2).map(combine).collect()
    };
    let worst = four.iter().map(|value| value.error).fold(0.0, f64::max);
    Value { error: MAGNIFICATION * worst, ..powers.into_iter().fold(four.to_vec(), remove)[0] }
}
