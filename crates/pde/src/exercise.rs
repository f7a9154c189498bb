//! Exercise on a Bermudan date.

use crate::sheet::at_least;

/// Replaces each value by the larger of it and the payoff.
///
/// That leaves a kink between two nodes, and an error that would jump about with the kink's place in its cell. So the
/// two nodes also get the area that the trapezoid rule misses there (the Euler-Maclaurin term), which leaves an error
/// that extrapolates.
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
