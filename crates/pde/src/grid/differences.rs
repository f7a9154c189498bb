//! The differential part of the equation as three-point differences.
//!
//! Every difference is a pair of weights on (below - here) and (above - here), so constants are exact.

use stopline_math::{interpolation::parabola_derivatives, lanes::Real};
use stopline_models::Variance;

use super::nodes::Grid;
use crate::equation::Equation;

/// The difference `below` (u₋ - u) + `above` (u₊ - u), where u₋ and u₊ are the values at a node's two neighbours.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Difference<T = f64> {
    pub(crate) below: T,
    pub(crate) above: T,
}

impl Difference {
    /// The first and second derivatives at 0, from neighbours at the given offsets.
    fn derivatives(below: f64, above: f64) -> [Self; 2] {
        parabola_derivatives([below, 0.0, above], 0.0).map(|[below, _, above]| Self { below, above })
    }

    /// u_x and (u_xx - u_x) / 2, from neighbours at the given offsets in the log spot.
    ///
    /// They are those of a parabola in √S, so they are exact for cash and for the asset: far from the strike, where
    /// the nodes are sparse, the value is nearly a sum of the two.
    pub(crate) fn in_log_spot(below: f64, above: f64) -> [Self; 2] {
        let [first, second] = Self::derivatives((0.5 * below).exp_m1(), (0.5 * above).exp_m1());
        [first.times(0.5), second.plus(first.times(-1.0)).times(0.125)]
    }

    /// The same two derivatives from a parabola in the fourth root of the distance from a point `behind` below 0.
    fn in_fourth_root(below: f64, above: f64, behind: f64) -> [Self; 2] {
        // This is 4 behind ((1 + offset / behind)^¼ - 1), whose slope at 0 is 1, in a form that loses no digits.
        let bent = |offset: f64| {
            let square = (1.0 + offset / behind).max(0.0).sqrt();
            4.0 * offset / ((1.0 + square) * (1.0 + square.sqrt()))
        };
        let [first, second] = Self::derivatives(bent(below), bent(above));
        [first, second.plus(first.times(-0.75 / behind))]
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { below: factor * self.below, above: factor * self.above }
    }

    /// The same weights in the precision `T`.
    pub(crate) fn rounded<T: Real>(self) -> Difference<T> {
        Difference { below: T::of(self.below), above: T::of(self.above) }
    }

    fn plus(self, other: Self) -> Self {
        Self { below: self.below + other.below, above: self.above + other.above }
    }
}

/// The terms in the log spot at one row.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SpotRow {
    /// (u_xx - u_x) / 2, to be multiplied by the variance.
    pub(crate) diffusion: Difference,
    /// The drift, less the speed of the frame, times u_x.
    pub(crate) drift: Difference,
    /// u_x, for the mixed term.
    pub(crate) slope: Difference,
}

impl SpotRow {
    /// The diffusion and the drift together.
    pub(crate) fn at_variance(&self, variance: f64) -> Difference {
        self.diffusion.times(variance).plus(self.drift)
    }
}

/// The terms in one factor's variance at one of its nodes.
///
/// The ends are one-sided: see [`neighbours`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VarianceRow {
    /// ξ² v u_vv / 2 + (α - β v) u_v.
    pub(crate) generator: Difference,
    /// ρ ξ v u_v, whose slope in the log spot is the mixed term.
    pub(crate) mixed: Difference,
    /// ξ u_v, or zero at an end that drops the mixed term. A leaning grid builds its own mixed term from this.
    pub(crate) noise: Difference,
}

/// The nodes that `below` and `above` weigh, on a variance axis of `count` nodes. Each end reaches two nodes inward in
/// place of one outward.
pub(crate) fn neighbours(node: usize, count: usize) -> [usize; 2] {
    match node {
        _ if count == 1 => [0, 0],
        0 => [2, 1],
        _ if node + 1 == count => [node - 1, node - 2],
        _ => [node - 1, node + 1],
    }
}

/// The rows of the spot axis.
pub(crate) fn spot_rows(equation: &Equation, grid: &Grid) -> Vec<SpotRow> {
    let drift = equation.drift() - grid.frame_speed;
    let mut rows = vec![SpotRow::default(); grid.rows()];
    // Down to a spot of zero the value is linear in S, so u_x = u - u(0). The top row stays at zero.
    rows[1].drift.below = -drift;
    for (row, y) in rows[2..].iter_mut().zip(grid.log_spots[1..].windows(3)) {
        let [slope, diffusion] = Difference::in_log_spot(y[0] - y[1], y[2] - y[1]);
        *row = SpotRow { diffusion, drift: slope.times(drift), slope };
    }
    rows
}

