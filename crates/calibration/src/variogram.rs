//! Speeds of mean reversion from the variogram of log absolute returns (Götz 2011, section 4.3).

use stopline_core::{Error, Range, Result};
use stopline_math::linear;

const DAYS_A_YEAR: f64 = 252.0;

/// The points of the running median. It correlates lags below its width, which looks like fast reversion.
const FILTER: usize = 10;

/// A fit of `nugget` + `sill` (1 - exp(-`speed` t)) to a variogram.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reversion {
    /// kappa / delta², per year of 252 days. The two cannot be told apart.
    pub speed: f64,
    /// The variogram's limit at a lag of zero.
    pub nugget: f64,
    /// How far it then rises.
    pub sill: f64,
}

/// One factor of two assets' returns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FactorEstimate {
    /// The two assets' loadings: an eigenvector of the returns' covariance.
    pub loadings: [f64; 2],
    /// The factor's mean variance, per year of trading hours.
    pub variance: f64,
    /// The thesis's recipe: the nugget from the first lags, the sill from the last, and then the speed. It reads about
    /// half as fast again as the truth.
    pub recipe: Reversion,
    /// All three fitted together, to the lags past the filter's width. It is less biased.
    pub free: Reversion,
    /// The variogram, at lags of 1, 2, ... slots.
    pub variogram: Vec<f64>,
}

/// Estimates two factors, the larger first, from each day's evenly spaced pairs of prices.
///
/// Returns are taken within a day, never overnight. There must be at least 20 days, and the longest has from 5 to 2000
/// prices.
///
/// # Errors
///
/// [`Error::InvalidInput`] outside those limits, for under 200 returns, or if the two assets move as one.
pub fn estimate_factors(days: &[Vec<[f64; 2]>]) -> Result<[FactorEstimate; 2]> {
    Range::closed(20.0, 1e5).check_count("the number of days", days.iter().filter(|day| day.len() > 1).count())?;
    let slots = Range::closed(5.0, 2000.0)
        .check_count("the number of prices a day", days.iter().map(Vec::len).max().unwrap_or(0))?
        - 1;
    days.iter()
        .flatten()
        .flatten()
        .try_for_each(|&price| Range::closed(1e-15, 1e15).check("a price", price).map(drop))?;
    let step = 1.0 / (DAYS_A_YEAR * slots as f64);
    let change = |pair: &[[f64; 2]]| {
        [0, 1].map(|asset| 2.0 * (pair[1][asset] - pair[0][asset]) / ((pair[1][asset] + pair[0][asset]) * step.sqrt()))
    };
    let returns: Vec<(usize, [f64; 2])> = days.iter().flat_map(|day| day.windows(2).map(change).enumerate()).collect();
    Range::closed(200.0, f64::INFINITY).check_count("the number of returns", returns.len())?;
    let centre = [0, 1].map(|asset| mean(returns.iter().map(|(_, pair)| pair[asset])));
    let covariance =
        |a: usize, b: usize| mean(returns.iter().map(|(_, pair)| (pair[a] - centre[a]) * (pair[b] - centre[b])));
    // The eigenvectors of a 2 × 2 covariance C lie at the angle φ with tan 2φ = 2 C₀₁ / (C₀₀ - C₁₁).
    let (sin, cos) = (0.5 * (2.0 * covariance(0, 1)).atan2(covariance(0, 0) - covariance(1, 1))).sin_cos();

    let factor = |loadings: [f64; 2]| {
        let series: Vec<(usize, f64)> = returns
            .iter()
            .map(|&(slot, pair)| (slot, loadings[0] * (pair[0] - centre[0]) + loadings[1] * (pair[1] - centre[1])))
            .collect();
        let variance = mean(series.iter().map(|(_, value)| value * value));
        if variance <= 1e-12 * (covariance(0, 0) + covariance(1, 1)) {
            return Err(Error::invalid(
                "the prices",
                "two series with one source of noise or none",
                "move independently in part",
            ));
        }
        let pattern = daily_pattern(&series, slots);
        // A return of zero has no logarithm, and the median hardly feels where it is put.
        let logs: Vec<f64> = series.iter().map(|&(slot, value)| (value / pattern[slot]).abs().max(1e-4).ln()).collect();
        let filtered: Vec<f64> = logs.windows(FILTER).map(median).collect();
        let lags = (10 * slots).clamp(4 * FILTER, 2000).min(filtered.len() / 4);
        // The variogram at a lag is the mean square of the change in the filtered logs over that lag.
        let variogram: Vec<f64> =
            (1..=lags).map(|lag| mean(filtered.iter().zip(&filtered[lag..]).map(|(a, b)| (a - b).powi(2)))).collect();
        Ok(FactorEstimate {
            loadings,
            variance,
            recipe: by_recipe(&variogram, step),
            free: freely(&variogram, step),
            variogram,
        })
    };
    Ok([factor([cos, sin])?, factor([-sin, cos])?])
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn median(window: &[f64]) -> f64 {
    let mut sorted = window.to_vec();
    sorted.sort_by(f64::total_cmp);
    0.5 * (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2])
}

/// The weights of `basis` that best fit `values`, and the sum of squares left.
fn regress<const N: usize>(
    values: impl Iterator<Item = (f64, f64)> + Clone,
    basis: impl Fn(f64) -> [f64; N],
) -> ([f64; N], f64) {
    let (mut normal, mut weights) = ([[0.0; N]; N], [0.0; N]);
    for (row, value) in values.clone().map(|(x, value)| (basis(x), value)) {
        for (index, entry) in row.iter().enumerate() {
            weights[index] += entry * value;
            normal[index].iter_mut().zip(row).for_each(|(sum, other)| *sum += entry * other);
        }
    }
    linear::solve(normal.as_flattened_mut(), &mut weights);
    let left = values
        .map(|(x, value)| {
            (value - basis(x).iter().zip(weights).map(|(entry, weight)| entry * weight).sum::<f64>()).powi(2)
        })
        .sum::<f64>();
    (weights, if left.is_nan() { f64::INFINITY } else { left })
}

