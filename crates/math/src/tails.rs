//! Chernoff's bound.

/// A level that a variable X exceeds with a probability of at most `chance`.
///
/// For any positive power p, Chernoff's bound gives the level
///
/// ```text
/// (ln E[exp(pX)] - ln chance) / p,
/// ```
///
/// and this returns about the least of those. `log_moment` gives ln E\[exp(pX)\], and `deviation` is a rough standard
/// deviation of X, which only starts the search. A moment that does not exist may be infinite or NaN. If none exists,
/// the level is infinite.
pub fn upper_edge(log_moment: impl Fn(f64) -> f64, deviation: f64, chance: f64) -> f64 {
    let (neg_log_tail_probability, mut best) = (-chance.ln(), f64::INFINITY);
    // The level has one minimum in the power. Walk down to it from a power that is too high.
    for power in
        std::iter::successors(Some(8.0 * neg_log_tail_probability.sqrt() / deviation), |power| Some(power / 1.4))
            .take(120)
    {
        let edge = (log_moment(power) + neg_log_tail_probability) / power;
        if edge > best {
            break;
        }
        best = best.min(edge);
    }
    best
}

#[cfg(test)]
mod tests {
    #[test]
    fn is_nearly_sharp_for_a_normal_law() {
        let edge = super::upper_edge(|power| 0.5 * power * power, 1.0, (-18.0_f64).exp());
        assert!((6.0..6.1).contains(&edge), "{edge}");
    }
}
