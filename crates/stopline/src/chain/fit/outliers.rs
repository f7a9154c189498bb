//! Telling a stale quote from one that the model merely cannot reach.
//!
//! A model's own error changes smoothly from strike to strike. So a quote is an outlier only if it is far from the
//! model, and its miss is also far from the misses of its neighbours.

use stopline_core::risk::Uncertain;

use crate::chain::statistics::median;

/// How many strikes on each side count as neighbours. A longer run of stale quotes passes for the model's error.
const NEIGHBOURS: usize = 3;

/// A miss is far once it is this many times the quote's uncertainty, and the typical miss.
const FAR: f64 = 4.0;

/// Whether the quote at `place` is an outlier. `misses` has the model's price less the mid, with the mid's uncertainty,
/// for the calls or the puts of one expiry in order of strike. `typical` is the chain's typical ratio of the two.
pub(super) fn is_outlier(misses: &[Uncertain], place: usize, typical: f64) -> bool {
    let Uncertain { value: miss, error: uncertainty } = misses[place];
    let window = &misses[place.saturating_sub(NEIGHBOURS)..misses.len().min(place + NEIGHBOURS + 1)];
    // With next to no neighbours, the model is the only judge.
    let local = median(window.iter().map(|miss| miss.value)).filter(|_| window.len() > 2).unwrap_or(0.0);
    let far = FAR * uncertainty * typical.max(1.0);
    miss.abs() > far && (miss - local).abs() > far.max(0.5 * local.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spike_is_an_outlier_and_a_smooth_miss_is_not() {
        let mut misses: Vec<_> = (0..12).map(|strike| Uncertain::new(f64::from(strike), 0.1)).collect();
        misses[5].value = -20.0;
        assert!((1..12).filter(|&place| is_outlier(&misses, place, 1.0)).eq([5]));
    }
}
