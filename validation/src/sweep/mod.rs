//! Seeded random problems for every model and method, held to what must be true of any price.
//!
//! A draw is a model, a market and an expiry. It is priced at three strikes, or else plain, knocked out and knocked in.
//! Where its row says so, it is priced in three exercise styles. Each such job is one problem.

mod case;
mod draw;
mod judge;

use std::{
    panic::catch_unwind,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Instant,
};

use self::draw::Draw;

/// One kind of problem.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// The method under test.
    pub method: &'static str,
    /// The types of model, separated by spaces.
    pub models: &'static str,
    /// Whether Bermudans and Americans are priced too.
    pub is_early: bool,
    /// What else sets it apart.
    pub with: With,
    /// The problems in a sweep of 100,000.
    share: u64,
    /// The tightest tolerance, as a share of the scale. They run up to a hundred times that.
    tolerance: f64,
    /// The methods that may judge, in order of preference, and one in how many draws they do for early exercise.
    referees: (&'static str, u64),
}

/// What a [`Row`] has beyond its models and styles of exercise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum With {
    /// Nothing.
    Nothing,
    /// Cash dividends.
    Cash,
    /// Barriers and touches on one asset. Some pay cash dividends.
    Barriers,
    /// Americans alone, under variances like those that fits give. One in three pays cash dividends.
    Fits,
}

const fn row(
    method: &'static str,
    models: &'static str,
    is_early: bool,
    share: u64,
    tolerance: f64,
    referees: (&'static str, u64),
) -> Row {
    Row { method, models, is_early, with: With::Nothing, share, tolerance, referees }
}

const ONE_ASSET: &str = "black_scholes levy heston bates double_heston levy_vasicek";
const ONE_FACTOR: &str = "black_scholes levy heston bates";
const BARRIERS: &str = "stochastic_covariance";
const TRANSFORMS: (&str, u64) = ("closed_form contour cos", 1);

/// What a sweep covers. The shares of `auto` with nothing more sum to just over 100,000.
#[rustfmt::skip]
pub const ROWS: [Row; 39] = [
    row("auto", ONE_ASSET, false, 63_300, 1e-9, TRANSFORMS),
    row("auto", "black_scholes", true, 13_500, 1e-6, ("contour adi cos", 1)),
    row("auto", "levy", true, 2_700, 1e-5, ("contour cos adi", 4)),
    row("auto", "heston bates", true, 9_000, 1e-5, ("contour cos integral", 16)),
    row("auto", "double_heston", true, 450, 1e-4, ("contour", 1)),
    row("auto", "multi_black_scholes", false, 6_000, 1e-7, ("closed_form cos clock", 4)),
    row("auto", "multi_black_scholes", true, 450, 1e-4, ("closed_form cos adi", 4)),
    row("auto", "two_asset_svjd", false, 1_200, 1e-5, ("contour monte_carlo", 1)),
    row("auto", BARRIERS, false, 3_100, 1e-7, ("images clock", 4)),
    row("auto", "stochastic_correlation", false, 600, 1e-5, ("monte_carlo", 8)),
    row("closed_form", "black_scholes levy", false, 3_000, 1e-10, TRANSFORMS),
    row("contour", ONE_ASSET, false, 3_000, 1e-10, TRANSFORMS),
    row("fft", ONE_ASSET, false, 3_000, 1e-8, TRANSFORMS),
    row("cos", ONE_ASSET, false, 3_000, 1e-8, TRANSFORMS),
    row("monte_carlo", ONE_ASSET, false, 2_000, 3e-3, TRANSFORMS),
    row("adi", ONE_FACTOR, true, 3_000, 1e-5, ("contour cos", 32)),
    row("psor", ONE_FACTOR, true, 2_000, 3e-4, ("contour cos", 32)),
    row("splitting", ONE_FACTOR, true, 2_000, 3e-4, ("contour cos", 32)),
    row("lines", ONE_FACTOR, true, 2_000, 3e-4, ("contour cos", 32)),
    row("integral", "black_scholes black_scholes levy heston", true, 6_000, 1e-4, ("adi", 1)),
    row("integral_log_linear", "heston", true, 6_000, 1e-4, ("", 1)),
    row("images", BARRIERS, false, 2_000, 1e-6, ("clock", 1)),
    row("images_fft", BARRIERS, false, 2_000, 1e-6, ("clock", 1)),
    row("bessel_series", BARRIERS, false, 2_000, 1e-4, ("images", 1)),
    row("clock", BARRIERS, false, 2_000, 1e-6, ("images", 4)),
    row("expansion", "stochastic_correlation", false, 2_000, 1e-5, ("", 1)),
    row("cos", "levy", true, 2_000, 1e-4, ("contour adi", 1)),
    row("lattice", "black_scholes", true, 6_000, 1e-6, ("contour integral cos", 1)),
    Row { with: With::Fits, ..row("auto", "heston bates", true, 2_700, 2e-5, ("cos", 1)) },
    Row { with: With::Cash, ..row("auto", "black_scholes", true, 4_500, 1e-5, ("adi", 1)) },
    Row { with: With::Cash, ..row("adi", "black_scholes levy", true, 900, 1e-5, ("cos", 1)) },
    Row { with: With::Cash, ..row("adi", "heston bates", true, 270, 2e-5, ("cos", 4)) },
    Row { with: With::Barriers, ..row("auto", "black_scholes", false, 6_000, 1e-6, ("adi", 1)) },
    Row { with: With::Barriers, ..row("auto", "black_scholes", true, 4_500, 1e-5, ("adi cos", 1)) },
    Row { with: With::Barriers, ..row("auto", "levy", true, 900, 1e-4, ("adi monte_carlo", 1)) },
    Row { with: With::Barriers, ..row("auto", "heston bates", true, 900, 1e-4, ("monte_carlo", 1)) },
    Row { with: With::Barriers, ..row("auto", "double_heston", false, 90, 1e-3, ("monte_carlo", 1)) },
    Row { with: With::Barriers, ..row("cos", "black_scholes levy", true, 1_800, 2e-5, ("adi monte_carlo", 1)) },
    Row { with: With::Barriers, ..row("monte_carlo", ONE_FACTOR, false, 600, 3e-3, ("closed_form cos adi", 1)) },
];

/// What became of some problems.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// How many the method took on: from the box of market fits, and from the wide one.
    pub problems: [usize; 2],
    /// How many of each gave `tolerance_not_met`, or no price at all from `auto`.
    pub refused: [usize; 2],
    /// How many an independent method priced to the tolerance.
    pub judged: usize,
    /// How many of those were within the two error estimates.
    pub covered: usize,
    /// The longest that a draw took, in seconds, with its referees.
    pub slowest: f64,
    /// Each broken rule, with its job.
    pub faults: Vec<String>,
}

