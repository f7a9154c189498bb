//! The *pilot*: a quick, coarse solve that finds the exercise boundary, so that the real grids can be shaped to it.
//!
//! A grid puts the boundary on its nearest node. That leaves an error which does not extrapolate, and which grows as
//! the square of the cell. Only today's boundary needs small cells: the errors left along its path have diffused.
//!
//! The constants were tuned as those of the [axes](crate::grid::axes) were.

use stopline_models::Variance;

use super::scheme::Scheme;
use crate::{
    equation::{Equation, Style},
    grid::{
        Grid,
        boundary::{EdgeSearch, NEAR},
        domain::Domain,
        values::GridValues,
    },
};

/// The pilot's resolution. It finds the boundary to a few percent, which is enough, for a tenth of the work of the
/// first error estimate.
const RESOLUTION: usize = 3;

/// The pilot is left out of a problem with so many jumps or dates that it would take more node-steps than this.
const MOST_WORK: u64 = 5_000_000;

/// The weight of the cluster of nodes at the boundary for today's variance.
const WEIGHT_TODAY: f64 = 0.8;

/// The same for the lowest variance, where the time value is a thin layer.
const WEIGHT_AT_LEAST_VARIANCE: f64 = 0.5;

/// A family of grids, with what it cost to shape them.
pub(crate) struct LaidOut {
    pub(crate) domain: Domain,
    /// The node-steps of the pilot solves.
    pub(crate) pilot_work: u64,
}

impl LaidOut {
    pub(crate) fn without_pilot(domain: Domain) -> Self {
        Self { domain, pilot_work: 0 }
    }
}

/// The family of grids on which `scheme` prices `equation`. Only a leaning grid with early exercise gets a pilot.
pub(crate) fn lay_out(scheme: &impl Scheme, equation: &Equation) -> LaidOut {
    let domain = Domain::new(equation, scheme.layout());
    if !scheme.layout().leans || equation.style == Style::European {
        return LaidOut::without_pilot(domain);
    }
    let spacing = domain.spacing(RESOLUTION);
    let work = domain.node_steps(spacing);
    if work > MOST_WORK {
        return LaidOut::without_pilot(domain);
    }
    let mut grid = domain.grid(equation, spacing);
    grid.is_single_precision = equation.suits_single_precision() && grid.suits_single_precision();
    let (mut domain, mut solves) = (domain, 0);
    if equation.is_american() {
        (domain, solves) = (shaped(domain, equation, &grid, &scheme.solve(equation, &grid, None).values), 1);
    }
    if let Some(date) = equation.imminent_date() {
        domain = kinks_on(date, scheme, equation, grid).fold(domain, |domain, kink| domain.gathered_at(kink, 1.0));
        solves += 1;
    }
    LaidOut { domain, pilot_work: solves * work }
}

/// Where exercise on a `date` soon after today leaves a kink, from a solve on `grid` that stops there.
fn kinks_on(date: f64, scheme: &impl Scheme, equation: &Equation, mut grid: Grid) -> impl Iterator<Item = f64> {
    grid.times.truncate(grid.times.partition_point(|&time| time < date - 1e-12 * equation.expiry) + 1);
    // A put is exercised just after a dividend, so its kink lies that much higher before it.
    let paid = grid.payouts.pop_if(|(index, payout)| *index + 1 == grid.times.len() && !payout.is_call);
    let (values, line) = (scheme.solve(equation, &grid, None).values, todays_line(equation, &grid));
    let scale = grid.scales(date)[line];
    let edges = EdgeSearch::new(equation).edges(&grid, scale, |row| values.line(line)[row]);
    let before =
        move |edge: f64| paid.map_or(edge, |(_, payout)| (payout.spot_before(scale * edge.exp()) / scale).ln());
    edges.into_iter().filter(|edge| edge.is_finite()).map(before)
}

/// The line that weighs most in the value at today's variances.
fn todays_line(equation: &Equation, grid: &Grid) -> usize {
    grid.lines_today(equation).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(line, _)| line)
}

/// `domain`, shaped to the `values` that the pilot found on `grid`.
fn shaped(mut domain: Domain, equation: &Equation, grid: &Grid, values: &GridValues) -> Domain {
    let (search, scales) = (EdgeSearch::new(equation), grid.scales(equation.expiry));
    let today = todays_line(equation, grid);
    let [edges_today, edges_at_least_variance] =
        [today, 0].map(|line| search.edges(grid, scales[line], |row| values.line(line)[row]));

    // A cluster fades with its distance from the strike: few requests lie many deviations away, and the time value
    // there is small.
    let fading_distance_squared = 30.0 * equation.deviation().powi(2) + f64::MIN_POSITIVE;
    for (edges, weight) in [(edges_today, WEIGHT_TODAY), (edges_at_least_variance, WEIGHT_AT_LEAST_VARIANCE)] {
        for edge in edges.into_iter().filter(|edge| edge.is_finite()) {
            domain =
                domain.gathered_at(edge, weight * fading_distance_squared / (fading_distance_squared + edge * edge));
        }
    }

    // Where the boundary runs nearly parallel to the spot axis, it is the spacing of the variances that limits the
    // accuracy. The sign of that is a large time value on the next line up, at the spot of today's boundary.
    let row = grid.log_spots.iter().position(|&y| y >= edges_today[NEAR]);
    if let Some(row) = row.filter(|_| equation.factors.len() == 1 && today + 1 < grid.lines()) {
        let above_payoff = |line: usize| values.line(line)[row] + scales[line] * grid.spots[row] - 1.0;
        let time_value_rise = (above_payoff(today + 1) - above_payoff(today)).max(0.0);
        domain = domain.gathered_today(0.8 * time_value_rise / (time_value_rise + 1e-3));
    }
    domain.with_more_steps(step_factor(equation, edges_at_least_variance[NEAR]))
}

/// How many times the usual steps to take, if the boundary at the least variance ends up at `edge`.
///
/// The sweeps along the variance do not see the boundary. So as it crosses the grid they leave an error of order 3/2 in
/// the step, which extrapolation does not remove. That grows with the distance, with what exercise earns, and with the
/// time that the variance spends near zero. It is largest for a call under a negative correlation, whose grid leans
/// away from the boundary.
///
/// The error is modelled as the usual one times
///
/// ```text
/// 1 + 25 · distance moved · √(what exercise earns over the option's life) / (1 + the Feller ratio),
/// ```
///
/// so the steps grow as the power 2/3 of that.
fn step_factor(equation: &Equation, edge: f64) -> f64 {
    let (rate, dividend_yield) = (equation.rate, equation.dividend_yield);
    let start = if dividend_yield > rate && rate > 0.0 { (rate / dividend_yield).ln() } else { 0.0 };
    let earnings = (rate.max(rate - dividend_yield) * equation.expiry).max(0.0);
    // 1 / (1 + 2α / ξ²), which is near 1 for a variance that spends long near zero.
    let time_near_zero =
        |factor: &Variance| factor.xi().powi(2) / (factor.xi().powi(2) + 2.0 * factor.alpha() + f64::MIN_POSITIVE);
    let time_near_zero = equation.factors.iter().map(time_near_zero).fold(0.0, f64::max);
    let error = 1.0 + 25.0 * (start - edge).max(0.0) * earnings.sqrt() * time_near_zero;
    // A put with dividends needs fewer. Each one sends its boundary far down, where an error costs little, and starts a
    // period with steps of its own.
    let most = if equation.payouts.iter().any(|payout| !payout.is_call) { 1.5 } else { 5.0 };
    error.powf(2.0 / 3.0).min(most)
}
