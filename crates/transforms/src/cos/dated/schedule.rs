//! The dates of one request, and the range of the log spot on which its value is expanded.

use std::f64::consts::PI;

use stopline_core::{
    Barrier, Knock, Piece, Problem, Request,
    dates::{Moment, falls_on},
};
use stopline_math::tails::upper_edge;
use stopline_models::Characteristic;

use crate::law::Law;

/// Keeps the range of a certain outcome from vanishing.
const LEAST_DEVIATION: f64 = 1e-9;

#[derive(PartialEq)]
pub(super) struct Schedule {
    pub(super) spot: f64,
    pub(super) payoff: Piece,
    pub(super) barrier: Option<Barrier>,
    /// Those after today, from the expiry back.
    pub(super) dates: Vec<Date>,
    /// Whether exercise on a date may come before its watch.
    pub(super) is_american: bool,
    /// The range of x = ln(S / `spot`). The series runs over the angle θ = π (x - `start`) / `length`.
    pub(super) start: f64,
    pub(super) length: f64,
    /// The deviation of the log return to expiry.
    pub(super) deviation: f64,
    /// About the most that the value differs from a straight line.
    pub(super) size: f64,
    /// The probability of the paths that leave the range.
    pub(super) chance: f64,
}

/// A date, with the period that leads up to it.
#[derive(PartialEq)]
pub(super) struct Date {
    pub(super) is_watched: bool,
    pub(super) allows_exercise: bool,
    /// The share of the spot that any dividends on the date leave. Values on a date are in the spot after them.
    pub(super) kept: f64,
    pub(super) period: f64,
    /// The logs of the discount factor and of the forward's growth over the period.
    pub(super) log_discount: f64,
    pub(super) drift: f64,
}

impl Schedule {
    /// The schedule with these dates `of_exercise`, on a range that is wide enough for `tolerance`.
    pub(super) fn new<M: Characteristic + ?Sized>(
        problem: &Problem<&M>,
        request: &Request,
        of_exercise: &[f64],
        tolerance: f64,
    ) -> Self {
        let (contract, payoff) = (problem.contract(), request.payoff());
        let size = problem.bounds(request).upper().max(payoff.scale());
        let mut schedule = Self {
            spot: request.spot(),
            payoff: payoff.piece(),
            barrier: contract.barrier().cloned(),
            dates: dates(problem, of_exercise),
            is_american: contract.exercise().bermudan_dates().is_empty(),
            start: 0.0,
            length: 0.0,
            deviation: Law::new(*problem.model(), contract.expiry()).deviation.max(LEAST_DEVIATION),
            size,
            chance: 10_f64.powf((0.02 * tolerance / size).log10().floor().clamp(-15.0, -6.0)),
        };
        let [lower, upper] = [0, 1].map(|side| schedule.edge(*problem.model(), side));
        (schedule.start, schedule.length) = (-lower, lower + upper);
        schedule
    }

    /// How far the range reaches below today's log spot, or with a `side` of 1 above it.
    fn edge<M: Characteristic + ?Sized>(&self, model: &M, side: usize) -> f64 {
        const FARTHEST: f64 = 40.0;
        let direction = [-1.0, 1.0][side];
        let level =
            self.barrier.as_ref().map_or(f64::INFINITY, |own| direction * (own.levels()[side] / self.spot).ln());
        // A value that grows with the spot may change its slope far up, so paths are weighted there by their spot.
        let may_turn = level.is_finite() || self.dates.iter().skip(1).any(|date| date.allows_exercise);
        let tilt = f64::from(side == 1 && self.payoff.asset > 0.0 && self.payoff.to.is_infinite() && may_turn);
        // By Doob's inequality, Chernoff's bound holds for the whole of a path.
        let reach = |dates: &[Date], chance: f64| {
            let law = Law::new(model, dates.iter().map(|date| date.period).sum());
            let log_moment = |power: f64| match tilt + direction * power {
                power if law.strip.contains(power) => law.log_moment(power).max(0.0),
                _ => f64::INFINITY,
            };
            let drift: f64 = dates.iter().map(|date| (direction * date.drift).max(0.0)).sum();
            (upper_edge(log_moment, law.deviation.max(LEAST_DEVIATION), chance).max(1e-7) + drift).min(FARTHEST)
        };
        let whole = reach(&self.dates, self.chance);
        if self.barrier.as_ref().is_none_or(|barrier| barrier.knock() == Knock::In) || level >= whole {
            return whole;
        }
        // A knock-out lives past its barrier only from one watch to the next.
        let spells = self.dates.chunk_by(|_, earlier| !earlier.is_watched);
        let period = |spell: &&[Date]| spell.iter().map(|date| date.period).sum::<f64>();
        let drift = |spell: &[Date]| spell.iter().map(|date| (direction * date.drift).max(0.0)).sum::<f64>();
        let longest = spells.clone().max_by(|a, b| period(a).total_cmp(&period(b))).unwrap_or_default();
        let most_drift = spells.map(drift).fold(0.0, f64::max);
        whole.min(level.max(0.0) + reach(longest, self.chance / self.dates.len() as f64) + most_drift)
    }

    /// The spacing of the frequencies.
    pub(super) fn step(&self) -> f64 {
        PI / self.length
    }

    /// The angle of a `spot`, or of the end of the range that it lies past.
    pub(super) fn angle(&self, spot: f64) -> f64 {
        (((spot / self.spot).ln() - self.start) * self.step()).clamp(0.0, PI)
    }

    pub(super) fn spot_at(&self, angle: f64) -> f64 {
        self.spot * (self.start + angle / self.step()).exp()
    }

    /// What exercise pays just before any dividends on `date`.
    pub(super) fn payoff_before(&self, date: &Date) -> Piece {
        let Piece { asset, from, to, .. } = self.payoff;
        Piece { asset: asset / date.kept, from: from * date.kept, to: to * date.kept, ..self.payoff }
    }

    pub(super) fn knocks_in(&self) -> bool {
        self.barrier.as_ref().is_some_and(|barrier| barrier.knock() == Knock::In)
    }
}

fn dates<M>(problem: &Problem<M>, of_exercise: &[f64]) -> Vec<Date> {
    let (contract, market, expiry) = (problem.contract(), problem.market(), problem.contract().expiry());
    let watched = contract.barrier().and_then(Barrier::watched).unwrap_or_default();
    let times = || of_exercise.iter().chain(watched).copied();
    // A dividend that differs from a date only by rounding falls on it.
    let dividends = market.dividends_until(expiry);
    let is_on_a_date = |paid: &f64| falls_on(times(), *paid, expiry);
    let moments =
        Moment::backwards(times().chain(dividends.iter().map(|paid| paid.time()).filter(is_on_a_date)), expiry);
    let date = |(moment, before): (&Moment, f64)| {
        let time = moment.time;
        let change = |factor: &dyn Fn(f64) -> f64| (factor(time) / factor(before)).ln();
        let log_discount = change(&|time| market.discount(time));
        let on_the_date = dividends[..dividends.partition_point(|paid| paid.time() <= time)].iter().rev();
        let on_the_date = on_the_date.take_while(|paid| moment.holds(paid.time()));
        Date {
            is_watched: moment.is_among(watched),
            allows_exercise: moment.is_among(of_exercise),
            kept: on_the_date.map(|paid| 1.0 - paid.fraction()).product(),
            period: time - before,
            log_discount,
            drift: change(&|time| market.dividend_discount(time)) - log_discount,
        }
    };
    moments.iter().zip(moments.iter().skip(1).map(|earlier| earlier.time).chain([0.0])).map(date).collect()
}
