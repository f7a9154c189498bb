//! The terms with no barrier: exact derivatives of a bivariate normal, up to the sixth.

use std::array::from_fn;

use stopline_math::normal;

use super::{Averaged, Corrections};
use crate::setting::Term;

/// Derivatives of orders 0 to 6.
const SIZE: usize = 7;

/// The derivatives of a function of two variables: the entry (m, n) is the mth in the first and the nth in the second.
type Table = [[f64; SIZE]; SIZE];

/// The derivatives of the bivariate normal distribution function in its two limits, by their recurrences.
fn derivatives(limits: [f64; 2], rho: f64) -> Table {
    let ([h, k], q2, mut table) = (limits.map(|limit| limit.clamp(-40.0, 40.0)), 1.0 - rho * rho, [[0.0; SIZE]; SIZE]);
    table[0][0] = normal::bivariate([h, k], rho);
    table[1][0] = normal::pdf(h) * normal::cdf((k - rho * h) / q2.sqrt());
    table[0][1] = normal::pdf(k) * normal::cdf((h - rho * k) / q2.sqrt());
    table[1][1] = normal::pdf(h) * normal::pdf((k - rho * h) / q2.sqrt()) / q2.sqrt();
    // The pure derivatives of an order need its mixed ones.
    for (m, n) in
        (2..SIZE).flat_map(|order| (1..=order).chain([0]).map(move |m| (m, order - m))).filter(|&pair| pair != (1, 1))
    {
        // Raise the larger index. The other recurrence is its mirror image.
        let (own, other, (a, b)) = if m >= n { (m - 1, n, (h, k)) } else { (n - 1, m, (k, h)) };
        let at = |own: usize, other: usize| if m >= n { table[own][other] } else { table[other][own] };
        let lower = (own - 1) as f64 * at(own - 1, other);
        table[m][n] = match other {
            0 => -rho * at(own, 1) - a * at(own, 0) - lower,
            _ => (-(a - rho * b) * at(own, other) - lower + rho * (other - 1) as f64 * at(own, other - 1)) / q2,
        };
    }
    table
}

/// The undiscounted series with no barrier, before each correction gets its weight.
pub(super) struct FreeSeries {
    /// u, the expected payoff under the average covariance.
    pub(super) leading: f64,
    pub(super) corrections: Corrections,
    /// T² D₁G₁D₂G₂ u, which goes with the product of the two fast weights.
    pub(super) product: f64,
}

/// The series for a payoff that is the sum of `terms`.
pub(super) fn series(model: &Averaged, terms: &[Term]) -> FreeSeries {
    let (time, deviations) = (model.expiry, model.vols.map(|vol| vol * model.expiry.sqrt()));
    let mut sums = [0.0; 4];
    for Term { coefficient, powers, floors } in terms {
        let exposures = [0, 1].map(|asset| powers[asset] * deviations[asset]);
        let limits = [0, 1].map(|asset| {
            exposures[asset] + model.correlation * exposures[1 - asset]
                - 0.5 * deviations[asset]
                - floors[asset] / deviations[asset]
        });
        let log_mean = 0.5 * (0..2).map(|asset| exposures[asset] * (exposures[asset] - deviations[asset])).sum::<f64>()
            + model.correlation * exposures[0] * exposures[1];
        // Applies a₁ ∂₁ + a₂ ∂₂, in the log prices, to exp(powers·X) times the function in a table. The result's
        // highest order is not valid, since it would need one more.
        let along = |[a1, a2]: [f64; 2], table: &Table| -> Table {
            let at = |m: usize, n: usize| table.get(m).and_then(|row| row.get(n)).copied().unwrap_or(0.0);
            from_fn(|m| {
                from_fn(|n| {
                    (a1 * powers[0] + a2 * powers[1]) * at(m, n)
                        + a1 / deviations[0] * at(m + 1, n)
                        + a2 / deviations[1] * at(m, n + 1)
                })
            })
        };
        // Applies D G for one factor, where G = (D² - a₁² ∂₁ - a₂² ∂₂) / 2.
        let corrected = |factor: usize, table: &Table| {
            let column = model.columns[factor];
            let (twice, convexity) = (along(column, &along(column, table)), along(column.map(|a| a * a), table));
            along(column, &from_fn(|m| from_fn(|n| 0.5 * (twice[m][n] - convexity[m][n]))))
        };
        let plain = derivatives(limits, model.correlation);
        let (first, second) = (corrected(0, &plain), corrected(1, &plain));
        for (sum, table) in sums.iter_mut().zip([plain, first, second, corrected(1, &first)]) {
            *sum += coefficient * log_mean.exp() * table[0][0];
        }
    }
    FreeSeries {
        leading: sums[0],
        corrections: [-time * sums[1], -time * sums[2], 0.5 * time * time * sums[1], 0.5 * time * time * sums[2]],
        product: time * time * sums[3],
    }
}