/// The rows of one factor's axis.
///
/// Each end keeps the drift only if it points inward. One-sided second derivatives are stable only where that drift
/// outweighs the diffusion, so they fade in as the cell's Péclet number goes from 2 to 4. Below that they are dropped,
/// which at a variance of zero is exact. Dropping them under a strong drift would send a sawtooth into the grid.
pub(crate) fn variance_rows(factor: &Variance, nodes: &[f64]) -> Vec<VarianceRow> {
    variance_rows_with(factor, nodes, 0.5 * factor.xi().powi(2), 0.0)
}

/// [`variance_rows`] with `diffusion` v as the coefficient of u_vv, and `push` v added to the drift.
pub(crate) fn variance_rows_with(factor: &Variance, nodes: &[f64], diffusion: f64, push: f64) -> Vec<VarianceRow> {
    rows_from(factor, nodes, diffusion, push, |_, below, above| Difference::derivatives(below, above))
}

/// [`variance_rows`] for a value that levels off as the variance grows, as a barrier makes it. A parabola in v follows
/// that badly across the wide upper cells. So these use one in the fourth root of the variance that is expected over
/// `expiry`.
pub(crate) fn levelling_variance_rows(factor: &Variance, nodes: &[f64], expiry: f64) -> Vec<VarianceRow> {
    // That variance is in proportion to v plus what reversion adds. A share of the mean variance keeps the root from
    // bending within the lowest cells, which are of about that size.
    let of_reversion = factor.starting_at(0.0).mean_integral(expiry) / factor.memory(expiry);
    let shift = (of_reversion + 0.3 * factor.mean_integral(expiry) / expiry + 1e-12).min(1e12);
    let derivatives = |v: f64, below: f64, above: f64| Difference::in_fourth_root(below, above, v + shift);
    rows_from(factor, nodes, 0.5 * factor.xi().powi(2), 0.0, derivatives)
}

/// [`variance_rows_with`], from the two `derivatives` at a variance with neighbours at two offsets.
fn rows_from(
    factor: &Variance,
    nodes: &[f64],
    diffusion: f64,
    push: f64,
    derivatives: impl Fn(f64, f64, f64) -> [Difference; 2],
) -> Vec<VarianceRow> {
    let drift = |v: f64| factor.alpha() - factor.beta() * v;
    let row = |(node, &v): (usize, &f64)| {
        let [below, above] = neighbours(node, nodes.len()).map(|other| nodes[other] - v);
        let [first, second] = derivatives(v, below, above);
        let (mut drift, mut kept) = (drift(v), 1.0);
        // Both neighbours are on one side, so this is an end.
        if below * above > 0.0 {
            drift = if drift * below > 0.0 { drift } else { 0.0 };
            let peclet =
                drift.abs() * below.abs().min(above.abs()) / (0.5 * factor.xi().powi(2) * v).max(f64::MIN_POSITIVE);
            kept = (0.5 * peclet - 1.0).clamp(0.0, 1.0);
        }
        VarianceRow {
            generator: second.times(kept * diffusion * v).plus(first.times(drift + kept * push * v)),
            mixed: first.times(kept * factor.rho() * factor.xi() * v),
            noise: first.times(kept * factor.xi()),
        }
    };
    nodes.iter().enumerate().map(row).collect()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn differences_in_the_fourth_root_are_exact_for_it_and_for_its_square() {
        let behind = 0.3_f64;
        for (power, [below, above]) in [(0.25, [-0.2, 0.9]), (0.5, [-0.2, 0.9]), (0.5, [0.5, 0.1])] {
            let rise = |offset: f64| (behind + offset).powf(power) - behind.powf(power);
            let [first, second] = Difference::in_fourth_root(below, above, behind)
                .map(|weights| weights.below * rise(below) + weights.above * rise(above));
            assert_relative_eq!(first, power * behind.powf(power - 1.0), max_relative = 1e-12);
            assert_relative_eq!(second, power * (power - 1.0) * behind.powf(power - 2.0), max_relative = 1e-12);
        }
    }
}
