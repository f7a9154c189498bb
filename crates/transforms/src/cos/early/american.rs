//! An American as the limit of Bermudans.
//!
//! A Bermudan with M even dates falls short of the American by a series in 1/M. The usual rule, (64 V₈ - 56 V₄ +
//! 14 V₂ - V₁) / 21, takes its powers to be 1, 2 and 3. Under a diffusion the second is 3/2 (Howison 2007), and beside
//! the exercise boundary neither holds. So both rules are run, and their disagreement is part of the error.

use stopline_models::Characteristic;

use super::{Search, Value};

const FEWEST_DATES: usize = 2;
const POWERS: [[f64; 3]; 2] = [[1.0, 1.5, 2.0], [1.0, 2.0, 3.0]];

/// About how much the rules magnify the errors of the Bermudans.
const MAGNIFICATION: f64 = 6.0;

impl<M: Characteristic + ?Sized> Search<'_, '_, M> {
    /// The value of holding an American for an instant, which is the payoff where it is exercised.
    pub(super) fn american(&mut self, tolerance: f64) -> Value {
        let (mut bermudans, mut best): (Vec<Value>, _) = (Vec::new(), Value::UNKNOWN);
        let expiry = self.put.expiry;
        for count in (0..14).map(|doublings| FEWEST_DATES << doublings) {
            let dates: Vec<f64> = (1..=count).map(|date| expiry * date as f64 / count as f64).collect();
            let bermudan = self.bermudan(&dates, 0.4 * tolerance / MAGNIFICATION);
            if !bermudan.error.is_finite() {
                break;
            }
            bermudans.push(bermudan);
            let next = limit(&bermudans);
            best = if next.error <= best.error { next } else { best };
            if best.error <= tolerance {
                break;
            }
        }
        best
    }
}

/// The extrapolation from the last four values, judged against the one before it and against the other rule.
fn limit(bermudans: &[Value]) -> Value {
    let Some(five) = bermudans.last_chunk::<5>() else {
        return Value { error: f64::INFINITY, ..bermudans[bermudans.len() - 1] };
    };
    let [diffusive, whole] = POWERS.map(|powers| {
        let [earlier, latest] = [&five[..4], &five[1..]].map(|four| extrapolate(four, powers));
        (latest, latest.distance(&earlier))
    });
    let (best, change) = if diffusive.1 < whole.1 { diffusive } else { whole };
    Value { error: best.error + 2.0 * change.max(diffusive.0.distance(&whole.0)), ..best }
}

fn extrapolate(four: &[Value], powers: [f64; 3]) -> Value {
    let remove = |values: Vec<Value>, power: f64| {
        let gain = 1.0 / (power.exp2() - 1.0);
        let combine = |pair: &[Value]| Value {
            values: [0, 1, 2]
                .map(|point| pair[1].values[point] + gain * (pair[1].values[point] - pair[0].values[point])),
            error: 0.0,
        };
        values.windows(2).map(combine).collect()
    };
    let worst = four.iter().map(|value| value.error).fold(0.0, f64::max);
    Value { error: MAGNIFICATION * worst, ..powers.into_iter().fold(four.to_vec(), remove)[0] }
}
