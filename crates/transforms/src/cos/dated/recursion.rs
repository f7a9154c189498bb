//! The walk from expiry to today with one number of terms.
//!
//! A value is a multiple of the spot, plus a cosine series. The multiple is the value's slope at the top of the range, so
//! the series of a call is as small as that of a put.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_math::fourier::Series;
use stopline_models::Characteristic;

use super::{
    exercise,
    parts::{self, PAYING, Worth},
    schedule::{Date, Schedule},
};
use crate::cos::projection::{Interval, Projection, add_line};

/// What one number of terms says.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// The value at the spot, and a little below and above it.
    pub(super) values: [f64; 3],
    pub(super) delta: f64,
    pub(super) gamma: f64,
    /// The error that comparing numbers of terms would miss.
    pub(super) unseen_error: f64,
    /// Whether some period was too short to damp the last term.
    pub(super) is_undamped: bool,
}

/// The value `asset` S + Re Σ `series`ₙ exp(inθ).
struct Layer {
    asset: f64,
    series: Vec<Complex64>,
}

/// The discounted characteristic function over a period, at each frequency.
struct Kernel {
    step: f64,
    /// The cumulant over a year.
    cumulants: Vec<Complex64>,
    /// The last exponent whose exponential was taken, and that. Evenly spaced dates differ from it only by rounding.
    known: Vec<[Complex64; 2]>,
    factors: Vec<Complex64>,
}

impl Kernel {
    fn new(model: &(impl Characteristic + ?Sized), step: f64, terms: usize) -> Self {
        let points: Vec<_> = (0..terms).map(|n| Complex64::new(0.0, n as f64 * step)).collect();
        let mut cumulants = vec![Complex64::ZERO; terms];
        model.add_cumulants(&points, 1.0, &mut cumulants);
        Self { step, cumulants, known: vec![[Complex64::ZERO, Complex64::ONE]; terms], factors: points }
    }

    fn set(&mut self, date: &Date) {
        for (n, ((factor, known), cumulant)) in
            self.factors.iter_mut().zip(&mut self.known).zip(&self.cumulants).enumerate()
        {
            let exponent =
                cumulant * date.period + Complex64::new(date.log_discount, n as f64 * self.step * date.drift);
            if (exponent - known[0]).norm_sqr() > 1e-16 {
                *known = [exponent, exponent.exp()];
            }
            *factor = known[1] * (exponent - known[0] + 1.0);
        }
    }

    /// The most that is left of any of the last quarter of the terms.
    fn leftover(&self) -> f64 {
        self.factors[3 * self.factors.len() / 4..].iter().map(Complex64::norm_sqr).fold(0.0, f64::max).sqrt()
    }
}

