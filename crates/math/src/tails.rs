//! Chernoff's bound.

/// A level that a variable passes with a chance of at most `chance`, from its `log_moment` at positive powers and about
/// its `deviation`. A moment that does not exist is infinite or NaN, and so is the level if none does.
pub fn upper_edge(log_moment: impl Fn(f64) -> f64, deviation: f64, chance: f64) -> f64 {
    let (rarity, mut best) = (-chance.ln(), f64::INFINITY);
    // The level has one minimum in the power. Walk down to it from a power that is too high.
    for power in std::iter::successors(Some(8.0 * rarity.sqrt() / deviation), |power| Some(power / 1.4)).take(120) {
        let edge = (log_moment(power) + rarity) / power;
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
