//! Averages that a few wild values cannot move.

/// The standard deviation of a normal law over the median of its absolute values.
const DEVIATION_PER_MEDIAN: f64 = 1.48;

pub(super) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    Some(0.5 * (values.get(values.len() / 2)? + values[(values.len() - 1) / 2]))
}

/// The standard deviation of `values` about zero, judged by their median size.
pub(super) fn typical_size(values: impl IntoIterator<Item = f64>) -> f64 {
    DEVIATION_PER_MEDIAN * median(values.into_iter().map(f64::abs)).unwrap_or(0.0)
}

/// The weighted mean of `samples`, each a value and its uncertainty, without those that lie far from the rest.
pub(super) fn consensus(samples: &[(f64, f64)]) -> Option<f64> {
    let distance = |&(value, uncertainty): &(f64, f64), centre: f64| ((value - centre) / uncertainty).abs();
    // Unlike in a median, many vague samples cannot outvote a few sharp ones. Unlike in a mean, one wild one cannot.
    let dissent = |centre: f64| samples.iter().map(|sample| distance(sample, centre).powi(2).ln_1p()).sum::<f64>();
    let centre = samples.iter().map(|sample| sample.0).min_by(|&a, &b| dissent(a).total_cmp(&dissent(b)))?;
    let farthest = (3.0 * typical_size(samples.iter().map(|sample| distance(sample, centre)))).max(2.0);
    let kept = samples.iter().filter(|sample| distance(sample, centre) <= farthest);
    let (sum, weight) = kept.fold((0.0, 0.0), |(sum, weight), (value, uncertainty)| {
        (sum + value / uncertainty.powi(2), weight + uncertainty.powi(-2))
    });
    Some(sum / weight).filter(|mean| mean.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_consensus_weighs_by_uncertainty_and_drops_a_wild_value() {
        let mean = consensus(&[(1.0, 1.0), (2.0, 0.5), (1.5, 1.0), (50.0, 0.1)]).unwrap();
        assert!((mean - (1.0 + 4.0 * 2.0 + 1.5) / 6.0).abs() < 1e-15);
        let of_the_sharp = consensus(&[(1.0, 0.1), (1.1, 0.1), (3.0, 4.0), (3.0, 4.0), (3.0, 4.0)]).unwrap();
        assert!((of_the_sharp - 1.05).abs() < 0.01);
        assert_eq!(consensus(&[]), None);
    }
}
