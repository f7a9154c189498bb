//! Early exercise on two assets.
//!
//! At each date the series for the value of holding is summed on a grid, compared with the payoff, and transformed
//! back. The transform is the midpoint rule, so the kink at the exercise boundary gets its Euler-Maclaurin term.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_core::{
    Exercise, ExerciseMap, MultiProblem, MultiRequest, Solution, Work,
    refine::{Ladder, Margins, Sample, refine, resolution},
};
use stopline_math::vector::exp_each;
use stopline_models::JointCharacteristic;

use super::{
    super::american::american,
    NAME,
    plane::{Line, analyse, synthesise},
    range,
    sections::kinks,
};

/// The value at five points: today's spots, then the first spot a little lower and higher, then the second likewise.
type Value = super::super::american::Value<5>;

/// The work budget of one price, in cells times dates: about ten seconds.
const BUDGET: f64 = 8e8;
/// The most cells in one grid, which take about 150 MB.
const MOST_CELLS: f64 = 4e6;

/// The payoff has sharper kinks than any later value, so its own transform takes this many points to a cell's side.
const PAYOFF_REFINEMENT: usize = 3;

pub(super) fn price<M: JointCharacteristic + ?Sized>(problem: &MultiProblem<&M>, request: &MultiRequest) -> Solution {
    let (contract, spots, tolerance) =
        (problem.contract(), problem.market().spots(), 0.99 * request.allowed_error(problem));
    let chance = (0.02 * tolerance / problem.scale()).clamp(1e-14, 1e-5);
    let (covariance, forwards) =
        (problem.model().covariance(contract.expiry()), problem.market().forwards(contract.expiry()));
    let deviations = [0, 1].map(|asset| covariance[asset][asset].sqrt().max(1e-4));
    let ranges = [0, 1].map(|asset| {
        let (low, high) = range(problem, &[f64::from(asset == 0), f64::from(asset == 1)], deviations[asset], chance);
        let (low, high) = (low.min(-deviations[asset]), high.max(deviations[asset]));
        let carry = (forwards[asset] / spots[asset]).ln();
        Span { start: spots[asset].ln() + low + carry.min(0.0), length: high - low + carry.abs() }
    });
    let mut search =
        Search { problem, ranges, deviations, wants_map: request.wants_exercise_map(), map: None, spent: 0.0 };
    let held = match contract.exercise() {
        Exercise::Bermudan(dates) => search.bermudan(dates, tolerance - 2.0 * chance * problem.scale()),
        _ => {
            american(&[contract.expiry()], tolerance - 2.0 * chance * problem.scale(), None, |dates, tolerance| {
                search.bermudan(dates, tolerance)
            })
            .value
        }
    };
    let points = search.points().map(|point| point.map(f64::exp));
    let values: [f64; 5] = std::array::from_fn(|index| {
        let now = contract.payoff().at(&points[index]);
        if contract.exercise().includes_today() && held.values[index] < now { now } else { held.values[index] }
    });
    let delta = |asset: usize| {
        (values[2 * asset + 2] - values[2 * asset + 1]) / (points[2 * asset + 2][asset] - points[2 * asset + 1][asset])
    };
    Solution::new(NAME, values[0], held.error + 2.0 * chance * problem.scale(), problem.bounds())
        .with_work(Work::node_steps(search.spent as u64))
        .with_deltas(request.wants_deltas().then(|| vec![delta(0), delta(1)]))
        .with_exercise_map(search.map)
}

/// The range of one log price.
#[derive(Clone, Copy)]
struct Span {
    start: f64,
    length: f64,
}

/// The Bermudans of one request, which share its budget.
struct Search<'a, M: ?Sized> {
    problem: &'a MultiProblem<&'a M>,
    ranges: [Span; 2],
    deviations: [f64; 2],
    wants_map: bool,
    map: Option<ExerciseMap>,
    spent: f64,
}

/// The grids of one Bermudan.
struct Grids<'s, 'a, M: ?Sized> {
    search: &'s mut Search<'a, M>,
    dates: &'s [f64],
    /// The cells along each asset at a resolution of 1.
    base: [usize; 2],
    levels: Vec<[f64; 5]>,
}

impl<M: JointCharacteristic + ?Sized> Ladder for Grids<'_, '_, M> {
    fn order(&self) -> f64 {
        f64::INFINITY
    }

    fn margins(&self) -> Margins {
        Margins::COS_ON_TWO_ASSETS
    }

    fn cost(&self, level: usize) -> u64 {
        let cells: f64 = self.base.iter().map(|base| (base * resolution(level)) as f64).product();
        if cells > MOST_CELLS {
            u64::MAX
        } else {
            (cells * (self.dates.len() + PAYOFF_REFINEMENT * PAYOFF_REFINEMENT) as f64) as u64
        }
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        self.search.spent += self.cost(level) as f64;
        self.levels.push(self.search.step_back(self.dates, self.base.map(|base| base * resolution(level))));
        self.levels.iter().copied().map(Sample::of_points).collect()
    }
}