pub(super) fn solve(model: &(impl Characteristic + ?Sized), schedule: &Schedule, terms: usize) -> Reading {
    let count = 1 + usize::from(schedule.knocks_in());
    let mut layers: Vec<_> = (0..count).map(|_| Layer { asset: 0.0, series: vec![Complex64::ZERO; terms] }).collect();
    let mut projections: Vec<_> = (0..count).map(|_| Projection::new(terms)).collect();
    let (mut kernel, mut most_leftover) = (Kernel::new(model, schedule.step(), terms), 0.0_f64);
    let (mut edges, mut values) = (Vec::new(), vec![0.0; terms]);
    for (index, date) in schedule.dates.iter().enumerate() {
        let is_expiry = index == 0;
        if !is_expiry {
            projections.iter_mut().zip(&layers).for_each(|(projection, layer)| projection.load(&layer.series));
        }
        let exercise = |own: usize| {
            let payoff = parts::payoff(schedule, date, own);
            let in_the_money = (schedule.angle(payoff.from), schedule.angle(payoff.to));
            let Layer { asset, series } = &layers[PAYING];
            match (is_expiry, date.allows_exercise) {
                (true, _) => vec![in_the_money],
                (false, true) => {
                    exercise::regions(schedule, payoff, in_the_money, *asset, series, &projections[PAYING])
                }
                (false, false) => Vec::new(),
            }
        };
        // The layers are exercised alike, except across a dividend.
        let exercised: Vec<_> = (0..if date.kept < 1.0 { count } else { 1 }).map(exercise).collect();
        let slopes: Vec<f64> = layers.iter().map(|layer| layer.asset).collect();
        kernel.set(date);
        for (own, layer) in layers.iter_mut().enumerate() {
            let parts = parts::of(schedule, date, is_expiry, own, &exercised[own.min(exercised.len() - 1)]);
            if parts != [((0.0, PI), Worth::Held(own))] {
                layer.asset = expand(schedule, &parts, &slopes, &mut projections, &mut values);
                layer.series.iter_mut().zip(&values).for_each(|(term, &value)| *term = value.into());
            }
            layer.asset *= (date.log_discount + date.drift).exp();
            layer.series.iter_mut().zip(&kernel.factors).for_each(|(term, factor)| *term *= factor);
            edges = parts.iter().skip(1).map(|((from, _), _)| from - date.drift * schedule.step()).collect();
        }
        most_leftover = most_leftover.max(kernel.leftover());
    }

    // Too few terms blur a step in the value beside the spot, and do so alike at every level.
    let is_blurred = edges.iter().any(|edge| (edge - schedule.angle(schedule.spot)).abs() < 4.0 * PI / terms as f64);
    let rounding = 2.0 * f64::EPSILON * (schedule.dates.len() as f64 + 50.0);
    let unseen = 2.0 * schedule.chance + rounding + if is_blurred { kernel.leftover() } else { 0.0 };
    let (values, delta, gamma) = read(schedule, &layers[count - 1]);
    Reading { values, delta, gamma, unseen_error: unseen * schedule.size, is_undamped: most_leftover > 1e-2 }
}

/// Sets `values` to the series of an option with these `parts`, and returns its multiple of the spot. `slopes` has that
/// of each layer that is held.
fn expand(
    schedule: &Schedule,
    parts: &[(Interval, Worth)],
    slopes: &[f64],
    projections: &mut [Projection],
    values: &mut [f64],
) -> f64 {
    let line = |worth: Worth| match worth {
        Worth::Line { cash, asset } => (cash, asset),
        Worth::Held(layer) => (0.0, slopes[layer]),
    };
    let top = parts.last().map_or(0.0, |&(_, worth)| line(worth).1);
    values.fill(0.0);
    for &((from, to), worth) in parts {
        let (cash, asset) = line(worth);
        if cash != 0.0 || asset != top {
            add_line(
                schedule.length,
                (from, to),
                cash,
                [from, to].map(|end| (asset - top) * schedule.spot_at(end)),
                values,
            );
        }
    }
    for (layer, projection) in projections.iter_mut().enumerate() {
        let gaps: Vec<_> = parts.iter().filter(|part| part.1 != Worth::Held(layer)).map(|part| part.0).collect();
        if gaps.len() < parts.len() {
            projection.add_outside(&gaps, values);
        }
    }
    values[0] *= 0.5;
    top
}

/// The values around today's spot, with delta and gamma. The upper half of the terms is tapered off, which speeds the
/// convergence away from any step in the value.
fn read(schedule: &Schedule, layer: &Layer) -> ([f64; 3], f64, f64) {
    let (spot, half) = (schedule.spot, 0.5 * layer.series.len() as f64);
    let derivative = |order: i32| {
        let tapered = |(n, term): (usize, &Complex64)| {
            let taper = (0.5 * PI * (n as f64 / half - 1.0).max(0.0)).cos().powi(2);
            term * taper * Complex64::new(0.0, n as f64 * schedule.step()).powi(order)
        };
        Series::new(&layer.series.iter().enumerate().map(tapered).collect::<Vec<_>>())
    };
    let (series, nudge) = (derivative(0), 0.002 * schedule.length.min(10.0 * schedule.deviation));
    let values =
        [0.0, -nudge, nudge].map(|x: f64| layer.asset * spot * x.exp() + series.at(schedule.angle(spot * x.exp())));
    let [slope, curvature] = [1, 2].map(|order| derivative(order).at(schedule.angle(spot)));
    (values, layer.asset + slope / spot, (curvature - slope) / (spot * spot))
}
