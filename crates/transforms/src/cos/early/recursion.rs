//! One backward recursion on the cosine coefficients.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_math::fourier::Series;
use stopline_models::Characteristic;

use super::{
    dividends::{Remap, after},
    exercise::Exerciser,
    kernel::{Kernel, Quadrature},
    put::UnitPut,
};
use crate::law::Law;

/// The range of the log spot.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) start: f64,
    pub(super) length: f64,
    /// A bound on the effect of paths that leave it.
    pub(super) cut_off: f64,
    /// The deviation of the log return to expiry.
    deviation: f64,
    /// How far to either side of the spot to compare levels.
    pub(super) nudge: f64,
}

impl Window {
    /// A range that paths from `log_spot` hardly leave, or `None` if they are certain. Nearby spots get the same one.
    pub(super) fn around(put: &UnitPut<impl Characteristic + ?Sized>, log_spot: f64, tolerance: f64) -> Option<Self> {
        let law = Law::new(put, put.expiry);
        if law.deviation == 0.0 {
            return None;
        }
        let cut_off = (4.0 * (0.25 * (tolerance / 40.0).clamp(1e-15, 1e-5).log2()).floor()).exp2();
        let [lower, upper] = law.tails(cut_off).map(|tail| tail.edge);
        let (drift, slack) = (put.carry * put.expiry, (upper - lower) / 12.0);
        let centre = 2.0 * slack * (0.5 * log_spot / slack).round();
        let (start, length) = (centre + lower + drift.min(0.0) - slack, upper - lower + drift.abs() + 2.0 * slack);
        let (start, length) = if put.payouts.is_empty() {
            (start, length)
        } else {
            // Dividends can take a spot to zero. Below this one so few paths end that a straight line serves them.
            let least = (3.0 * (cut_off * centre.exp().min(1.0)).sqrt()).ln();
            // They can take a call's spot to infinity, and above this it is worthless.
            let most = slack - lower + drift.abs();
            let [low, high] = [start, start + length].map(|end| after(&put.payouts, end.exp()).1.ln());
            let (start, end) = (start.min(low.max(least)), (start + length).max(high.min(most)));
            (start, end - start)
        };
        Some(Self { start, length, cut_off, deviation: law.deviation, nudge: 0.04 * law.deviation.min(1.0) })
    }

    pub(super) fn bits(&self) -> [u64; 2] {
        [self.start.to_bits(), self.length.to_bits()]
    }

    /// The spacing of the frequencies.
    pub(super) fn step(&self) -> f64 {
        PI / self.length
    }
}

/// The value of holding the put today, as a function of the log spot.
pub(super) struct Continuation {
    series: Series,
    window: Window,
    pub(super) evaluations: u64,
}

impl Continuation {
    pub(super) fn at(&self, log_spot: f64) -> f64 {
        self.series.at((log_spot - self.window.start) * self.window.step())
    }
}

/// A schedule at one resolution.
pub(super) struct Recursion<'p, 'a, M: ?Sized> {
    put: &'p UnitPut<'a, M>,
    window: Window,
    /// The years from each date to the next, starting today.
    steps: Vec<f64>,
    /// The date at the end of each step, and whether it allows exercise.
    dates: Vec<(f64, bool)>,
    terms: usize,
    quadrature: Option<Quadrature>,
}

/// Steps that differ only by rounding share a kernel.
fn is_same_step(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-10 * a
}

impl<'p, 'a, M: Characteristic + ?Sized> Recursion<'p, 'a, M> {
    /// If `is_differenced`, the value is to be smooth enough for Greeks.
    pub(super) fn new(
        put: &'p UnitPut<'a, M>,
        window: Window,
        dates: &[f64],
        resolution: usize,
        is_differenced: bool,
    ) -> Self {
        let of_exercise = dates.iter().filter(|&&date| date > 0.0).map(|&date| (date, true));
        let mut dates: Vec<_> = of_exercise.chain(put.payouts.iter().map(|payout| (payout.time, false))).collect();
        dates.sort_by(|a, b| a.0.total_cmp(&b.0));
        dates.dedup_by_key(|date| date.0);
        let starts = [0.0].into_iter().chain(dates.iter().map(|date| date.0));
        let steps: Vec<f64> = starts.zip(&dates).map(|(from, to)| to.0 - from).collect();
        // The coarsest level just resolves the spread of an average step. Only the first step smooths the last kink,
        // so Greeks need that resolved too, as far as it can be paid for.
        let count = steps.len() as f64;
        let of_first = if is_differenced && put.factor.is_none() { put.expiry / steps[0] } else { 0.0 };
        let count = count.max(of_first.min(1e6).min(1e10 / (count * count)));
        let waves = (window.length / window.deviation * count.sqrt() / 4.0).min(1e9);
        let terms = (waves as usize).next_power_of_two().max(8).saturating_mul(resolution);
        let shortest = steps.iter().copied().fold(f64::INFINITY, f64::min);
        let quadrature =
            put.factor.map(|factor| Quadrature::new(factor, put.expiry, shortest, window.cut_off, resolution));
        Self { put, window, steps, dates, terms, quadrature }
    }