impl<M: JointCharacteristic + ?Sized> Search<'_, M> {
    /// The log prices of a [`Value`].
    fn points(&self) -> [[f64; 2]; 5] {
        let spots = self.problem.market().spots();
        [[0.0, 0.0], [-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]]
            .map(|moves| [0, 1].map(|asset| spots[asset].ln() + 0.01 * moves[asset] * self.deviations[asset]))
    }

    fn bermudan(&mut self, dates: &[f64], tolerance: f64) -> Value {
        let dates: Vec<f64> = [0.0].into_iter().chain(dates.iter().copied().filter(|&date| date > 0.0)).collect();
        // The coarsest grid has about one cell to the deviation of a step. The base is 4 or 12 times a power of two,
        // which suits the FFT.
        let base = [0, 1].map(|asset| {
            let cells = 0.5 * self.ranges[asset].length / self.deviations[asset] * (dates.len() as f64).sqrt();
            4 * [1, 3]
                .map(|odd| odd * ((cells.min(1e6) / (4 * odd) as f64).ceil() as usize).next_power_of_two())
                .into_iter()
                .min()
                .unwrap_or(1)
        });
        let budget = (BUDGET - self.spent) as u64;
        let mut ladder = Grids { search: self, dates: &dates, base, levels: Vec::new() };
        let error = refine(&mut ladder, tolerance, budget).error_estimate;
        ladder.levels.last().map_or(Value::UNKNOWN, |&values| Value { values, error })
    }

    /// The value of holding today, by the backward recursion over `dates` on one grid.
    fn step_back(&mut self, dates: &[f64], cells: [usize; 2]) -> [f64; 5] {
        let (payoff, ranges) = (self.problem.contract().payoff(), self.ranges);
        // Shift each range so that a strike falls between two cells. The midpoint rule's error then shrinks smoothly as
        // the grid is refined.
        let starts = [0, 1].map(|asset| {
            let (start, cell) = (ranges[asset].start, ranges[asset].length / cells[asset] as f64);
            let strike =
                kinks(payoff, asset, &[f64::NAN; 2]).into_iter().map(f64::ln).find(|strike| strike.is_finite());
            strike.map_or(start, |strike| strike - cell * ((strike - start) / cell).round())
        });
        let prices = |finer: usize| {
            [0, 1].map(|asset| {
                let count = finer * cells[asset];
                (0..count)
                    .map(|cell| (starts[asset] + (cell as f64 + 0.5) * ranges[asset].length / count as f64).exp())
                    .collect::<Vec<f64>>()
            })
        };
        let row_of =
            |first: &[f64], second: f64| first.iter().map(|&first| payoff.at(&[first, second])).collect::<Vec<f64>>();
        let lines = |finer: usize| cells.map(|cells| Line::new(finer * cells, (cells / 3 * 2).next_multiple_of(2)));

        let mut coefficients = {
            // Rows are transformed a few at a time, so that the finer grid is never held whole.
            let ([first, second], [mut across, mut down]) = (prices(PAYOFF_REFINEMENT), lines(PAYOFF_REFINEMENT));
            let mut rows = vec![0.0; across.terms * second.len()];
            for (pair, seconds) in second.chunks(2).enumerate() {
                let columns = across.analyse(&[row_of(&first, seconds[0]), row_of(&first, seconds[1])].concat());
                rows.chunks_mut(second.len())
                    .zip(columns.chunks(2))
                    .for_each(|(row, two)| row[2 * pair..][..2].copy_from_slice(two));
            }
            let by_second = down.analyse(&rows);
            (0..across.terms).flat_map(|n| by_second[n..].iter().step_by(across.terms).copied()).collect::<Vec<f64>>()
        };
        let (grid, mut lines) = (prices(1), lines(1));
        let payoffs: Vec<f64> = grid[1].iter().flat_map(|&second| row_of(&grid[0], second)).collect();
        let (mut values, mut gains, terms) =
            (payoffs.clone(), payoffs.clone(), lines.each_ref().map(|line| line.terms));
        let mut kernel = Kernel::default();
        for (index, step) in dates.windows(2).enumerate().skip(1).rev() {
            synthesise(&mut lines, &coefficients, kernel.of(self, terms, step), &mut values);
            for ((gain, value), payoff) in gains.iter_mut().zip(&mut values).zip(&payoffs) {
                *gain = payoff - *value;
                *value = if *gain > 0.0 { *payoff } else { *value };
            }
            smooth_the_kink(&mut values, &gains, &payoffs, cells[0]);
            if index == 1 && self.wants_map {
                self.map = Some(exercise_map(step[0], &grid, &gains, &payoffs));
            }
            coefficients = analyse(&mut lines, &values);
        }
        let multipliers = kernel.of(self, terms, &dates[..2]);
        self.points().map(|point| {
            let [first, second] = [0, 1].map(|asset| {
                (0..terms[asset])
                    .map(|n| Complex64::cis(n as f64 * PI * (point[asset] - starts[asset]) / ranges[asset].length))
                    .collect::<Vec<_>>()
            });
            let row = |(coefficients, multipliers): (&[f64], &[[Complex64; 2]])| {
                let terms = coefficients.iter().zip(multipliers).zip(&second);
                terms
                    .map(|((coefficient, [plus, minus]), wave)| 0.5 * coefficient * (plus * wave + minus * wave.conj()))
                    .sum::<Complex64>()
            };
            coefficients
                .chunks(terms[1])
                .zip(multipliers.chunks(terms[1]))
                .map(row)
                .zip(first)
                .map(|(sum, wave)| (sum * wave).re)
                .sum()
        })
    }
}