impl Tally {
    /// The two together.
    #[must_use]
    pub fn plus(mut self, other: Self) -> Self {
        self.faults.extend(other.faults);
        Self {
            problems: [0, 1].map(|part| self.problems[part] + other.problems[part]),
            refused: [0, 1].map(|part| self.refused[part] + other.refused[part]),
            judged: self.judged + other.judged,
            covered: self.covered + other.covered,
            slowest: self.slowest.max(other.slowest),
            faults: self.faults,
        }
    }
}

impl Row {
    /// This row's part of a sweep in which `auto` is given `problems`.
    pub fn run(&self, problems: u64) -> Tally {
        let draws =
            (problems * self.share).div_ceil(100_000 * if self.is_early && self.with != With::Fits { 9 } else { 3 });
        let name =
            self.method.bytes().chain(self.models.bytes()).map(u64::from).sum::<u64>() + 10_000 * self.with as u64;
        let one = |index: u64| {
            let (seed, start) = (name << 32 | index << 1 | u64::from(self.is_early), Instant::now());
            let tally = catch_unwind(|| judge::run(self, Draw::new(seed), index.is_multiple_of(self.referees.1)));
            let tally =
                tally.unwrap_or_else(|_| Tally { faults: vec![format!("a panic at seed {seed}")], ..Tally::default() });
            Tally { slowest: start.elapsed().as_secs_f64(), ..tally }
        };
        // Each worker has a pool of its own, so that no draw runs in the middle of another and spoils its time.
        let next = AtomicU64::new(0);
        let work = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&index| index < draws);
            indices.map(one).fold(Tally::default(), Tally::plus)
        };
        let worker = || {
            rayon::ThreadPoolBuilder::new().num_threads(1).build().map_or_else(|_| work(), |pool| pool.install(work))
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..rayon::current_num_threads()).map(|_| scope.spawn(worker)).collect();
            workers.into_iter().flat_map(|worker| worker.join()).fold(Tally::default(), Tally::plus)
        })
    }
}
