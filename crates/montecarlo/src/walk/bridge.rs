//! The chance that a Brownian bridge touches a barrier.

/// That chance for a bridge with this `variance`, between two `ends` that lie between the `lower` and the `upper` level.
/// Either level may be infinite.
///
/// From a height a to a height b above one barrier it is exp(-2ab / V). Between two, the reflections of each in the other
/// add a series of such terms.
pub(super) fn touch_chance([lower, upper]: [f64; 2], [from, to]: [f64; 2], variance: f64) -> f64 {
    let term = |product: f64| if product < 20.0 * variance { (-2.0 * product / variance).exp() } else { 0.0 };
    let (width, a, b) = (upper - lower, from - lower, to - lower);
    if variance > 8.0 * width * width {
        return 1.0;
    }
    let nearest = term(a * b) + term((upper - from) * (upper - to));
    let shifts = (1..).map(|turn| f64::from(turn) * width);
    let reflected = shifts.take_while(|shift| shift * (shift - (b - a).abs()) < 20.0 * variance).map(|shift| {
        term((a + shift) * (b + shift)) + term((width - a + shift) * (width - b + shift))
            - term(shift * (shift + b - a))
            - term(shift * (shift + a - b))
    });
    nearest + reflected.sum::<f64>()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_bridge_between_two_levels_follows_kolmogorovs_law() {
        // The 5% and 1% points of the Kolmogorov-Smirnov statistic.
        for (level, chance) in [(1.3581, 0.05), (1.6276, 0.01), (0.5196, 0.95)] {
            assert!((super::touch_chance([-level, level], [0.0, 0.0], 1.0) - chance).abs() < 1e-4);
        }
    }
}