/// The size of a return in each slot of the day, as a constant plus a falling and a rising exponential.
fn daily_pattern(series: &[(usize, f64)], slots: usize) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); slots];
    series.iter().for_each(|&(slot, value)| sums[slot] = (sums[slot].0 + value * value, sums[slot].1 + 1.0));
    let sizes = || {
        sums.iter().enumerate().map(|(slot, (sum, count))| (slot as f64 / (slots - 1) as f64, f64::sqrt(sum / count)))
    };
    let basis = |(fall, rise): (f64, f64), time: f64| [1.0, (-fall * time).exp(), (rise * (time - 1.0)).exp()];
    let rates = || (0..16).map(|index| 1.4_f64.powi(index));
    let fits = rates()
        .flat_map(|fall| rates().map(move |rise| (fall, rise)))
        .map(|rates| (rates, regress(sizes(), |time| basis(rates, time))));
    let (rates, (weights, _)) = fits.min_by(|a, b| a.1.1.total_cmp(&b.1.1)).unwrap_or_default();
    let least = 0.1 * mean(sizes().map(|(_, size)| size));
    sizes()
        .map(|(time, _)| {
            basis(rates, time).iter().zip(weights).map(|(entry, weight)| entry * weight).sum::<f64>().max(least)
        })
        .collect()
}

/// The speed with the least `misfit`, between a tenth of a reversion over all the `lags` and one in each.
fn best_speed(lags: usize, step: f64, misfit: impl Fn(f64) -> f64) -> f64 {
    let limits = ((0.1 / (lags as f64 * step)).ln(), -step.ln());
    let narrow = |(low, high): (f64, f64), _| {
        let cell = (high - low) / 24.0;
        let tried = (0..=24).map(|node| low + cell * f64::from(node)).map(|log| (log, misfit(log.exp())));
        let best = tried.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(low, |best| best.0);
        ((best - cell).max(limits.0), (best + cell).min(limits.1))
    };
    (0..7).fold(limits, narrow).0.exp()
}

fn lagged(variogram: &[f64], step: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
    variogram.iter().enumerate().map(move |(index, &value)| ((index + 1) as f64 * step, value))
}

fn by_recipe(variogram: &[f64], step: f64) -> Reversion {
    let nugget = mean(variogram.iter().copied().take(FILTER));
    let sill = mean(variogram.iter().copied().rev().take((variogram.len() / 4).min(100))) - nugget;
    let misfit = |speed: f64| {
        lagged(variogram, step).map(|(time, value)| (value - nugget + sill * (-speed * time).exp_m1()).powi(2)).sum()
    };
    Reversion { speed: best_speed(variogram.len(), step, misfit), nugget, sill }
}

fn freely(variogram: &[f64], step: f64) -> Reversion {
    let fit = |speed: f64| regress(lagged(variogram, step).skip(FILTER - 1), |time| [1.0, -(-speed * time).exp_m1()]);
    let speed = best_speed(variogram.len(), step, |speed| fit(speed).1);
    let [nugget, sill] = fit(speed).0;
    Reversion { speed, nugget, sill }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    const STEP: f64 = 1.0 / (252.0 * 78.0);

    #[test]
    fn a_curve_with_no_noise_gives_its_own_parameters() {
        let curve: Vec<f64> = (1..=780).map(|lag| 0.3 - 0.2 * (-150.0 * STEP * f64::from(lag)).exp_m1()).collect();
        let Reversion { speed, nugget, sill } = freely(&curve, STEP);
        assert!((speed - 150.0).abs() < 1e-3 && (nugget - 0.3).abs() < 1e-6 && (sill - 0.2).abs() < 1e-6);
        assert!((by_recipe(&curve, STEP).speed / 150.0 - 1.0).abs() < 0.1);
    }

    #[test]
    fn simulated_years_give_the_loadings_and_rank_the_speeds() {
        let (mut random, speeds, means) = (ChaCha8Rng::seed_from_u64(3), [100.0, 400.0], [0.09, 0.02]);
        let (mut variances, mut prices) = (means, [100.0_f64; 2]);
        let mut tick = |slot: u32| {
            let shocks = [0, 1].map(|factor| {
                let [own, noise]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
                let (variance, pull) = (variances[factor], speeds[factor] * STEP);
                variances[factor] =
                    (variance + pull * (means[factor] - variance) + f64::sqrt(pull * means[factor] * variance) * own)
                        .abs();
                (variance * STEP).sqrt() * noise * (1.0 + (-f64::from(slot) / 8.0).exp())
            });
            prices = [
                prices[0] * (0.8 * shocks[0] - 0.6 * shocks[1]).exp(),
                prices[1] * (0.6 * shocks[0] + 0.8 * shocks[1]).exp(),
            ];
            prices
        };
        let days: Vec<Vec<_>> = (0..1000).map(|_| (0..79).map(&mut tick).collect()).collect();
        let factors = estimate_factors(&days).unwrap();
        assert!((factors[0].loadings[0] - 0.8).abs() < 0.01 && (factors[1].loadings[0] + 0.6).abs() < 0.01);
        for (factor, speed) in factors.iter().zip(speeds) {
            assert!(
                (0.7..1.7).contains(&(factor.free.speed / speed)) && factor.recipe.speed > factor.free.speed,
                "{:?}, {:?}",
                factor.free,
                factor.recipe
            );
        }
    }
}