    pub(super) fn terms(&self) -> usize {
        self.terms
    }

    /// About what lies past the last term in recoveries of the modulus, which no coarser level has seen either.
    pub(super) fn unseen_recovery(&self) -> f64 {
        let z = Complex64::new(0.0, self.terms as f64 * self.window.step());
        let over = |time: f64| {
            let (envelope, actual) = (self.put.envelope(z, time), self.put.cumulant(z, time).re);
            if envelope > actual + 2.0 { envelope.exp() / (PI * z.im) } else { 0.0 }
        };
        over(self.steps[0]).max(over(self.put.expiry))
    }

    fn nodes(&self) -> usize {
        self.quadrature.as_ref().map_or(1, Quadrature::len)
    }

    pub(super) fn node_steps(&self) -> u64 {
        (self.terms * self.nodes() * self.steps.len()) as u64
    }

    /// About how many complex multiplications the recursion takes, or infinity if it would not fit in memory.
    pub(super) fn cost(&self) -> f64 {
        const EXERCISE: f64 = 100.0;
        const EVALUATION: f64 = 100.0;
        const MAX_ENTRIES: f64 = 3e7;
        let coefficients = self.terms as f64 * self.nodes() as f64;
        let of_step = |(index, &step): (usize, &f64)| {
            let entries = coefficients * self.quadrature.as_ref().map_or(1.0, |quadrature| quadrature.band(step));
            let is_new = self.steps.get(index + 1).is_none_or(|&later| !is_same_step(step, later));
            let building = if is_new { EVALUATION * entries } else { 0.0 };
            if entries.max(10.0 * coefficients) > MAX_ENTRIES {
                f64::INFINITY
            } else {
                building + entries + EXERCISE * coefficients
            }
        };
        self.steps.iter().enumerate().map(of_step).sum()
    }

    pub(super) fn solve(&self) -> Continuation {
        let mut exerciser = Exerciser::new(self.window, self.terms);
        let mut values = exerciser.payoff().repeat(self.nodes());
        let (mut held, mut evaluations) = (vec![Complex64::ZERO; values.len()], 0);
        let mut build = |step: f64, from_today: bool| {
            let kernel =
                Kernel::new(self.put, self.quadrature.as_ref(), self.window.step(), self.terms, step, from_today);
            evaluations += kernel.evaluations;
            kernel
        };
        let mut kernel: Option<(f64, Kernel)> = None;
        let mut pass_date =
            |(time, may_exercise): (f64, bool), held: &[Complex64], values: &mut [f64], at_zero: f64| {
                let payouts = &self.put.payouts;
                let paid = &payouts[payouts.partition_point(|paid| paid.time < time)
                    ..payouts.partition_point(|paid| paid.time <= time)];
                let may_exercise = [may_exercise && self.put.is_early, may_exercise];
                let remap =
                    (!paid.is_empty()).then(|| Remap::new(self.window, self.terms, paid, may_exercise, at_zero));
                for (held, values) in held.chunks_exact(self.terms).zip(values.chunks_exact_mut(self.terms)) {
                    match &remap {
                        Some(remap) => remap.apply(held, values),
                        None => exerciser.exercise(held, values),
                    }
                }
            };
        if self.put.payouts.last().is_some_and(|payout| payout.time == self.put.expiry) {
            pass_date((self.put.expiry, true), &held, &mut values, 0.0);
        }
        let mut at_zero = 1.0;
        for (&step, &date) in self.steps[1..].iter().zip(&self.dates).rev() {
            kernel.take_if(|(built_for, _)| !is_same_step(step, *built_for));
            kernel.get_or_insert_with(|| (step, build(step, false))).1.apply(&values, &mut held);
            at_zero *= (-self.put.rate * step).exp();
            pass_date(date, &held, &mut values, at_zero);
            at_zero = if date.1 { at_zero.max(1.0) } else { at_zero };
        }
        build(self.steps[0], true).apply(&values, &mut held[..self.terms]);
        Continuation { series: Series::new(&held[..self.terms]), window: self.window, evaluations }
    }
}
