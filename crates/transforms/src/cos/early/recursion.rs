//! One backward recursion on the cosine coefficients.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_math::fourier::Series;
use stopline_models::Characteristic;

use super::{
    dividends::{MayExercise, Remap},
    exercise::Exerciser,
    kernel::{Kernel, Quadrature},
    put::UnitPut,
    window::Window,
};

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

/// A date of exercise, of a dividend, or of both.
#[derive(Clone, Copy)]
struct Date {
    time: f64,
    may_exercise: bool,
}

/// The recursion over one schedule of dates, at one resolution.
pub(super) struct Recursion<'p, 'a, M: ?Sized> {
    put: &'p UnitPut<'a, M>,
    window: Window,
    /// The years from each date to the next, starting today.
    steps: Vec<f64>,
    /// The date at the end of each step.
    dates: Vec<Date>,
    terms: usize,
    quadrature: Option<Quadrature>,
}

/// Steps that differ only by rounding share a kernel.
fn is_same_step(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-10 * a
}

impl<'p, 'a, M: Characteristic + ?Sized> Recursion<'p, 'a, M> {
    /// The recursion with exercise on `dates`. If `is_for_greeks`, it takes enough terms for its values to be
    /// differenced.
    pub(super) fn new(
        put: &'p UnitPut<'a, M>,
        window: Window,
        dates: &[f64],
        resolution: usize,
        is_for_greeks: bool,
    ) -> Self {
        let of_exercise = dates.iter().filter(|&&time| time > 0.0).map(|&time| Date { time, may_exercise: true });
        let of_payouts = put.payouts.iter().map(|payout| Date { time: payout.time, may_exercise: false });
        let mut dates: Vec<Date> = of_exercise.chain(of_payouts).collect();
        // The sort is stable, so a date in both lists keeps its right to exercise.
        dates.sort_by(|a, b| a.time.total_cmp(&b.time));
        dates.dedup_by_key(|date| date.time);
        let starts = [0.0].into_iter().chain(dates.iter().map(|date| date.time));
        let steps: Vec<f64> = starts.zip(&dates).map(|(from, to)| to.time - from).collect();
        // The coarsest level just resolves the deviation of an average step. Today's value has only the first step to
        // smooth the kink of the first date, so for Greeks that step must be resolved too, as far as the cost allows.
        let count = steps.len() as f64;
        let of_first = if is_for_greeks && put.factor.is_none() { put.expiry / steps[0] } else { 0.0 };
        let count = count.max(of_first.min(1e6).min(1e10 / (count * count)));
        let waves = (window.length / window.deviation * count.sqrt() / 4.0).min(1e9);
        let terms = (waves as usize).next_power_of_two().max(8).saturating_mul(resolution);
        let shortest = steps.iter().copied().fold(f64::INFINITY, f64::min);
        let quadrature =
            put.factor.map(|factor| Quadrature::new(factor, put.expiry, shortest, window.tail_probability, resolution));
        Self { put, window, steps, dates, terms, quadrature }
    }

    pub(super) fn terms(&self) -> usize {
        self.terms
    }

    /// An estimate of the error from peaks of the characteristic function beyond the last term, as jumps of nearly one
    /// size make. Coarser levels miss them too, so comparing levels cannot reveal it.
    pub(super) fn truncated_peaks_error(&self) -> f64 {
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
        const EXERCISE_COST: f64 = 100.0;
        const EVALUATION_COST: f64 = 100.0;
        const MAX_ENTRIES: f64 = 3e7;
        let coefficients = self.terms as f64 * self.nodes() as f64;
        let of_step = |(index, &step): (usize, &f64)| {
            let entries = coefficients * self.quadrature.as_ref().map_or(1.0, |quadrature| quadrature.band(step));
            let is_new = self.steps.get(index + 1).is_none_or(|&later| !is_same_step(step, later));
            let building = if is_new { EVALUATION_COST * entries } else { 0.0 };
            if entries.max(10.0 * coefficients) > MAX_ENTRIES {
                f64::INFINITY
            } else {
                building + entries + EXERCISE_COST * coefficients
            }
        };
        self.steps.iter().enumerate().map(of_step).sum()
    }

    /// Steps back from the payoff to today: the kernel gives the value of holding at each date, and exercise or a
    /// dividend turns that into the coefficients just before the date.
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
        let mut pass_date = |Date { time, may_exercise }, held: &[Complex64], values: &mut [f64], at_zero: f64| {
            let payouts = &self.put.payouts;
            let paid = &payouts
                [payouts.partition_point(|paid| paid.time < time)..payouts.partition_point(|paid| paid.time <= time)];
            let may_exercise = MayExercise {
                before_payouts: may_exercise && self.put.allows_early_exercise,
                after_payouts: may_exercise,
            };
            let remap = (!paid.is_empty()).then(|| Remap::new(self.window, self.terms, paid, may_exercise, at_zero));
            for (held, values) in held.chunks_exact(self.terms).zip(values.chunks_exact_mut(self.terms)) {
                match &remap {
                    Some(remap) => remap.apply(held, values),
                    None => exerciser.exercise(held, values),
                }
            }
        };
        if self.put.payouts.last().is_some_and(|payout| payout.time == self.put.expiry) {
            pass_date(Date { time: self.put.expiry, may_exercise: true }, &held, &mut values, 0.0);
        }
        // The put's value at a spot of zero. That lies outside any range of the log spot, but a cash dividend can reach
        // it.
        let mut at_zero = 1.0;
        for (&step, &date) in self.steps[1..].iter().zip(&self.dates).rev() {
            kernel.take_if(|(built_for, _)| !is_same_step(step, *built_for));
            kernel.get_or_insert_with(|| (step, build(step, false))).1.apply(&values, &mut held);
            at_zero *= (-self.put.rate * step).exp();
            pass_date(date, &held, &mut values, at_zero);
            at_zero = if date.may_exercise { at_zero.max(1.0) } else { at_zero };
        }
        build(self.steps[0], true).apply(&values, &mut held[..self.terms]);
        Continuation { series: Series::new(&held[..self.terms]), window: self.window, evaluations }
    }
}
