//! Exercise on a Bermudan date.

use super::values::at_least;

/// Replaces each value by the larger of it and the payoff.
///
/// That leaves a kink between two nodes, and an error that would jump about with the kink's place in its cell. So the
/// two nodes also get the area that the trapezoid rule misses there (the Euler-Maclaurin term), which leaves an error
/// that extrapolates.
///
/// If the gain from exercise changes by Δg across the cell, and is zero a share s of the way along it, that area is
///
/// ```text
/// |Δg| (s² - s + 1/6) / 2.
/// ```
pub(crate) fn exercise_on_date(values: &mut [f64], payoff: &[f64]) {
    let mut gain_below = 0.0;
    for row in 0..values.len() {
        let gain = payoff[row] - values[row];
        values[row] = at_least(values[row], payoff[row]);
        if row > 1 && gain * gain_below < 0.0 && payoff[row - 1] > 0.0 {
            let share = gain_below / (gain_below - gain);
            let area = 0.5 * (gain - gain_below).abs() * (share * (share - 1.0) + 1.0 / 6.0);
            values[row - 1] += (1.0 - share) * area;
            values[row] += share * area;
        }
        gain_below = gain;
    }
}

/// [`exercise_on_date`] for the first of the `layers`, which holds the values. The rest are their derivatives in
/// parameters.
///
/// Exercise sets a derivative to zero, so that it jumps between two nodes. The trapezoid rule puts that jump in the
/// middle of the cell, so the two nodes get the area between the middle and its true place.
pub(crate) fn exercise_with_tangents(layers: &mut [Vec<f64>], payoff: &[f64]) {
    let Some((values, tangents)) = layers.split_first_mut() else { return };
    for tangent in tangents {
        let (mut gain_below, mut slope_below) = (0.0, 0.0);
        for row in 0..values.len() {
            let (gain, slope) = (payoff[row] - values[row], tangent[row]);
            tangent[row] = if gain > 0.0 { 0.0 } else { slope };
            if row > 1 && gain * gain_below < 0.0 && payoff[row - 1] > 0.0 {
                let share = gain_below / (gain_below - gain);
                let area = (slope_below + share * (slope - slope_below)) * (share - 0.5) * gain.signum();
                tangent[row - 1] += (1.0 - share) * area;
                tangent[row] += share * area;
            }
            (gain_below, slope_below) = (gain, slope);
        }
    }
    exercise_on_date(values, payoff);
}