/// The discounted transform of one step, kept while the steps stay the same.
#[derive(Default)]
struct Kernel {
    /// The step's length, its log discount, and the log growth of each forward.
    built_for: [f64; 4],
    multipliers: Vec<[Complex64; 2]>,
}

impl Kernel {
    /// The multipliers for the `step` between two dates. They are built again only if it differs from the last.
    fn of(
        &mut self,
        search: &Search<impl JointCharacteristic + ?Sized>,
        terms: [usize; 2],
        step: &[f64],
    ) -> &[[Complex64; 2]] {
        let (market, time) = (search.problem.market(), step[1] - step[0]);
        let [before, after] = [step[0], step[1]].map(|date| market.forwards(date));
        let wanted = [
            time,
            (market.discount(step[1]) / market.discount(step[0])).ln(),
            (after[0] / before[0]).ln(),
            (after[1] / before[1]).ln(),
        ];
        if self.multipliers.is_empty() || wanted.iter().zip(self.built_for).any(|(a, b)| (a - b).abs() > 1e-13) {
            let exponents = |(n, k): (usize, usize)| {
                [1.0, -1.0].map(|sign| {
                    let z = [n as f64 * PI / search.ranges[0].length, sign * k as f64 * PI / search.ranges[1].length]
                        .map(|u| Complex64::new(0.0, u));
                    search.problem.model().joint_cumulant(&z, time) + wanted[1] + z[0] * wanted[2] + z[1] * wanted[3]
                })
            };
            self.multipliers = (0..terms[0]).flat_map(|n| (0..terms[1]).map(move |k| (n, k))).map(exponents).collect();
            // The floor keeps the products clear of the subnormal numbers, which are slow.
            self.multipliers
                .as_flattened_mut()
                .iter_mut()
                .for_each(|exponent| exponent.re = if exponent.re < -100.0 { -100.0 } else { exponent.re });
            exp_each(self.multipliers.as_flattened_mut());
            self.built_for = wanted;
        }
        &self.multipliers
    }
}

/// Adds the area that the midpoint rule misses at the exercise boundary, where the gain from exercise changes sign.
///
/// If the gain changes by g between two neighbours and crosses zero a share t of the way, the Euler-Maclaurin term is
/// |g| (t² - t + 1/6) / 2. Both axes see an oblique boundary, so each takes the share cos² of its angle to the normal.
fn smooth_the_kink(values: &mut [f64], gains: &[f64], payoffs: &[f64], width: usize) {
    for (stride, across) in [(1, width), (width, 1)] {
        for here in width..gains.len() - 2 * width {
            let (next, gain) = (here + stride, gains[here]);
            if gain * gains[next] < 0.0
                && payoffs[here] != 0.0
                && payoffs[next] != 0.0
                && (1..width - 2).contains(&(here % width))
            {
                let (share, rise) = (gain / (gain - gains[next]), gains[next] - gain);
                let sideways = |cell: usize| 0.5 * (gains[cell + across] - gains[cell - across]);
                let sideways = (1.0 - share) * sideways(here) + share * sideways(next);
                let area = 0.5 * rise.abs() * (share * (share - 1.0) + 1.0 / 6.0) * rise * rise
                    / (rise * rise + sideways * sideways);
                values[here] += (1.0 - share) * area;
                values[next] += share * area;
            }
        }
    }
}

/// The region on the middle half of the grid, which the ends of the range do not disturb, in about 48 by 48 points.
fn exercise_map(time: f64, grid: &[Vec<f64>; 2], gains: &[f64], payoffs: &[f64]) -> ExerciseMap {
    let kept =
        |asset: usize| (grid[asset].len() / 4..3 * grid[asset].len() / 4).step_by((grid[asset].len() / 96).max(1));
    let row = |second: usize| {
        kept(0)
            .map(|first| second * grid[0].len() + first)
            .map(|cell| gains[cell] > 0.0 && payoffs[cell] > 0.0)
            .collect()
    };
    ExerciseMap::new(
        time,
        [0, 1].map(|asset| kept(asset).map(|cell| grid[asset][cell]).collect()),
        kept(1).map(row).collect(),
    )
}
